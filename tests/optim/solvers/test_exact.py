import json
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import gridahead
from gridahead.optim.assets.generator import GeneratorState
from gridahead.optim.assets.wear import DepthWear, RainflowWear
from gridahead.optim.builder import InitialState
from gridahead.optim.checker import check
from gridahead.optim.dispatch import dispatch
from gridahead.optim.options import SolveOptions
from gridahead.optim.solvers.exact.detail import FINE, MEDIUM, ROUGH, Detail
from gridahead.optim.solvers.exact.formulation import Formulation
from gridahead.optim.solvers.exact.programme import Relaxation, branch_and_bound
from gridahead.optim.solvers.exact.solver import lower_bound, solve
from gridahead.optim.solvers.ga.solver import solve as search
from gridahead.site.values import HOUR
from gridahead.tariffs.usage import Usage
from tests.optim.sites import battery, hostile_problems, problem_of

SHARED_CASES = Path(__file__).parents[4] / "shared" / "cases"
QUICK = settings(derandomize=True, deadline=None, database=None)
DIESEL = {"name": "diesel", "min_kw": 4, "max_kw": 20, "price_per_kwh": 1}
JOB = {"name": "pump", "power_kw": 1, "duration": "2h", "from": "00:00", "to": "04:00"}
NIGHT = {"load_kw": [0] * 4, "import_price": [1, 9, 2, 3]}

WORKED_OUT = {
    "a job in one piece": (problem_of(NIGHT, shiftable_loads=[JOB]), 2 + 3),
    "a job in pieces": (problem_of(NIGHT, shiftable_loads=[JOB | {"interruptible": True}]), 1 + 2),
    "a load is shed whole": (
        problem_of(NIGHT, sheddable_loads=[{"name": "fan", "power_kw": 1, "from": "0:00", "to": "2:00", "penalty": 7}]),
        7,
    ),
    "no import and export at once": (
        problem_of({"load_kw": [1, 1], "import_price": [1, 1], "export_price": [3, 0]}, battery=battery()),
        -4 * 3 + 6,
    ),
    "a full, lossy battery burns nothing at a negative price": (
        problem_of({"load_kw": [1], "import_price": [-1]}, battery=battery(soc_initial=1, charge_efficiency=0.5)),
        -1,
    ),
    "a battery under its floor never returns there": (
        problem_of({"load_kw": [0, 5, 0], "import_price": [1, 10, 1]}, battery=battery(soc_initial=0.1, soc_min=0.4)),
        5 * 1 + 3 * 10,
    ),
    "a battery over its ceiling never returns there": (
        problem_of({"load_kw": [5, 0], "import_price": [10, -1]}, battery=battery(soc_initial=1, soc_max=0.6)),
        -1,
    ),
    "a site of a few watts gains nothing from the checker's tolerance": (
        problem_of(
            {"load_kw": [0.0001] * 2, "import_price": [-1000] * 2},
            grid={"max_export_kw": 0},
            battery=battery(capacity_kwh=0.001, max_charge_kw=0.0009, max_discharge_kw=0.0009, soc_initial=1),
        ),
        -0.2,
    ),
    "a peak is a mean over the billing interval": (
        problem_of(
            {"load_kw": [60, 0, 0, 0, 0, 0], "import_price": [0.12] * 6},
            minutes=5,
            tariff={"demand_charge": {"price_per_kw": 2, "interval": "30min", "peak_so_far_kw": 3}},
        ),
        0.6 + 2 * (10 - 3),
    ),
    "each month has its own peak": (
        problem_of(
            {"load_kw": [5, 3], "import_price": [1, 1]},
            start="2025-06-30 23:00",
            initial=InitialState(usage=Usage(stated_kw={("demand", date(2025, 6, 1)): 4})),
            tariff={"demand_charge": {"price_per_kw": 10}},
        ),
        8 + 10 * 1 + 10 * 3,
    ),
    "a generator keeps its minimum time": (
        problem_of(
            {"load_kw": [5] * 40, "import_price": [9] + [0.9] * 39},
            generators=[DIESEL | {"min_up": "30h", "start_cost": 2, "stop_cost": 0.5}],
        ),
        2 + 5 + 29 * (4 + 0.9) + 0.5 + 10 * 5 * 0.9,
    ),
    "a generator that just stopped stays off": (
        problem_of(
            {"load_kw": [5] * 3, "import_price": [2] * 3},
            initial=InitialState(generators={"diesel": GeneratorState(False, HOUR)}),
            generators=[DIESEL | {"min_down": "3h"}],
        ),
        10 + 10 + 5,
    ),
    "quadratic fuel meets the grid's price": (
        problem_of({"load_kw": [20], "import_price": [3]}, generators=[DIESEL | {"price_per_kw2h": 0.1}]),
        0.1 * 10**2 + 10 + 3 * 10,
    ),
    "what cannot be met is priced": (
        problem_of(
            {"load_kw": [8], "import_price": [1]}, grid={"connected": False}, unserved_price=100, battery=battery()
        ),
        3 * 100 + 5 * 50,
    ),
}


