"""Each kind of equipment on a few hours whose best cost is worked out by hand."""

import numpy as np
import pytest

from gridahead.common.errors import InputError
from gridahead.optim.options import SolveOptions
from tests.optim.sites import battery, plan_of, problem_of

pytestmark = pytest.mark.parametrize("solver", ["ga", "exact"])


def planned(solver, inputs, **settings):
    steps = len(next(iter(inputs.values())))
    return plan_of(problem_of({"load_kw": [0] * steps} | inputs, **settings), SolveOptions(solver))


def car(**changes):
    """It needs 10 kWh between 00:00 and 03:00."""
    cells = {"name": "car", "capacity_kwh": 20, "max_charge_kw": 6, "charge_efficiency": 1, "discharge_efficiency": 1}
    return cells | {"from": "00:00", "to": "03:00", "arrival_soc": 0.3, "departure_soc": 0.8} | changes


def tank(**changes):
    return {"name": "tank", "capacity_kwh": 12, "max_power_kw": 2, "cop": 3, "draw_kw": 3} | changes


def test_solar_above_a_hybrid_inverter_is_stored_and_the_rest_clipped(solver):
    inputs = {"solar_kw": [10, 0], "import_price": [0.3, 0.3], "export_price": [0.2, 0.1]}
    plan = planned(solver, inputs, battery=battery(inverter_kw=3, soc_initial=0))
    assert plan.schedule["grid_kw"].tolist() == pytest.approx([-3, -3])
    assert (plan.saving.bill, plan.saving.usual_bill) == pytest.approx((-3 * 0.2 - 3 * 0.1, -3 * 0.2))


def test_without_grid_charging_a_battery_takes_only_the_sun_even_while_the_load_is_imported(solver):
    inputs = {"load_kw": [4, 5], "solar_kw": [2, 0], "import_price": [0.1, 0.5]}
    plan = planned(solver, inputs, battery=battery(grid_charging=False, soc_initial=0))
    assert plan.saving.bill == pytest.approx(4 * 0.1 + 3 * 0.5)


def test_without_grid_export_a_battery_covers_the_load_so_that_the_sun_can_be_sold(solver):
    inputs = {"load_kw": [1], "solar_kw": [2], "import_price": [0.6], "export_price": [0.5]}
    assert planned(solver, inputs, battery=battery(grid_export=False, soc_final=0)).saving.bill == pytest.approx(-1)


def test_a_reserve_is_kept_from_the_load_but_not_from_an_outage(solver):
    inputs, kept = {"load_kw": [4, 3], "import_price": [0.5, 0.4]}, battery(reserve=0.4, soc_final=0)
    assert planned(solver, inputs, battery=kept).saving.bill == pytest.approx(3 * 0.5 + 3 * 0.4)
    out = {"outages": [{"from": "2025-06-02T01:00", "to": "2025-06-02T02:00"}]}
    plan = planned(solver, inputs, battery=kept, grid=out)
    assert (plan.schedule["soc"].tolist(), plan.warnings) == (pytest.approx([0.4, 0.1]), [])


def test_a_standing_loss_is_bought_back_and_saves_nothing(solver):
    plan = planned(solver, {"import_price": [0.2] * 24}, battery=battery(standing_loss_per_day="10%"))
    assert plan.day.cost.total == pytest.approx(0.5 * 0.2, rel=1e-4)
    assert plan.saving.net_after_wear == pytest.approx(0, abs=1e-4)


def test_the_battery_that_wears_less_goes_first_and_the_totals_are_their_sum_and_mean(solver):
    worn = [{"model": "throughput", "price_per_kwh": price} for price in (0.01, 0.1)]
    pair = [
        battery(name="new", wear=worn[0], soc_final=0),
        battery(name="old", capacity_kwh=30, wear=worn[1], soc_final=0),
    ]
    plan = planned(solver, {"load_kw": [8], "import_price": [0.5]}, batteries=pair)
    row = plan.schedule.iloc[0]
    assert row[["battery_new_kw", "battery_old_kw", "battery_kw", "soc"]].tolist() == pytest.approx([-5, -3, -8, 0.3])
    assert plan.day.cost.wear == pytest.approx(5 * 0.01 + 3 * 0.1)


@pytest.mark.parametrize(("least_kw", "power_kw"), [(0, [0, 6, 4, 0]), (5, [0, 5, 5, 0])])
def test_a_vehicle_charges_in_its_cheapest_hours_and_the_baseline_on_arrival(solver, least_kw, power_kw):
    prices = [0.5, 0.1, 0.2, 0.01]
    plan = planned(solver, {"import_price": prices}, vehicles=[car(min_charge_kw=least_kw)])
    assert plan.schedule["vehicle_car_kw"].tolist() == pytest.approx(power_kw)
    assert plan.schedule["vehicle_car_soc"].iloc[2:].tolist() == pytest.approx([0.8, np.nan], nan_ok=True)
    assert plan.saving.shifting == pytest.approx(6 * 0.5 + 4 * 0.1 - np.dot(power_kw, prices))
    assert plan.saving.battery == pytest.approx(0)


