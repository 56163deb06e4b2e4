"""Which plan the past rests on, and which month a stated peak belongs to."""

import json
import os
import threading
from datetime import UTC, datetime

import pandas as pd
import pytest

import gridahead
import gridahead.flows.replan
from gridahead.common.locks import site_lock
from gridahead.data.history import History
from gridahead.plans.history import known_for
from gridahead.plans.in_force import schedule_in_force
from gridahead.site.loading import load_site
from tests.accounting.paper_site import DAY, FIRST, LOSSLESS, at

PUMP = {"name": "pump", "power_kw": 4, "duration": "2h", "from": "00:00", "to": "24:00", "usual_start": "10:00"}


def cheap_at(hour):
    return {"import": [{"from": f"{hour}:00", "to": f"{hour + 2}:00", "price": 0.1}, {"price": 0.3}]}


def with_peak(peak_so_far_kw):
    return {"import": 0.2, "demand_charge": {"price_per_kw": 20, "peak_so_far_kw": peak_so_far_kw}}


def pump_hours(paper, day):
    site = load_site(paper.folder)
    schedule = schedule_in_force(site, day).tz_convert(site.timezone)
    return schedule.index[schedule["load_pump_kw"] > 0].hour.tolist()


@pytest.mark.parametrize(
    "again",
    [lambda folder: gridahead.plan(folder, date=FIRST), lambda folder: gridahead.replan(folder, at=at(FIRST, 1))],
    ids=["plan", "replan"],
)
def test_planning_a_past_day_again_changes_neither_the_loads_history_nor_the_scores(paper, again):
    paper.daily("grid", 5, {10: 9, 11: 9})
    paper.daily("grid", 5, {2: 9, 3: 9}, since=FIRST)
    paper.configure(tariff=cheap_at(2), shiftable_loads=[PUMP])
    planned = paper.nights(2)[0].saving["after_wear"]
    paper.deliver(FIRST + 2 * DAY)
    paper.configure(tariff=cheap_at(20), shiftable_loads=[PUMP])

    result = again(paper.folder)

    assert result.schedule.index[result.schedule["load_pump_kw"] > 0].hour.tolist() == [20, 21]
    assert any("has passed" in warning for warning in result.warnings)
    paper.nights(2, FIRST + 2 * DAY)
    site = load_site(paper.folder)
    assert known_for(site, History.open(site), FIRST + 2 * DAY).measured["load"].to_numpy() == pytest.approx(5)
    assert paper.realised() == pytest.approx([8 * (0.3 - 0.1)] * 2)
    assert paper.scores()[FIRST].scores["planned_after_wear"] == planned


def test_the_next_day_starts_where_the_plan_in_force_ended(paper):
    paper.daily("load", 5)
    paper.configure(tariff={"import": 0.2}, battery=LOSSLESS | {"max_charge_kw": 0, "max_discharge_kw": 0})
    paper.night(FIRST, soc=0.3)
    paper.night(FIRST, soc=0.9)
    paper.night(FIRST, soc=0.9)
    paper.night(FIRST + DAY)
    assert (paper.summary(FIRST)["soc_initial"], paper.summary(FIRST + DAY)["soc_initial"]) == (0.9, 0.3)


def live(paper):
    """On the real clock, in a zone where it is about noon. Returns the site's today, and its settings."""
    zone = f"Etc/GMT{datetime.now(UTC).hour - 12:+}"
    now = pd.Timestamp.now(zone)
    paper.series = pd.DataFrame({"load": 5.0}, pd.date_range(end=now.floor("h"), periods=120, freq="h", name="time"))
    paper.configure(timezone=zone)
    paper.deliver(now.date() + 3 * DAY)
    return now.date(), {"timezone": zone, "shiftable_loads": [PUMP]}


def test_a_new_plan_is_in_force_for_what_is_left_of_its_day_and_all_of_tomorrow(paper):
    today, settings = live(paper)
    for hour in (2, 20):
        paper.configure(tariff=cheap_at(hour), **settings)
        for day in (today, today + DAY):
            gridahead.plan(paper.folder, date=day)
    assert [pump_hours(paper, day) for day in (today, today + DAY)] == [[2, 3, 20, 21], [20, 21]]


def test_a_replan_that_waits_for_another_run_plans_from_the_end_of_the_wait(paper, monkeypatch):
    paper.daily("load", 5)
    paper.configure(tariff={"import": 0.2})
    paper.night(FIRST)
    clock, asked = [at(FIRST, 9.9)], threading.Event()
    monkeypatch.setattr(gridahead.flows.replan, "checked_moment", lambda *_: (clock[-1], asked.set())[0])
    waiting = threading.Thread(target=gridahead.replan, args=[paper.folder])
    with site_lock(paper.folder):
        waiting.start()
        asked.wait()
        clock.append(at(FIRST, 11.1))
    waiting.join()
    assert pd.Timestamp(paper.summary(FIRST)["planned_from"]) == at(FIRST, 12)


@pytest.mark.parametrize(
    ("stated_kw", "used_kw"),
    [
        ([70, 70, 70, 70], [70, 70, 0, 5]),
        ([0, 0, 70, 70], [5, 5, 0, 5]),  # typed on the month's last day
        ([None, None, 70, 70], [0, 5]),  # and the first plan is for the 1st
        ([70, 70, 0, 40], [70, 70, 0, 40]),
    ],
)
def test_the_stated_peak_holds_for_the_month_in_which_a_plan_first_saw_it(paper, stated_kw, used_kw):
    paper.daily("load", 5)
    days = {FIRST + (number - 2) * DAY: kw for number, kw in enumerate(stated_kw) if kw is not None}
    for day, kw in days.items():
        paper.configure(tariff=with_peak(kw))
        paper.night(day)
    assert [paper.summary(day)["peak_so_far_kw"] for day in days] == used_kw


def test_a_backtest_does_not_take_a_stated_peak_into_another_month(paper, tmp_path):
    paper.daily("load", 5)
    paper.configure(tariff=with_peak(70))
    paper.night(FIRST + 4 * DAY)
    result = gridahead.backtest(paper.folder, first_day=FIRST - DAY, last_day=FIRST, out=tmp_path / "out")
    assert [month["peak_so_far_kw"] for month in result.summary["months"]] == [5, 70]


def test_plans_that_do_not_say_when_they_took_effect_are_told_by_their_files(paper):
    paper.daily("load", 5)
    for hour in (2, 20):
        paper.configure(tariff=cheap_at(hour), shiftable_loads=[PUMP])
        paper.night(FIRST)
    for path in paper.folder.glob("plans/**/plan.json"):
        path.write_text(
            json.dumps({key: value for key, value in json.loads(path.read_text()).items() if key != "in_force_from"})
        )
    assert pump_hours(paper, FIRST) == [2, 3]
    evening_s = at(FIRST, -1).timestamp()
    os.utime(paper.folder / "plans" / str(FIRST) / "plan.json", (evening_s, evening_s))
    assert pump_hours(paper, FIRST) == [20, 21]
