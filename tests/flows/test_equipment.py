"""A home with a hybrid battery, a car and a tank, over several days of its life."""

import numpy as np
import pandas as pd
import pytest

import gridahead
from gridahead.data.history import History
from gridahead.data.soc import post_readings
from gridahead.plans.history import known_for
from gridahead.plans.scores import read_scores
from gridahead.service.revising import RevisedSite
from gridahead.service.served import ServedSite
from tests.flows.workshop import DAY, FIRST_DAY, local, said

CAR = {"name": "car", "capacity_kwh": 50, "max_charge_kw": 10, "min_charge_kw": 4, "charge_efficiency": 1}
CAR |= {"from": "18:00", "to": "07:00", "arrival_soc": 0.4, "departure_soc": 0.8}
TANK = {"name": "tank", "capacity_kwh": 12, "max_power_kw": 2, "cop": 3}
TANK |= {"draw_kw": [{"from": "19:00", "to": "21:00", "kw": 3}]}
TARIFF = {"import": [{"from": "00:00", "to": "06:00", "price": 0.1}, {"price": 0.3}]}
METER = {"path": "data/meter*.csv", "unit": "kW"}


def equip(workshop, data=(), **keys):
    """The car needs 20 kWh a night and the tank 2 kWh a day, which save 0.2 each in the small hours."""
    sources = {key: source for key, source in workshop.settings()["data"].items() if key != "import_price"}
    plain = {"tariff": TARIFF, "battery": None, "shiftable_loads": None, "vehicles": [CAR], "heat_stores": [TANK]}
    workshop.configure(**plain | keys, data=sources | dict(data))


def post(workshop, time, **values):
    post_readings(workshop.folder, values, local(time))


def charged_kwh(workshop, since, until):
    plans = pd.concat(workshop.schedule(day) for day in (FIRST_DAY, FIRST_DAY + DAY))
    return plans["vehicle_car_kw"][local(since) : local(until)].sum()


def test_a_visit_is_carried_over_midnight_and_each_day_saves_what_the_night_price_gives(workshop):
    equip(workshop)
    for days in range(5):
        plan = workshop.night(FIRST_DAY + days * DAY)
    assert charged_kwh(workshop, "2025-10-06 18:00", "2025-10-07 06:00") == pytest.approx(20)
    assert plan.saving["net_after_wear"] == pytest.approx(22 * 0.2, abs=1e-3)
    assert read_scores(workshop.site)[FIRST_DAY + 2 * DAY].scores["realised_after_wear"] == pytest.approx(4.4, abs=1e-3)
    assert said(plan, 'There is no reading of "car" and "tank"')


@pytest.mark.parametrize(
    ("time", "values", "kwh"),
    [
        ("21:30", {"vehicle_car": 0.7}, 5),
        ("21:30", {"vehicle_car": 0.2}, 30),
        ("09:00", {"vehicle_car": 0.7}, 20),  # it has been driven since
        ("21:30", {"plug_car": 0}, 0),
        ("12:00", {"plug_car": 0}, 20),  # it was not due yet
    ],
)
def test_a_live_reading_takes_the_place_of_what_is_assumed(workshop, time, values, kwh):
    equip(workshop)
    workshop.night()
    post(workshop, f"2025-10-06 {time}", **values)
    assert said(workshop.night(FIRST_DAY + DAY), "is not plugged in") == (kwh == 0)
    assert charged_kwh(workshop, "2025-10-06 18:00", "2025-10-07 06:00") == pytest.approx(kwh)


def test_a_car_that_is_plugged_in_early_has_its_day_planned_again_and_a_fallen_tank_too(workshop):
    equip(
        workshop,
        control={"replan_every": "1h"},
        tariff={"import": [{"from": "13:00", "to": "16:00", "price": 0}, {"price": 0.3}]},
    )
    workshop.night()
    served = RevisedSite(ServedSite("home", workshop.folder / "site.yaml"))
    for hour, values in ((10, {}), (11, {}), (12, {"plug_car": 1, "vehicle_car": 0.5}), (15, {"heat_tank": 0})):
        workshop.deliver_meter(local(f"2025-10-06 {hour}:00"))
        post(workshop, f"2025-10-06 {hour}:00", **values)
        served.tick(local(f"2025-10-06 {hour}:01").to_pydatetime())
        assert workshop.summary(FIRST_DAY)["planned_from"][11:13] == (f"{hour}" if values else "00")
    assert workshop.schedule(FIRST_DAY)["vehicle_car_kw"].iloc[13:16].sum() == pytest.approx(15)
    assert workshop.schedule(FIRST_DAY)["heat_tank_kw"].iloc[15] == pytest.approx(2)


def test_metered_equipment_is_taken_out_of_the_load_and_a_car_that_stayed_away_saves_nothing(workshop):
    base_kw, hour = workshop.truth["load"].copy(), workshop.truth.index.hour
    is_past = workshop.truth.index < local("2025-10-05")
    workshop.truth["charger"] = 10.0 * hour.isin([18, 19]) * is_past
    workshop.truth["load"] += workshop.truth["charger"]
    equip(workshop, {"vehicles": {"car": {"power": METER | {"column": "charger"}}}}, heat_stores=None)
    for days in range(5):
        workshop.night(FIRST_DAY + days * DAY)
    load_kw = known_for(workshop.site, History.open(workshop.site), FIRST_DAY).measured["load"]
    assert load_kw.to_numpy() == pytest.approx(base_kw[: len(load_kw)].to_numpy())
    *settled, latest = read_scores(workshop.site).values()
    assert [score.scores["realised_after_wear"] for score in settled] == pytest.approx([0, 0], abs=1e-6)
    assert any("Until a vehicle has left" in words for words in latest.rests_on)


