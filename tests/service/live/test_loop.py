from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings, strategies as st

import gridahead
from gridahead.data.history import History
from gridahead.data.live import journal
from gridahead.data.live.journal import append_live, journal_path, read_live
from gridahead.data.live.sensors import value_in
from gridahead.data.soc import post_readings
from gridahead.plans.overrides import Override, overrides_path
from gridahead.service.live import recorder
from gridahead.site.control import Feed
from tests.flows.test_equipment import CAR, TANK, TARIFF
from tests.flows.workshop import DAY, FIRST_DAY, local, said
from tests.service.live.conftest import Loop

HOUR = timedelta(hours=1)


@pytest.mark.parametrize(
    ("payload", "keys", "value"),
    [
        (b" 1500\n", {"unit": "W"}, 1.5),
        (b'{"pv": {"power": "2.5"}}', {"unit": "kW", "field": "pv.power", "scale": -1}, -2.5),
        (b'{"a.b": 3, "c": [1]}', {"unit": "MW", "field": "a.b"}, 3000),
        (b'{"c": [1, 7]}', {"unit": "kW", "field": "c.1"}, 7),
        (b"unavailable", {"unit": "W", "field": "x"}, "not a number"),
        (b'{"x": null}', {"unit": "W", "field": "x"}, "not a number"),
        (b'{"x": true}', {"unit": "W", "field": "x"}, "not a number"),
        (b"nan", {"unit": "W"}, "not a number"),
        (b"\xff\x00", {"unit": "W"}, "not a number"),
        (b"[" * 60000, {"unit": "W", "field": "x"}, "no JSON"),
        (b"1" * 70000, {"unit": "W"}, "more than"),
    ],
    ids=lambda each: str(each)[:20],
)
def test_a_payload_is_a_number_or_says_what_is_wrong_with_it(payload, keys, value):
    found = value_in(payload, "load", Feed(topic="t", **keys))
    assert value in found if isinstance(value, str) else found == pytest.approx(value)


def test_the_setpoint_is_the_rule_and_comes_at_most_each_second_and_at_least_every_ten(loop):
    told = loop.hear(load=3.5)
    assert (told.mode, told.battery_kw, told.valid_until - told.time) == (
        "self_consumption",
        -3.5,
        timedelta(seconds=30),
    )
    for _ in range(50):
        loop.hear(0.1)
    loop.wait(55)
    gaps = np.diff([each.time.timestamp() for each in loop.published])
    assert (gaps.min() >= 1, gaps.max() <= 10, loop.published[-1].mode) == (True, True, "self_consumption")


@pytest.mark.parametrize(
    ("readings", "words"),
    [
        ({"soc": "sends 'unavailable'"}, "the soc reading sends"),
        ({"soc": 80}, "cannot be true"),
        ({"soc": 0.2}, "has jumped"),
        ({"load": 12000}, "cannot be true"),
        ({"load": -9}, "cannot be true"),
        ({"load": 400}, "has jumped"),
    ],
)
def test_a_reading_that_cannot_be_true_gives_fallback_until_a_good_one(loop, readings, words):
    loop.hear()
    told = loop.hear(**readings)
    assert (told.mode, told.battery_kw, set(told.loads_kw.values()), words in told.why) == (
        "fallback",
        None,
        {None},
        True,
    )
    assert loop.hear().mode == "self_consumption"


def test_a_jump_that_lasts_is_believed(loop):
    loop.hear()
    assert [loop.hear(soc=0.2).mode == "fallback" for _ in range(3)] == [True, True, False]


def test_a_silent_or_stuck_meter_gives_fallback_unless_the_grid_and_battery_meters_stand_in(loop):
    loop.hear()
    assert "older than 1min" in loop.wait(61).why
    assert loop.hear(load=None, grid=1, battery=-3).battery_kw == -4
    told = [loop.hear(50, soc=0.8 - each / 1000) for each in range(150)]
    assert (told[100].mode != "fallback", told[-1].why) == (
        True,
        "The equipment runs by itself, because the load reading is stuck at 12.",
    )


