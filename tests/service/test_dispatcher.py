"""The dispatcher on a made-up clock, while Prefect does not answer."""

import os
import socket
import subprocess
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings, strategies as st

import gridahead
from gridahead.flows.orchestration.days import day_to_plan, due_day
from gridahead.service import dispatcher
from gridahead.service.served import Service, sites_by_id
from gridahead.service.timetable import Job, cron
from gridahead.site.settings import Site
from tests.service.shed import ZONE, configure_shed, make_shed

BERLIN = ZoneInfo("Europe/Berlin")


def at(day, hour, minute=0):
    return datetime(2025, 10, day, hour, minute, tzinfo=BERLIN)


@pytest.fixture
def watch(tmp_path, monkeypatch):
    """Returns `tick(now)`, which gives the nights that it started. They end at once, with no plan."""
    from prefect.settings import PREFECT_API_URL, PREFECT_CLIENT_MAX_RETRIES, temporary_settings

    started = []

    def start_child(module, orders):
        started.append((orders["site_id"], orders["day"].day))
        (process := subprocess.Popen(["false"])).wait()
        return process

    def tick(now):
        started.clear()
        running.tick(now)
        return list(started)

    monkeypatch.setattr(dispatcher, "start_child", start_child)
    sites = sites_by_id(make_shed(tmp_path / name, timezone="Europe/Berlin") for name in "ab")
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        dead = {PREFECT_API_URL: f"http://127.0.0.1:{held.getsockname()[1]}/api", PREFECT_CLIENT_MAX_RETRIES: 0}
        with temporary_settings(dead):
            service = Service(sites=sites, home=tmp_path, token="", owns_prefect=False)
            tick.dispatcher = running = dispatcher.Dispatcher(service, at(25, 9))
            yield tick


def publish(folder, day, made):
    summary = folder / "plans" / f"2025-10-{day}" / "plan.json"
    summary.parent.mkdir(parents=True)
    summary.touch()
    os.utime(summary, (made.timestamp(), made.timestamp()))


def test_nights_go_ahead_without_prefect_one_at_a_time_and_on_the_clock_after_its_change(watch, tmp_path):
    for name in "ab":
        publish(tmp_path / name, 26, made=at(25, 22, 1))
    assert watch(datetime(2025, 10, 26, 20, 59, tzinfo=UTC)) == []
    assert watch(datetime(2025, 10, 26, 21, 0, tzinfo=UTC)) == [("a", 27)]
    publish(tmp_path / "a", 27, made=at(26, 22, 0))
    assert watch(at(26, 22, 1)) == [("b", 27)]


def test_a_plan_made_by_hand_in_the_afternoon_does_not_stand_in_for_the_night(watch, tmp_path):
    publish(tmp_path / "a", 26, made=at(25, 22, 1))
    publish(tmp_path / "b", 26, made=at(25, 15))
    assert watch(at(25, 23)) == [("b", 26)]


def test_a_failing_night_is_tried_ever_more_rarely_and_at_once_when_site_yaml_is_edited(watch, tmp_path):
    publish(tmp_path / "b", 25, made=at(24, 22, 1))
    tried = [minute for minute in (0, 1, 2, 3, 12, 13, 14, 73, 74, 75) if watch(at(25, 9) + timedelta(minutes=minute))]
    assert tried == [0, 2, 13, 74]  # each failure is seen a minute on; then come pauses of 1, 10 and 60
    configure_shed(tmp_path / "a", timezone="Europe/Berlin", name="mended")
    assert watch(at(25, 11)) == [("a", 25)]


def test_a_tune_that_runs_past_its_limit_is_ended_and_counts_as_failed(tmp_path, watch):
    running = watch.dispatcher
    process = subprocess.Popen(["sleep", "600"], start_new_session=True)
    running.running.append(dispatcher.Running(Job("a", "tune", date(2025, 10, 25)), process, since=at(25, 9)))
    watch(at(25, 20, 59))
    assert process.poll() is None
    watch(at(25, 21, 1))
    [failure] = [run for run in gridahead.status(tmp_path / "a").failures if run.command == "tune"]
    assert (process.poll(), "time limit of 12 hours" in failure.error) == (-9, True)


@pytest.mark.parametrize(("issue_time", "expected"), [("21:45", "45 21 * * *"), ("24:00", "0 0 * * *")])
def test_the_nights_cron_line_is_the_issue_time(issue_time, expected):
    assert cron(Site(timezone="UTC", issue_time=issue_time), "nightly") == expected


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.dates(date(2025, 1, 1), date(2026, 1, 1)), st.sampled_from(["Europe/Berlin", "Pacific/Auckland"]))
def test_tomorrow_falls_due_at_the_issue_time(day, zone):
    site, issued = Site(timezone=zone), datetime(day.year, day.month, day.day, 22, tzinfo=ZoneInfo(zone))
    assert (due_day(site, issued - timedelta(seconds=1)), due_day(site, issued)) == (day, day + timedelta(days=1))


def test_a_workers_night_that_starts_after_midnight_plans_the_day_that_has_begun():
    site, now = Site(timezone=ZONE.key), datetime.now(ZONE)
    assert day_to_plan(site, now) == now.date() + timedelta(days=1)
    assert day_to_plan(site, now - timedelta(hours=14)) == now.date()
