from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from gridahead.common.arrays import runs
from gridahead.common.errors import InputError
from gridahead.optim import planner as planning
from gridahead.optim.assets.generator import GeneratorState
from gridahead.optim.builder import InitialState
from gridahead.optim.checker import InvalidScheduleError
from gridahead.optim.options import SolveOptions
from gridahead.optim.solvers.ga.solver import solve
from tests.optim.sites import CYCLE_LIFE, battery, plan_of, problem_of

PUMP = {"name": "pump", "power_kw": 2, "duration": "2h", "from": "00:00", "to": "06:00"}
DIESEL = {"name": "diesel", "min_kw": 2, "max_kw": 10, "price_per_kwh": 0.3}


def test_the_battery_buys_cheap_and_covers_the_dear_hour_less_its_losses():
    lossy = battery(soc_initial=0, charge_efficiency=0.8)
    plan = plan_of(problem_of({"load_kw": [0, 4], "import_price": [0.1, 0.5]}, battery=lossy))
    assert plan.schedule["battery_kw"].tolist() == pytest.approx([5, -4])
    assert plan.saving.battery == pytest.approx(4 * 0.5 - 5 * 0.1)


def test_the_battery_rests_when_wear_costs_more_than_the_spread():
    worn = battery(soc_initial=0, wear={"model": "throughput", "price_per_kwh": 0.41})
    plan = plan_of(problem_of({"load_kw": [0, 4], "import_price": [0.1, 0.5]}, battery=worn))
    assert plan.schedule["battery_kw"].tolist() == [0, 0]


@pytest.mark.parametrize("model", ["depth", "rainflow"])
def test_one_full_cycle_costs_the_battery_price_over_its_cycle_life(model):
    life = [{"depth": 0.5, "cycles": 9000}, {"depth": 1.0, "cycles": 6000}]
    wear = {"model": model, "replacement_cost": 4000, "cycle_life": life}
    full = battery(soc_initial=1, max_charge_kw=10, max_discharge_kw=10, wear=wear)
    plan = plan_of(problem_of({"load_kw": [10, 0], "import_price": [5, 0]}, battery=full))
    assert plan.day.cost.wear == pytest.approx(4000 / 6000)


def test_a_job_takes_the_cheapest_pair_of_hours_and_an_interruptible_one_the_two_cheapest():
    loads = [PUMP, PUMP | {"name": "fan", "interruptible": True}]
    plan = plan_of(problem_of({"load_kw": [0] * 6, "import_price": [9, 1, 9, 3, 4, 9]}, shiftable_loads=loads))
    assert plan.schedule["load_pump_kw"].tolist() == [0, 0, 0, 2, 2, 0]
    assert plan.schedule["load_fan_kw"].tolist() == [0, 2, 0, 2, 0, 0]
    assert plan.saving.shifting == pytest.approx(2 * (10 - 7) + 2 * (10 - 4))


@pytest.mark.parametrize(("penalty", "saved"), [(5, 1), (7, 0)])
def test_a_load_is_shed_only_if_its_penalty_is_under_its_energy(penalty, saved):
    lights = {"name": "lights", "power_kw": 3, "from": "00:00", "to": "02:00", "penalty": penalty}
    plan = plan_of(problem_of({"load_kw": [0] * 3, "import_price": [1] * 3}, sheddable_loads=[lights]))
    assert plan.saving.shedding == pytest.approx(saved)
    assert len(plan.sheds) == saved


def test_among_equal_plans_a_job_keeps_its_usual_start():
    problem = problem_of(
        {"load_kw": [1] * 6, "import_price": [1] * 6}, shiftable_loads=[PUMP | {"usual_start": "03:00"}]
    )
    assert solve(problem, SolveOptions()).schedule.loads_on["pump"].tolist() == [0, 0, 0, 1, 1, 0]


def test_among_equal_plans_a_job_runs_in_one_piece_and_the_battery_charges_evenly():
    van = PUMP | {"duration": "3h", "to": "12:00", "interruptible": True}
    inputs = {"load_kw": [1] * 48 + [5] * 8, "import_price": [0.5] * 12 + [0.1] * 36 + [0.6] * 8}
    plan = plan_of(problem_of(inputs, minutes=15, shiftable_loads=[van], battery=battery(soc_initial=0)))
    assert len(runs(plan.schedule["load_pump_kw"].to_numpy() > 0)) == 1
    assert plan.schedule["battery_kw"].max() == pytest.approx(10 / 6)