def test_a_battery_meter_with_the_wrong_sign_stops_the_swinging_that_it_causes(loop):
    battery_kw, told = 0.0, []
    for _ in range(20):
        told.append(loop.hear(load=None, grid=6 + battery_kw, battery=-battery_kw - 1e-3 * len(told)))
        battery_kw = told[-1].battery_kw or 0.0
    assert ({each.mode for each in told[10:]}, "must be positive" in told[-1].why) == ({"fallback"}, True)


def test_a_slow_battery_meter_does_not_make_the_setpoint_swing(loop):
    battery_kw, told_kw = 0.0, []
    for second in range(30):
        slow = {"battery": battery_kw} if second % 10 == 0 else {}
        told_kw.append(battery_kw := loop.hear(load=None, grid=6 + battery_kw, **slow).battery_kw)
    assert set(told_kw) == {-6}


def test_an_edit_of_site_yaml_holds_at_once_and_a_mistake_in_it_is_reported(loop):
    def edited(**keys):
        loop.workshop.configure(**keys)
        loop.live.keep_up(loop.now)
        return loop.hear(load=3.0, soc=0.5)

    loop.hear(load=3.0, soc=0.5)
    assert edited(battery=loop.workshop.settings()["battery"] | {"reserve": 0.5}).battery_kw == 0
    for kind in ("hold", "reserve"):
        loop.live.order(kind, Override(kind=kind, until=loop.now + HOUR, soc=0.8), loop.now, "a test")
    told = edited(grid={"outages": [{"from": "2025-10-08T18:15", "to": "2025-10-08T18:45"}]})
    assert (told.battery_kw, told.import_cap_kw, "no grid" in told.why) == (-3, 0, True)
    assert edited(control={"replan_evry": "1h"}).battery_kw == -3
    assert "replan_every" in loop.live.problems(loop.now)[0]


def test_a_reading_that_is_taken_out_of_site_yaml_steers_no_longer(loop):
    for name in ("load", "grid"):
        readings = {name: {"topic": name, "unit": "kW"}}
        loop.workshop.configure(control={"mqtt": {"url": "mqtt://127.0.0.1:1", "readings": readings}})
        loop.live.keep_up(loop.now)
        told = loop.hear(**{"load": 9.0} if name == "load" else {"load": None, "grid": 2.0, "battery": 0.0})
    assert told.battery_kw == -2


def test_a_battery_that_does_not_follow_is_reported_and_an_soc_that_does_not_is_stuck(loop):
    for _ in range(5):
        loop.hear(40, load=5.0, battery=0.0)
    (problem,) = loop.live.problems(loop.now)
    assert problem.startswith("The battery does not follow its setpoint: it is told −5")
    told = [loop.hear(40, load=9 + each / 100, battery=-9.0) for each in range(45)]
    assert (told[5].mode, "soc reading is stuck" in told[-1].why) == ("self_consumption", True)
    assert loop.hear(soc=0.79).mode != "fallback"


def test_there_is_no_setpoint_from_another_days_plan_and_a_clock_that_is_set_back_makes_readings_stale(loop):
    loop.hear()
    loop.now -= HOUR
    assert "older than" in loop.wait(1).why
    loop.now = local("2025-10-08 23:59:50").to_pydatetime()
    assert loop.hear().valid_until == local("2025-10-09 00:00:02")
    assert "no plan for now" in loop.hear(10).why


def test_a_setpoint_is_valid_for_half_a_minute_as_the_clocks_go_back(loop):
    loop.now = datetime.fromisoformat("2025-10-26T00:59:50+00:00")
    before, after = loop.hear(), loop.hear(10)
    assert (before.valid_until.timestamp() - before.time.timestamp(), after.time.utcoffset()) == (30, HOUR)