def test_a_vehicle_feeds_the_site_down_to_its_soc_min_and_wears(solver):
    feeding = car(max_discharge_kw=6, soc_min=0.2, wear={"model": "throughput", "price_per_kwh": 0.05})
    plan = planned(solver, {"load_kw": [5, 0, 0], "import_price": [0.5, 0.1, 0.1]}, vehicles=[feeding])
    assert (plan.day.cost.energy, plan.day.cost.wear) == pytest.approx((3 * 0.5 + 12 * 0.1, 2 * 0.05))


def test_a_departure_that_cannot_be_met_comes_after_the_load_and_is_named(solver):
    inputs = {"load_kw": [3, 3, 3], "import_price": [0.2] * 3}
    plan = planned(solver, inputs, vehicles=[car()], grid={"max_import_kw": 5}, unserved_price=10)
    assert (plan.day.cost.unserved, plan.day.cost.shortfall) == pytest.approx((0, 4 * 5))
    assert 'The vehicle "car" leaves 4 kWh short' in plan.warnings[0]


def test_a_charger_that_cannot_stop_within_a_step_is_named_as_the_cause(solver):
    plan = planned(solver, {"import_price": [0.2] * 3}, vehicles=[car(min_charge_kw=6, departure_soc=1)])
    assert "2 kWh short" in plan.warnings[0]
    assert "would overfill it" in plan.warnings[0]


def test_a_tank_heats_when_power_is_cheap_and_the_baseline_as_it_is_drawn(solver):
    plan = planned(solver, {"import_price": [0.1, 0.4, 0.3, 0.2]}, heat_stores=[tank()])
    assert plan.schedule["heat_tank_kw"].tolist() == pytest.approx([2, 0, 0, 2])
    assert plan.schedule["heat_tank_level"].tolist() == pytest.approx([0.75, 0.5, 0.25, 0.5])
    assert (plan.saving.bill, plan.saving.usual_bill) == pytest.approx((0.6, 1.0))


def test_a_heater_that_is_on_or_off_rather_heats_too_much_than_too_little(solver):
    plan = planned(solver, {"import_price": [0.1, 0.4, 0.3]}, heat_stores=[tank(min_power_kw=2)])
    assert plan.schedule["heat_tank_kw"].tolist() == pytest.approx([2, 0, 2])


def test_litres_and_temperature_curves_give_the_capacity_the_draw_and_the_cop(solver):
    water = {"capacity_kwh": None, "litres": 300, "min_temperature": 40, "max_temperature": 60, "level_initial": 0}
    draw = [{"temperature": -10, "kw": 6}, {"temperature": 20, "kw": 0}]
    cop = [{"temperature": 10, "cop": 4}, {"temperature": -10, "cop": 2}]
    inputs = {"import_price": [0.2, 0.2], "temperature": [10, 0]}
    plan = planned(solver, inputs, heat_stores=[tank(**water, draw_kw=draw, cop=cop)])
    assert plan.saving.bill == pytest.approx((2 + 4) / 4 * 0.2)
    assert plan.schedule["heat_tank_level"].iloc[0] == pytest.approx(4 / 6.977, rel=1e-3)
    with pytest.raises(InputError, match="follows the outdoor temperature"):
        planned(solver, {"import_price": [0.2]}, heat_stores=[tank(cop=cop)])


@pytest.mark.parametrize(("baseline_kw", "reward", "battery_kw"), [(9, 4 * 1.0, -5), (5.5, 0, 0), (2, 0, 0)])
def test_the_site_takes_part_in_an_event_only_if_that_pays(solver, baseline_kw, reward, battery_kw):
    event = {"from": "2025-06-02T00:00", "to": "2025-06-02T01:00", "baseline_kw": baseline_kw, "reward_per_kwh": 1}
    plan = planned(solver, {"load_kw": [10, 0], "import_price": [0.1, 0.3]}, battery=battery(), events=[event])
    assert (plan.day.cost.events, plan.schedule["battery_kw"].iloc[0]) == pytest.approx((-reward, battery_kw))
    assert plan.saving.before_wear == pytest.approx(reward + battery_kw * 0.2)


def test_a_grid_limit_may_be_periods_or_a_column_of_the_inputs(solver):
    inputs = {"solar_kw": [4, 4], "export_price": [0.1, 0.1], "import_price": [0.3, 0.3]}
    grid = {"max_export_kw": [{"from": "01:00", "to": "02:00", "kw": 1.5}, {"kw": 3}]}
    assert planned(solver, inputs, grid=grid).schedule["grid_kw"].tolist() == pytest.approx([-3, -1.5])
    given = inputs | {"max_export_kw": [0, 2]}
    assert planned(solver, given, grid=grid).schedule["grid_kw"].tolist() == pytest.approx([0, -2])