def test_two_generators_share_a_load_at_equal_marginal_cost():
    units = [DIESEL | {"name": name, "price_per_kw2h": curve} for name, curve in (("a", 0.02), ("b", 0.04))]
    plan = plan_of(problem_of({"load_kw": [9, 9]}, generators=units, grid={"connected": False}))
    assert plan.schedule[["generator_a_kw", "generator_b_kw"]].to_numpy().ravel() == pytest.approx([6, 3] * 2, abs=0.1)


@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize(("price_per_kw", "saved"), [(10, 30 * 10 - 4 * 30 * 0.9), (3, 0)])
def test_a_generator_shaves_every_high_hour_or_none(minutes, price_per_kw, saved):
    load_kw = np.repeat([50 if hour % 24 in (17, 18) else 20 for hour in range(48)], 60 // minutes)
    unit = DIESEL | {"min_kw": 30, "max_kw": 30, "price_per_kwh": 1}
    tariff = {"import": 0.1, "demand_charge": {"price_per_kw": price_per_kw}}
    plan = plan_of(problem_of({"load_kw": load_kw}, minutes=minutes, tariff=tariff, generators=[unit]))
    unshaved = 0.1 * (44 * 20 + 4 * 50) + 50 * price_per_kw
    assert (plan.day.cost.total, plan.baseline_day.cost.total) == pytest.approx((unshaved - saved,) * 2)


def test_a_generator_that_starts_for_one_dear_hour_stays_on_for_its_minimum_time():
    inputs = {"load_kw": [5] * 5, "import_price": [0.1, 9, 0.2, 0.2, 0.1]}
    plan = plan_of(problem_of(inputs, generators=[DIESEL | {"min_up": "3h"}]))
    assert plan.schedule["generator_diesel_kw"].tolist() == pytest.approx([0, 5, 2, 2, 0])


@pytest.mark.parametrize("soc", [0.14, 1.0])
def test_a_battery_outside_its_limits_is_planned_from_there_and_never_made_worse(soc):
    stray = battery(soc_initial=soc, soc_min=0.15, soc_max=0.9)
    plan = plan_of(problem_of({"load_kw": [3] * 6, "import_price": [5, 1, 5, 1, 5, 1]}, battery=stray))
    path = np.r_[soc, plan.schedule["soc"]]
    outside = np.maximum(np.maximum(0.15 - path, path - 0.9), 0)
    assert (np.diff(outside) <= 1e-9).all()
    assert outside[-1] == pytest.approx(0, abs=1e-9)


def test_a_battery_that_cannot_fill_in_time_charges_all_it_can_and_names_what_it_lacks():
    slow = battery(max_charge_kw=1, soc_initial=0.2, soc_final=0.9)
    plan = plan_of(problem_of({"load_kw": [0, 0], "import_price": [0.3, 0.3]}, battery=slow))
    assert plan.schedule["battery_kw"].tolist() == pytest.approx([1, 1])
    (warning,) = plan.warnings
    assert "5 kWh short" in warning
    assert "max_charge_kw" in warning


def test_a_full_lossy_battery_burns_no_energy_within_a_step_at_a_negative_price():
    full = battery(soc_initial=1, charge_efficiency=0.8, discharge_efficiency=0.8)
    plan = plan_of(problem_of({"load_kw": [1], "import_price": [-0.1]}, battery=full))
    assert plan.schedule[["battery_kw", "grid_kw"]].iloc[0].tolist() == pytest.approx([0, 1])


def test_room_is_kept_for_negative_prices_though_solar_could_fill_the_battery_before():
    inputs = {"load_kw": [0] * 5, "solar_kw": [5, 5, 5, 0, 0], "import_price": [0.2, 0.2, 0.2, -0.1, -0.1]}
    inputs["export_price"] = [0, 0, 0, -0.2, -0.2]
    plan = plan_of(problem_of(inputs, battery=battery(soc_initial=0)))
    assert plan.schedule["grid_kw"].tolist()[3:] == pytest.approx([5, 5])


def test_a_full_battery_is_not_dumped_before_midnight():
    inputs = {"load_kw": [0.1] * 24 + [2] * 24, "import_price": [0.3] * 48, "export_price": [0.05] * 48}
    plan = plan_of(problem_of(inputs, battery=battery(soc_initial=1, soc_final=0)), published_steps=24)
    assert len(plan.schedule) == 24
    assert plan.schedule["grid_kw"].min() >= -1e-9


def test_work_that_only_crosses_midnight_saves_its_change_in_price_and_no_more():
    van = PUMP | {"from": "20:00", "to": "06:00"}
    inputs = {"load_kw": [0] * 48, "import_price": ([0.1] * 6 + [0.4] * 18) * 2}
    plan = plan_of(problem_of(inputs, shiftable_loads=[van]), published_steps=24)
    assert (plan.day.cost.total, plan.saving.deferred_kwh) == (0, 4)
    assert plan.saving.shifting == pytest.approx(4 * (0.4 - 0.1))


def test_a_spike_is_billed_as_its_half_hours_mean():
    tariff = {"demand_charge": {"price_per_kw": 3, "interval": "30min"}}
    plan = plan_of(problem_of({"load_kw": [0, 60] + [0] * 10, "import_price": [0.1] * 12}, minutes=5, tariff=tariff))
    assert plan.day.cost.demand == pytest.approx(3 * 10)


def test_a_peak_outside_the_billed_window_is_free_and_kva_are_dearer_than_kw():
    charge = {"price_per_kva": 9, "power_factor": 0.9, "from": "01:00", "to": "03:00"}
    plan = plan_of(problem_of({"load_kw": [50, 4, 6], "import_price": [0.1] * 3}, tariff={"demand_charge": charge}))
    assert plan.day.cost.demand == pytest.approx(6 / 0.9 * 9)


def test_unserved_load_is_named_and_does_not_inflate_the_saving():
    grid = {"outages": [{"from": "2025-06-02T01:00", "to": "2025-06-02T03:00"}]}
    inputs = {"load_kw": [0, 4, 4, 0], "import_price": [0.2] * 4}
    plan = plan_of(problem_of(inputs, grid=grid, battery=battery(capacity_kwh=5)))
    (warning,) = plan.warnings
    assert "3 kWh of load go unserved from Mon 02 Jun 02:00 to 03:00" in warning
    assert "the grid is out and the battery runs down to soc_min" in warning
    assert (plan.saving.unserved_kwh, plan.saving.usual_unserved_kwh) == pytest.approx((3, 8))
    assert plan.saving.before_wear == pytest.approx(0, abs=1e-9)


def test_a_generator_held_on_is_released_when_its_minimum_has_nowhere_to_go():
    initial = InitialState(generators={"diesel": GeneratorState(on=True, since=timedelta(hours=1))})
    island = {"generators": [DIESEL | {"min_up": "4h"}], "grid": {"connected": False}}
    plan = plan_of(problem_of({"load_kw": [5, 0, 0]}, initial=initial, **island))
    assert plan.schedule["generator_diesel_on"].tolist() == [1, 0, 0]
    assert "may stop at 01:00" in plan.warnings[0]


def busy_problem(seed, steps=48):
    rng = np.random.default_rng(seed)
    wear = {"model": "depth", "replacement_cost": 2000, "cycle_life": CYCLE_LIFE}
    loads = [PUMP | {"name": f"pump{index}", "to": "20:00"} for index in range(6)]
    return problem_of(
        {"load_kw": rng.uniform(2, 9, steps), "import_price": rng.uniform(0.05, 0.5, steps)},
        minutes=30,
        battery=battery(wear=wear),
        shiftable_loads=loads,
        generators=[DIESEL | {"start_cost": 0.4}],
        tariff={"demand_charge": {"price_per_kw": 0.5}},
    )


def test_a_seed_gives_one_plan_whatever_was_solved_before_and_however_many_threads_run(monkeypatch):
    alone = plan_of(busy_problem(1), SolveOptions(seed=3)).schedule
    plan_of(busy_problem(2))
    monkeypatch.setattr("numba.config.NUMBA_NUM_THREADS", 1)
    assert plan_of(busy_problem(1), SolveOptions(seed=3)).schedule.equals(alone)


def test_a_time_limit_cuts_the_search_short_and_leaves_a_valid_plan():
    endless = replace(SolveOptions().ga, walk_length=1e7)
    plan = plan_of(busy_problem(1, steps=336), SolveOptions(time_limit_seconds=1, ga=endless))
    assert plan.day.cost.total < plan.baseline_day.cost.total


def test_a_schedule_that_breaks_a_rule_is_never_a_plan(monkeypatch):
    def careless(problem, options):
        solution = solve(problem, options)
        return replace(solution, schedule=replace(solution.schedule, grid_kw=solution.schedule.grid_kw - 1))

    monkeypatch.setattr(planning, "solver_named", lambda _: careless)
    with pytest.raises(InvalidScheduleError, match="power does not balance"):
        plan_of(busy_problem(1))


def test_an_unknown_solver_is_refused_with_the_nearest_name():
    with pytest.raises(InputError, match='Did you mean "exact"'):
        plan_of(busy_problem(1), SolveOptions(solver="exakt"))