def test_an_order_overrides_the_rule_outlasts_a_restart_and_ends_by_itself(loop):
    def order(kind, **keys):
        loop.live.order(kind, Override(kind=kind, until=loop.now + HOUR / 6, **keys), loop.now, "a test")
        loop.restart()
        return loop.hear(load=3.0, soc=0.5)

    assert (order("hold").mode, loop.published[-1].battery_kw) == ("hold", 0)
    assert (order("charge", soc=0.9).mode, loop.published[-1].target_soc, loop.published[-1].battery_kw) == (
        "charge",
        0.9,
        10,
    )
    assert "paused until Wed 18:30" in order("pause").why
    assert loop.hear(601, load=3.0, soc=0.5).battery_kw == -3
    assert order("reserve", soc=0.5).battery_kw == 0
    overrides_path(loop.workshop.folder).write_text("{")
    loop.restart()
    assert loop.hear().mode == "fallback"


@settings(derandomize=True, deadline=None, database=None, max_examples=150, suppress_health_check=list(HealthCheck))
@given(st.integers(0, 86000), st.floats(0, 60), st.floats(0, 60), st.floats(0, 1), st.sampled_from([None, "charge"]))
def test_no_setpoint_passes_a_limit_that_site_yaml_has_now(loop, second, load_kw, solar_kw, soc, order):
    if "grid" not in loop.workshop.settings():
        battery = loop.workshop.settings()["battery"] | {"max_charge_kw": 4, "max_discharge_kw": 6, "soc_min": 0.3}
        loop.workshop.configure(battery=battery, grid={"max_import_kw": 15, "max_export_kw": 2})
        loop.restart()
    now = (local("2025-10-08") + timedelta(seconds=second)).to_pydatetime()
    orders = {order: Override(kind=order, until=now + HOUR, soc=0.9)} if order else {}
    told = loop.live.plans[now.date()].setpoint(now, {"load": load_kw, "solar": solar_kw, "soc": soc}, orders, None)
    grid_kw = load_kw - solar_kw + sum(told.loads_kw.values()) + told.battery_kw
    after = soc + told.battery_kw * (told.valid_until - now).total_seconds() / 3600 / 40
    assert (-6 <= told.battery_kw <= 4, told.import_cap_kw <= 15, told.export_cap_kw <= 2) == (True, True, True)
    assert told.battery_kw <= 0 or (grid_kw <= 15 + 1e-5 and after <= 0.9 + 1e-4)
    assert told.battery_kw >= 0 or (grid_kw >= -2 - 1e-5 and after >= 0.3 - 1e-4)


def test_readings_are_stored_as_means_over_time_and_a_gap_stays_one(loop):
    loop.hear(0, load=10.0)
    for seconds, kw in [(50, 10.0), (50, 22.0), *[(50, 22.0)] * 4, (600, 7.0), *[(50, 7.0)] * 6]:
        loop.hear(seconds, load=kw)
    loop.live.keep_up(loop.now)
    stored = read_live(loop.workshop.folder, "load")
    assert stored.value.tolist() == pytest.approx([(100 * 10 + 200 * 22) / 300, 7])
    assert (stored.start_s - local("2025-10-08 18:20").timestamp()).tolist() == [0, 900]


def test_a_full_disk_stops_no_setpoint_and_loses_no_reading(loop, monkeypatch):
    def onto_a_full_disk(folder, name, means):
        Path("/dev/full").write_bytes(b"x")

    with monkeypatch.context() as patched:
        patched.setattr(recorder, "append_live", onto_a_full_disk)
        for each in range(20):
            told = loop.hear(50, load=10.0 + each, soc=0.8 - each / 100)
            loop.live.keep_up(loop.now)
        assert (told.mode != "fallback", "kept in memory" in loop.live.problems(loop.now)[0]) == (True, True)
    loop.live.keep_up(loop.now)
    assert (len(read_live(loop.workshop.folder, "load")), loop.live.problems(loop.now)) == (3, [])


