"""Sites with every mix of equipment: the GA, the exact solver, the checker and the simulator, held to each other."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import Phase, given, settings, strategies as st

from gridahead.accounting.simulator import simulate
from gridahead.common.errors import InputError
from gridahead.optim.baseline import usual_store_kw
from gridahead.optim.checker import broken_rules, check
from gridahead.optim.operation import Operation
from gridahead.optim.options import SolveOptions
from gridahead.optim.solvers.catalogue import solver_named
from tests.optim.sites import CYCLE_LIFE, battery, plan_of, problem_of

QUICK = settings(derandomize=True, deadline=None, database=None, max_examples=24, phases=[Phase.generate])


def equipped_problems():
    return st.integers(0, 2**32).map(equipped_problem)


def equipped_problem(seed):
    random = np.random.default_rng(seed)

    def pick(*options):
        return options[random.integers(len(options))]

    def wear():
        fitted = {"replacement_cost": 3000, "cycle_life": CYCLE_LIFE}
        return pick(
            None, {"model": "throughput", "price_per_kwh": 0.04}, {"model": pick("depth", "rainflow"), **fitted}
        )

    def a_battery(name):
        limits = {"soc_min": pick(0, 0.2), "soc_max": pick(0.8, 1), "soc_initial": pick(0.1, 0.5, 1), "wear": wear()}
        bans = {"grid_charging": pick(True, True, False), "grid_export": pick(True, True, False)}
        reserve = pick(0, 0, 0.3, [{"from": "17:00", "to": "21:00", "soc": 0.8}])
        more = {"inverter_kw": pick(None, None, 3), "standing_loss_per_day": pick(0, 0, 0.05), "reserve": reserve}
        return battery(name=name, charge_efficiency=pick(0.8, 1), **limits, **bans, **more)

    def a_vehicle(name):
        opens = random.integers(24)
        visit = {"from": f"{opens:02}:00", "to": f"{(opens + pick(1, 6, 12, 24)) % 24:02}:00"}
        powers = {"max_charge_kw": 7, "min_charge_kw": pick(0, 0, 4, 7), "max_discharge_kw": pick(0, 0, 7)}
        socs = {"arrival_soc": pick(0.1, 0.4, 0.9), "departure_soc": pick(0.8, 1), "soc_min": pick(0, 0.2)}
        return {"name": name, "capacity_kwh": 40, "wear": wear()} | visit | powers | socs

    def a_tank(name):
        draw_kw = pick(0, 1, 9, [{"from": "06:00", "to": "08:00", "kw": 5}])
        powers = {"max_power_kw": 2, "min_power_kw": pick(0, 0, 1, 2), "cop": pick(1, 3), "draw_kw": draw_kw}
        levels = {"level_initial": pick(0, 0.5, 1), "standing_loss_per_day": pick(0, 0.2)}
        return {"name": name, "capacity_kwh": 12} | powers | levels

    steps = pick(3, 24, 24, 36)
    inputs = {
        "load_kw": random.uniform(0, 4, steps),
        "solar_kw": np.maximum(random.uniform(-8, 10, steps), 0) * pick(0, 1, 1),
        "wind_kw": random.uniform(0, 2, steps) * pick(0, 0, 1),
        "import_price": random.uniform(pick(-0.1, 0.1, 0.1), 0.5, steps),
        "export_price": random.uniform(pick(-0.1, 0), pick(0.1, 0.1, 0.4), steps),
    }
    outage = {"from": "2025-06-02T01:00", "to": "2025-06-02T05:00"}
    limited = {"max_import_kw": 6, "max_export_kw": [{"from": "01:00", "to": "12:00", "kw": 0}, {"kw": 3}]}
    event = {"from": "2025-06-02T01:30", "to": "2025-06-02T04:00", "baseline_kw": pick(0, 2, 9), "reward_per_kwh": 0.8}
    job = {"name": "pump", "power_kw": 2, "duration": "2h", "from": "00:00", "to": "09:00"}
    return problem_of(
        inputs,
        grid=pick({}, {}, limited, {"outages": [outage]}, {"connected": False}),
        tariff=pick({}, {"demand_charge": {"price_per_kw": 3}}),
        batteries=[a_battery(f"b{number}") for number in range(pick(0, 1, 1, 2))],
        vehicles=[a_vehicle(f"v{number}") for number in range(pick(0, 1, 2))],
        heat_stores=[a_tank(f"h{number}") for number in range(pick(0, 1))],
        events=pick([], [event]),
        shiftable_loads=pick([], [job]),
        generators=pick([], [], [{"name": "diesel", "min_kw": 1, "max_kw": 6, "price_per_kwh": 0.4}]),
    )


@QUICK
@given(equipped_problems())
def test_both_solvers_keep_every_rule_and_the_search_is_near_the_exact_one_and_above_its_bound(problem):
    searched = check(problem, solver_named("ga")(problem, SolveOptions()).schedule).total
    exact = solver_named("exact")(problem, SolveOptions("exact", time_limit_seconds=1))
    best = check(problem, exact.schedule).total
    size = abs(best) + problem.money_scale
    assert exact.lower_bound is None or exact.lower_bound <= min(searched, best) + 1e-5 * size
    assert searched <= best + 0.05 * size  # wide, since export here often pays more than import costs


@settings(QUICK, max_examples=16)
@given(equipped_problems().filter(lambda problem: sum(bool(each.inverter_kw) for each in problem.stores) < 2))
def test_whatever_the_load_and_the_sun_do_the_simulator_keeps_the_equipments_limits(problem):
    plan, random = plan_of(problem), np.random.default_rng(0)
    load_kw, solar_kw = (kw * random.uniform(0.3, 1.7, problem.steps) for kw in (problem.load_kw, problem.solar_kw))
    real = replace(problem, load_kw=load_kw, solar_kw=solar_kw)
    faults = broken_rules(real, simulate(real, plan.schedule))
    # A store that becomes full stops within the step, and a running generator's minimum may have no outlet.
    assert [each for each in faults if "minimum power" not in each and not (problem.units and "balance" in each)] == []
    parts = plan.saving.battery + plan.saving.shifting + plan.saving.shedding
    assert parts == pytest.approx(plan.saving.before_wear, abs=1e-6)


@settings(QUICK, max_examples=16)
@given(equipped_problems().filter(lambda problem: np.isinf(problem.max_import_kw).all()))
def test_on_its_own_inputs_a_plan_runs_the_vehicles_and_heat_stores_as_written(problem):
    plan = plan_of(problem)
    ran = Operation(problem, simulate(problem, plan.schedule))
    usual_kw = usual_store_kw(problem, problem.baseline_switching().loads_on)
    for store in (each for each in problem.stores if not each.is_battery):
        assert store.shortfall_kwh(ran.schedule, 1) <= store.shortfall_kwh(plan.horizon.schedule, 1) + 1e-3
        if not store.duty.draw_kw.any():
            assert store.usual_kw(1) == pytest.approx(usual_kw[store.name], abs=0.1)


def test_a_published_solver_refuses_what_its_paper_has_no_notion_of():
    problem = problem_of({"load_kw": [1, 1]}, battery=battery(inverter_kw=3))
    with pytest.raises(InputError, match="hybrid inverter"):
        plan_of(problem, SolveOptions("pso"))
