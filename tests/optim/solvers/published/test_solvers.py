import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

from benchmarks.problems import random_problem
from gridahead import InputError
from gridahead.optim.baseline import baseline_schedule
from gridahead.optim.checker import broken_rules, check
from gridahead.optim.options import Budget, SolveOptions
from gridahead.optim.solvers.catalogue import PUBLISHED, solver_named
from gridahead.optim.solvers.published import search
from gridahead.optim.solvers.published.bids import Bids
from gridahead.optim.solvers.published.staging import solve_with_bids
from gridahead.optim.solvers.settings import configured
from tests.optim.sites import battery, hostile_problems, problem_of

SEARCHES = [name for name in PUBLISHED if name != "self-consumption"]


def solved(name, problem, evaluations, **options):
    small = {"population": 30} | ({"parents": 6} if name == "ga-elitist" else {}) if name in SEARCHES else {}
    return solver_named(name)(problem, SolveOptions(name, settings=small, budget=Budget(evaluations), **options))


@settings(derandomize=True, deadline=None, database=None, max_examples=15)
@given(hostile_problems())
def test_every_solver_gives_a_valid_schedule_on_any_site(problem):
    for name in PUBLISHED:
        assert broken_rules(problem, solved(name, problem, 100).schedule) == [], name


@pytest.mark.parametrize("name", SEARCHES)
def test_a_search_spends_its_budget_and_beats_both_the_usual_day_and_its_own_start(name):
    problem = random_problem("tariff", 0, minutes=60)
    solution = solved(name, problem, 5000)
    cost = check(problem, solution.schedule).total
    assert solution.convergence[-1] == (5000, pytest.approx(cost, rel=1e-3))
    assert cost < min(check(problem, baseline_schedule(problem)).total, 0.97 * solution.convergence[0][1])


@pytest.mark.parametrize("name", SEARCHES)
def test_one_seed_gives_one_schedule(name):
    problem = random_problem("spot", 0, minutes=60)
    first, again, other = (solved(name, problem, 200, seed=seed).schedule.battery_kw.tolist() for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("name", SEARCHES)
def test_a_time_limit_ends_the_search_with_the_best_so_far(name, monkeypatch):
    monkeypatch.setattr(search.time, "perf_counter", itertools.count().__next__)  # each look takes a second
    problem = random_problem("island", 0, minutes=60)
    solution = solved(name, problem, None, time_limit_seconds=10)
    assert solution.seconds < 15
    assert check(problem, solution.schedule).total == pytest.approx(solution.convergence[-1][1], rel=1e-3)


@pytest.mark.parametrize("name", PUBLISHED)
def test_a_site_with_nothing_to_decide_buys_its_load(name):
    assert solved(name, problem_of({"load_kw": [2, 3]}), 50).schedule.grid_kw == pytest.approx([2, 3])


def test_self_consumption_stores_a_surplus_and_covers_a_deficit_whatever_the_price():
    inputs = {"load_kw": [1, 1, 4, 9], "solar_kw": [4, 9, 0, 0], "import_price": [9, 9, 1, 99]}
    schedule = solved("self-consumption", problem_of(inputs, battery=battery(soc_final=0)), None).schedule
    assert schedule.battery_kw == pytest.approx([3, 2, -4, -5])


def test_self_consumption_serves_an_island():
    problem = random_problem("island", 1, minutes=60)
    cost = check(problem, solved("self-consumption", problem, None).schedule)
    assert (cost.unserved, cost.generation > 0) == (0, True)


@pytest.mark.parametrize("name", ["ga", "exact", "bat"])
def test_two_stages_flatten_the_load_at_a_price(name):
    job = {"power_kw": 4, "duration": "1h", "from": "00:00", "to": "03:00"}
    inputs = {"load_kw": [1, 1, 5], "import_price": [1, 2, 3]}
    problem = problem_of(inputs, shiftable_loads=[job | {"name": "a"}, job | {"name": "b"}])
    assert solved(name, problem, 400).schedule.grid_kw == pytest.approx([9, 1, 5])
    assert solved(name, problem, 400, flatten_under_kw=6).schedule.grid_kw == pytest.approx([5, 5, 5])
    assert "peaks at 5 kW" in solved(name, problem, 400, flatten_under_kw=4).warnings[0]


@pytest.mark.parametrize("name", ["exact", "ga-classic"])
def test_each_unit_is_taken_at_its_hourly_bid(name):
    inputs = {"load_kw": [10, 10], "solar_kw": [6, 6], "wind_kw": [6, 3], "import_price": [5, 5]}
    problem = problem_of(inputs, battery=battery(soc_final=0), grid={"max_export_kw": 0})
    bids = Bids(np.array([2.0, 9]), np.array([1.0, 4]), discharge_price=np.array([8.0, 3]))
    schedule = solve_with_bids(bids, problem, SolveOptions(name, budget=Budget(1000))).schedule
    # First wind and then solar; in the second hour storage, wind and the grid.
    assert check(problem, schedule).total + bids.cost(problem, schedule) == pytest.approx(
        6 + 4 * 2 + 5 * 3 + 3 * 4 + 2 * 5
    )


def test_a_changed_setting_reaches_the_solver():
    options = configured(SolveOptions("pso"), {"population": "7", "iterations": "3", "inertia": "falling"})
    assert solver_named("pso")(random_problem("spot", 0, minutes=60), options).convergence[-1][0] == 7 * 4
    assert configured(SolveOptions(), {"restarts": "0"}).ga == replace(SolveOptions().ga, restarts=0)


@pytest.mark.parametrize(
    ("solver", "change", "message"),
    [
        ("pso", {"inertai": "1"}, 'Did you mean "inertia"'),
        ("pso", {"inertia": "fast"}, "a valid number, or 'falling'"),
        ("bat", {"population": "1"}, "greater than or equal to 2"),
        ("ga", {"population": "0"}, "greater than 0"),
        ("exact", {"population": "9"}, "There are none"),
    ],
)
def test_a_bad_setting_is_refused_with_advice(solver, change, message):
    with pytest.raises(InputError, match=message):
        configured(SolveOptions(solver), change)