def test_a_write_that_was_cut_short_spoils_nothing_and_a_later_format_is_refused(tmp_path):
    append_live(tmp_path, "a/b", [(300, 1.0)])
    with journal_path(tmp_path, "a/b").open("ab") as file:
        file.write(b"half")
    assert read_live(tmp_path, "a/b").value.tolist() == [1]
    append_live(tmp_path, "a/b", [(600, 2.0), (300, 3.0)])
    assert read_live(tmp_path, "a/b").value.tolist() == [3, 2]
    journal_path(tmp_path, "new").write_bytes(journal._MARK + b"\x02\x00")
    with pytest.raises(gridahead.GridaheadError, match="Upgrade"):
        read_live(tmp_path, "new")


def test_a_site_with_no_files_plans_from_its_first_readings(tmp_path, workshop):
    feeds = {name: {"topic": name, "unit": "%" if name == "soc" else "kW"} for name in ("load", "solar", "soc")}
    workshop.configure(data=None, control={"mqtt": {"url": "mqtt://127.0.0.1:1", "readings": feeds}})
    (tmp_path / "new").mkdir()
    workshop.folder = (workshop.folder / "site.yaml").rename(tmp_path / "new" / "site.yaml").parent
    with pytest.raises(gridahead.InputError, match="live reading"):
        gridahead.plan(workshop.folder, date=FIRST_DAY)
    loop = Loop(workshop, "2025-10-06 10:07")
    for each in range(70):
        told = loop.hear(50, load=20 + each / 10, solar=5.0)
        loop.live.keep_up(loop.now)
    assert "no plan" in told.why
    plan = gridahead.plan(workshop.folder, date=FIRST_DAY)
    assert said(plan, "profile")
    assert plan.forecast["load_p50_kw"].between(18, 28).all()
    loop.live.keep_up(loop.now)
    assert loop.hear(load=25.0, solar=5.0).mode != "fallback"
    assert History.open(workshop.site).measured()["solar"].dropna().tolist() == pytest.approx([5])


@pytest.mark.parametrize("equipped", [False, True])
def test_days_played_through_the_live_loop_cost_what_their_backtest_does(workshop, tmp_path, equipped):
    """Over the night on which the clocks go back. The plant here is plain arithmetic."""
    first_day, days = FIRST_DAY + 19 * DAY, 3
    if equipped:
        workshop.configure(vehicles=[CAR], heat_stores=[TANK], tariff=workshop.settings()["tariff"] | TARIFF)
    workshop.deliver(first_day + 5 * DAY)
    replayed = gridahead.backtest(
        workshop.folder, first_day=first_day, last_day=first_day + (days - 1) * DAY, out=tmp_path / "out"
    )
    gridahead.plan(workshop.folder, date=first_day)
    loop, soc, grid_kw = Loop(workshop, f"{first_day}"), 0.5, []
    for hour, row in workshop.truth.loc[replayed.realised.index].iterrows():
        loop.now = hour.tz_convert("UTC").to_pydatetime()
        if hour.hour == 22:
            post_readings(workshop.folder, {"battery": soc}, loop.now)
            gridahead.plan(workshop.folder, date=hour.date() + DAY)
        loop.live.take_plans(loop.now)
        for part in range(12):
            told = loop.hear(300 * bool(part), load=row["load"], solar=row["solar"], soc=soc)
            soc += told.battery_kw / 12 / 40
            drawn_kw = sum(
                kw for kind in (told.loads_kw, told.vehicles_kw, told.heat_stores_kw) for kw in kind.values()
            )
            grid_kw.append(row["load"] - row["solar"] + told.battery_kw + drawn_kw)
    hourly_kw = pd.Series(np.reshape(grid_kw, (-1, 12)).mean(axis=1), replayed.realised.index)
    energy = hourly_kw @ replayed.realised["import_price"].where(hourly_kw > 0, 0.05)
    demand = 5 * max(hourly_kw.max() - replayed.summary["months"][0]["peak_so_far_kw"], 0)
    assert (len(hourly_kw), energy + demand) == (73, pytest.approx(replayed.summary["saving"]["bill"], rel=0.01))
