import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

from gridahead.accounting.ledger import Ledger
from gridahead.accounting.simulator import simulate, simulate_baseline
from gridahead.optim.builder import InitialState
from gridahead.optim.dispatch import dispatch
from gridahead.optim.operation import Operation
from gridahead.tariffs.usage import Usage
from tests.optim.sites import battery, hostile_problems, plan_of, problem_of

QUICK = settings(derandomize=True, deadline=None, database=None, max_examples=40)


def test_each_source_is_credited_with_its_own_saving():
    """The pump leaves 0.5 for 0.1, the lights save 6 for a penalty of 1, and the battery moves 5 kWh to 1.0."""
    plan = plan_of(
        problem_of(
            {"load_kw": [0, 0, 5], "import_price": [0.1, 0.5, 1.0]},
            battery=battery(soc_initial=0, capacity_kwh=5, wear={"model": "throughput", "price_per_kwh": 0.2}),
            shiftable_loads=[
                {
                    "name": "pump",
                    "power_kw": 2,
                    "duration": "1h",
                    "from": "00:00",
                    "to": "02:00",
                    "usual_start": "01:00",
                }
            ],
            sheddable_loads=[{"name": "lights", "power_kw": 6, "from": "02:00", "to": "03:00", "penalty": 1}],
        )
    )
    saving = plan.saving
    assert (saving.shifting, saving.shedding, saving.battery) == pytest.approx((0.8, 5, 4.5))
    assert (saving.usual_bill, saving.bill, saving.after_wear) == pytest.approx((12, 1.7, 9.3))


@pytest.mark.parametrize(("battery_kw", "value"), [([0, 0, 0, -4], -4 * 0.15), ([3, 0, 0, 0], 3 * 0.15)])
def test_stored_energy_is_worth_the_mean_price_of_the_hours_that_would_fill_the_battery(battery_kw, value):
    problem = problem_of({"load_kw": [9] * 4, "import_price": [0.1, 0.2, 0.3, 0.5]}, battery=battery(soc_final=0))
    ours, usual = (dispatch(problem, problem.baseline_switching(), kw) for kw in ([np.array(battery_kw, float)], []))
    saving = Ledger(Operation(problem, ours), Operation(problem, usual)).so_far(4)
    assert (saving.stored_value, saving.net_before_wear) == pytest.approx(
        (value, value - problem.import_price @ battery_kw)
    )


def test_energy_that_the_bill_buys_for_the_final_soc_is_not_charged_twice():
    slow = battery(max_charge_kw=1, soc_initial=0.2, soc_final=0.9)
    saving = plan_of(problem_of({"load_kw": [0, 0], "import_price": [0.3, 0.3]}, battery=slow)).saving
    assert (saving.bill, saving.net_after_wear) == pytest.approx((7 * 0.3, 0))


@QUICK
@given(st.integers(0, 2**32), st.sampled_from(["2025-01-29", "2025-03-28", "2025-10-25"]), st.sampled_from([0, 12]))
def test_the_days_add_up_to_each_months_bills(seed, start, stated_kw):
    random, steps = np.random.default_rng(seed), 9 * 48
    inputs = {"load_kw": random.uniform(0, 15, steps), "import_price": random.uniform(-0.1, 0.5, steps)}
    problem = problem_of(
        inputs | {"export_price": random.uniform(0, 0.05, steps)},
        start=start,
        minutes=30,
        initial=InitialState(usage=Usage(stated_kw={("demand", pd.Timestamp(start).date().replace(day=1)): stated_kw})),
        timezone="Europe/Berlin",
        tariff={"demand_charge": {"price_per_kw": 7, "interval": "60min"}},
        battery=battery(soc_final=0, wear={"model": "throughput", "price_per_kwh": 0.03}),
    )
    battery_kw = problem.stores[0].possible_kw(random.normal(0, 3, steps), 0.5)
    ours, usual = (dispatch(problem, problem.baseline_switching(), kw) for kw in ([battery_kw], []))

    daily = Ledger(Operation(problem, ours), Operation(problem, usual)).daily()

    table = pd.DataFrame(inputs | {"export_price": problem.export_price, "battery_kw": battery_kw}, problem.times)
    for number, (month, rows) in enumerate(table.groupby(table.index.month)):

        def bill(grid_kw, rows=rows, so_far_kw=stated_kw * (number == 0)):
            energy = 0.5 * grid_kw @ rows["import_price"].where(grid_kw > 0, rows["export_price"])
            return energy + 7 * max(grid_kw.clip(lower=0).resample("60min").mean().max() - so_far_kw, 0)

        wear = 0.03 * 0.5 * -rows["battery_kw"].clip(upper=0).sum()
        saved = sum(saving.after_wear for day, saving in daily.items() if day.month == month)
        assert saved == pytest.approx(bill(rows["load_kw"]) - bill(rows["load_kw"] + rows["battery_kw"]) - wear)


@QUICK
@given(hostile_problems().filter(lambda problem: not problem.units and (problem.import_price >= 0).all()))
def test_a_plan_that_changes_nothing_saves_exactly_nothing(problem):
    problem = problem.first(problem.steps - 1)  # no final SOC binds
    usual_on = {load.name: np.arange(problem.steps) % 3 == 0 for load in problem.loads}
    baseline = simulate_baseline(problem, usual_on, {})
    followed = simulate(problem, baseline.table())
    for saving in Ledger(Operation(problem, followed), baseline).daily().values():
        assert (saving.net_after_wear, saving.battery, saving.shifting, saving.shedding) == (0, 0, 0, 0)