@pytest.mark.parametrize("name", WORKED_OUT)
def test_the_solver_and_the_bound_meet_at_the_cost_worked_out(name):
    problem, cost = WORKED_OUT[name]
    solution = solve(problem, SolveOptions())
    assert check(problem, solution.schedule).total == pytest.approx(cost, rel=2e-3)
    assert solution.warnings == ()
    for bound in (solution.lower_bound, lower_bound(problem, solution.schedule, 30)):
        assert cost - 2e-3 * abs(cost) <= bound <= cost


@settings(QUICK, max_examples=60)
@given(hostile_problems())
def test_no_bound_is_above_a_valid_schedule_and_the_solvers_own_is_valid(problem):
    solution = solve(problem, SolveOptions(time_limit_seconds=0.3))
    found = search(problem, SolveOptions()).schedule
    least = min(check(problem, schedule).total for schedule in (solution.schedule, found))
    # Straight from the programmes, as the public bounds would hide a fault by dropping it.
    bounds = [Relaxation(Formulation(problem, detail).programme).solve(np.inf).bound for detail in (ROUGH, FINE)]
    bounds.append(solution.lower_bound or -np.inf)
    stake = problem.price_scale * problem.power_scale_kw * problem.step_hours * problem.steps
    assert -np.inf < min(bounds[:2]) <= max(bounds) <= least + 1e-6 * (abs(least) + stake)


WEARS = [DepthWear(4000, -7000, 3400, 0.1), DepthWear(4000, -9000, 300, 0.4)]
WEARS += [RainflowWear(2, exponent) for exponent in (0.7, 1, 1.0005, 1.2, 2.5)]


def wear_in_programme(wear, soc, detail):
    """The least that the programme can charge for a given SOC path."""
    problem = problem_of({"load_kw": [0] * (len(soc) - 1)}, battery=battery(max_charge_kw=10, max_discharge_kw=10))
    storage = replace(problem.sole_store, wear=wear, soc_initial=soc[0], soc_final=0)
    formulation = Formulation(replace(problem, stores=(storage,)), detail)
    flows = (1, formulation.stores[0].charge), (-1, formulation.stores[0].discharge)
    formulation.programme.equations(problem.steps, *flows, equal=10 * np.diff(soc))
    return branch_and_bound(formulation.programme, np.inf).bound


@settings(QUICK, max_examples=200)
@given(
    st.sampled_from(WEARS),
    st.lists(st.integers(0, 100).map(lambda percent: percent / 100), min_size=2, max_size=9),
    st.sampled_from([ROUGH, Detail(1, 4, 2), MEDIUM, FINE]),
)
def test_the_wear_of_any_path_is_never_overstated(wear, soc, detail):
    assert 0 <= wear_in_programme(wear, soc, detail) + 1e-9 <= wear.cost(soc) * (1 + 1e-6) + 1e-7


@pytest.mark.parametrize("wear", [WEARS[0], *WEARS[-2:]], ids=repr)
def test_the_wear_of_deep_cycles_is_followed_closely(wear):
    soc = [0.5, 0.9, 0.2, 0.6, 0.3, 0.85, 0.1]
    assert wear_in_programme(wear, soc, FINE) == pytest.approx(wear.cost(soc), rel=0.02)


def test_with_no_time_the_schedule_is_valid_and_says_that_it_is_not_proved():
    problem = problem_of(NIGHT, shiftable_loads=[JOB], battery=battery())
    solution = solve(problem, SolveOptions(time_limit_seconds=1e-9))
    assert check(problem, solution.schedule).total == 1 + 9
    assert solution.lower_bound is None
    assert "did not prove" in solution.warnings[0]
    assert lower_bound(problem, solution.schedule, 1e-9) is None


def test_the_bound_does_not_follow_a_poor_schedule_up():
    problem = problem_of(NIGHT, shiftable_loads=[JOB])
    usual = dispatch(problem, problem.baseline_switching())
    assert lower_bound(problem, usual, 30) == pytest.approx(5, rel=1e-4)


def test_ninety_days_are_solved_and_bounded_from_the_relaxation():
    price = np.tile(np.repeat([0.1, 0.3], 24), 90)
    wear = {"model": "throughput", "price_per_kwh": 0.05}
    problem = problem_of(
        {"load_kw": np.full(len(price), 2), "import_price": price},
        minutes=30,
        battery=battery(soc_initial=0, wear=wear),
    )
    solution = solve(problem, SolveOptions())
    each_day = 24 * 0.1 + 24 * 0.3 - 10 * (0.3 - 0.1 - 0.05)
    assert check(problem, solution.schedule).total == pytest.approx(90 * each_day)
    assert solution.lower_bound == pytest.approx(90 * each_day, rel=1e-5)


@pytest.mark.skipif(not SHARED_CASES.exists(), reason="needs the reference cases")
@pytest.mark.parametrize("case", ["campus-1", "edge-export-pays-more", "edge-no-battery", "homes-3"])
def test_a_reference_case_is_solved_to_its_best_known_cost(case, tmp_path):
    folder = SHARED_CASES / case
    gridahead.solve(folder, folder / "inputs.csv", out=tmp_path, solver="exact")
    plan, reference = (json.loads(file.read_text()) for file in (tmp_path / "plan.json", folder / "reference.json"))
    assert plan["cost"]["total"] == pytest.approx(reference["best_cost"], rel=5e-4)
    assert 0.995 * reference["best_cost"] <= plan["lower_bound"] <= reference["best_cost"]