def test_plans_that_the_meter_shows_were_not_carried_out_save_nothing(workshop):
    base_kw = workshop.truth["load"].copy()
    workshop.truth["load"] += 10.0 * workshop.truth.index.hour.isin([18, 19])
    equip(workshop, vehicles=[CAR | {"in_meter": True}], heat_stores=None)
    first = workshop.night()
    for days in range(1, 5):
        workshop.night(FIRST_DAY + days * DAY)
    load_kw = known_for(workshop.site, History.open(workshop.site), FIRST_DAY + 3 * DAY).measured["load"]
    assert load_kw.to_numpy()[24:] == pytest.approx(base_kw[24 : len(load_kw)].to_numpy())
    score = read_scores(workshop.site)[FIRST_DAY + DAY]
    assert score.scores["realised_after_wear"] == pytest.approx(0, abs=1e-6)
    assert any("does not show the plan" in words for words in score.rests_on)
    assert said(first, 'neither a reading nor an earlier plan of "car"')


@pytest.mark.parametrize("control", [None, {"replan_every": "3h"}])
def test_under_forecast_error_nothing_is_left_short(workshop, tmp_path, control):
    random, hour = np.random.default_rng(1), workshop.truth.index.hour
    workshop.truth["draw"] = np.where(hour == 20, random.choice([0, 4, 9], len(hour)), 0.1)
    workshop.truth["load"] += random.choice([0, 0, 6], len(hour))
    reserve = [{"from": "17:00", "to": "21:00", "soc": 0.7}, {"soc": 0.2}]
    battery = workshop.settings()["battery"] | {"inverter_kw": 6, "reserve": reserve}
    draw = {"heat_stores": {"tank": {"draw": METER | {"column": "draw"}}}}
    equip(workshop, draw, battery=battery, grid={"max_import_kw": 30}, control=control)
    workshop.deliver(FIRST_DAY + 6 * DAY)
    done = gridahead.backtest(workshop.folder, first_day=FIRST_DAY, last_day=FIRST_DAY + 3 * DAY, out=tmp_path / "out")
    rows, ours = done.realised, done.summary["strategies"]["plan"]
    assert rows["vehicle_car_soc"][rows.index.hour == 6].min() >= 0.8 - 1e-6
    assert rows["soc"][rows.index.hour.isin(range(17, 21))].min() >= 0.7 - 1e-6
    assert (ours["short_departures"], ours["hours_under_reserve"], ours["unmet_draw_kwh"]) == (0, 0, 0)
    assert (rows["grid_kw"].max() <= 30 + 1e-6, rows["unserved_kw"].max()) == (True, 0)
    assert 0.75 < done.summary["capture"] <= 1
    assert "No vehicle leaves short" in done.report.read_text()


def test_a_series_of_limits_and_the_forecast_temperature_reach_the_plan(workshop):
    times = workshop.truth.index
    table = pd.DataFrame({"limit": np.where(times.hour < 3, 12, 50), "celsius": 5}, times.map(pd.Timestamp.isoformat))
    table.to_csv(workshop.folder / "data" / "operator.csv")
    weather = workshop.settings()["data"]["weather_forecast"] | {
        "temperature": {"path": "data/operator.csv", "column": "celsius"}
    }
    data = {
        "max_import_kw": {"path": "data/operator.csv", "column": "limit", "unit": "kW"},
        "weather_forecast": weather,
    }
    curve = [{"temperature": -5, "kw": 4}, {"temperature": 15, "kw": 0}]
    equip(workshop, data, heat_stores=[TANK | {"draw_kw": curve}])
    schedule = workshop.night().schedule
    assert schedule["draw_tank_kw"].to_numpy() == pytest.approx(2)
    assert schedule["grid_kw"].iloc[:3].max() <= 12 + 1e-6 < schedule["grid_kw"].iloc[3:6].max()


def test_each_of_several_batteries_starts_from_its_own_reading(workshop):
    one = workshop.settings()["battery"]
    equip(
        workshop,
        batteries=[one | {"name": "a"}, one | {"name": "b", "capacity_kwh": 10}],
        vehicles=None,
        heat_stores=None,
    )
    post(workshop, "2025-10-05 21:00", battery=0.3)
    post(workshop, "2025-10-05 21:30", battery_b=0.8)
    workshop.night()
    summary = workshop.summary(FIRST_DAY)
    assert (summary["levels_initial"], summary["soc_initial"]) == (
        {"battery_a": 0.3, "battery_b": 0.8},
        pytest.approx(0.4),
    )


@pytest.mark.parametrize("name", ["home", "depot"])
def test_the_examples_save_money_and_meet_everything(name, tmp_path):
    gridahead.run_example(name, out=tmp_path)
    done = gridahead.run_example(name, out=tmp_path)
    assert (done.warnings, "saves" in done.summary) == ([], True)
    assert done.table.filter(regex="^vehicle_.*_soc$").max().min() >= 0.8 - 1e-6
