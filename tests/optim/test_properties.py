import numpy as np
import rainflow
from hypothesis import given, settings, strategies as st

from gridahead.optim.assets.wear import count_cycles
from gridahead.optim.baseline import baseline_schedule
from gridahead.optim.checker import broken_rules, check
from gridahead.optim.operation import Operation
from gridahead.optim.options import SolveOptions
from gridahead.optim.solvers.exact.detail import FINE
from gridahead.optim.solvers.exact.formulation import Formulation
from gridahead.optim.solvers.exact.programme import Relaxation
from gridahead.optim.solvers.exact.solver import solve as exact_solve
from gridahead.optim.solvers.ga.solver import solve
from tests.optim.sites import hostile_problems, plan_of

QUICK = settings(derandomize=True, deadline=None, database=None, max_examples=120)


@QUICK
@given(hostile_problems())
def test_the_search_itself_is_valid_and_no_dearer_than_the_baseline(problem):
    schedule = solve(problem, SolveOptions()).schedule
    assert broken_rules(problem, schedule) == []
    usual_total = Operation(problem, baseline_schedule(problem)).cost.total
    stake = problem.price_scale * problem.power_scale_kw * 24
    assert Operation(problem, schedule).cost.total <= usual_total + 1e-3 * (abs(usual_total) + stake)


@settings(QUICK, max_examples=40)
@given(hostile_problems(whole_tariffs=True))
def test_under_any_demand_charges_both_solvers_are_valid_and_the_bound_holds(problem):
    ours, exact = solve(problem, SolveOptions()), exact_solve(problem, SolveOptions(time_limit_seconds=0.3))
    costs = [check(problem, schedule).total for schedule in (ours.schedule, exact.schedule, baseline_schedule(problem))]
    size = abs(costs[2]) + problem.money_scale
    assert costs[0] <= costs[2] + 1e-3 * size
    assert Relaxation(Formulation(problem, FINE).programme).solve(np.inf).bound <= min(costs) + 1e-6 * size


@settings(QUICK, max_examples=40)
@given(hostile_problems())
def test_a_plan_never_costs_more_than_the_baseline_and_names_what_goes_unserved(problem):
    plan = plan_of(problem)
    saving = plan.saving
    assert plan.day.cost.total <= plan.baseline_day.cost.total
    if saving.unserved_kwh > 0.1:
        assert any("unserved" in warning for warning in plan.warnings)


@QUICK
@given(st.lists(st.integers(0, 20), min_size=3, max_size=40))
def test_cycles_are_counted_as_the_rainflow_package_counts_them(levels):
    ours, theirs = np.zeros(21), np.zeros(21)
    for span, count in count_cycles(levels):
        ours[int(span)] += count
    for span, count in rainflow.count_cycles(levels):
        theirs[int(span)] += count
    assert ours[1:].tolist() == theirs[1:].tolist()
