"""The refusals are worded as in Open-Meteo's source."""

import json
import time

import pandas as pd
import pytest

import gridahead
from gridahead.cli.main import main
from gridahead.common.locks import if_idle
from gridahead.flows.ingest import ingest_what_can_be_read
from gridahead.site.loading import load_site
from tests.data.live.open_meteo_server import fetch_at, seen_for
from tests.flows.workshop import local


def refusal(status, reason, **headers):
    return lambda request: (status, json.dumps({"error": True, "reason": reason}).encode(), headers)


MINUTE = refusal(429, "Minutely API request limit exceeded. Please try again in one minute.")
HOUR = refusal(429, "Hourly API request limit exceeded. Please try again in the next hour.")
DAY = refusal(429, "Daily API request limit exceeded. Please try again tomorrow.", **{"Retry-After": "5"})
CHEAPEST_PLAN = refusal(403, "This API endpoint requires the API Professional or Enterprise plan")
FIRST_BACKFILLED, ALL_BACKFILLED = local("2025-07-26"), local("2025-04-09")


@pytest.fixture
def folder(site):
    """Its first ingest makes four requests: one for the forecast, and three for the past."""
    return site({"cloud_cover": "open-meteo", "temperature": "open-meteo"}, backfill_days=200)


@pytest.fixture
def waits(meteo, folder, monkeypatch):
    """Every wait, with whether the site was free meanwhile. It moves the service's clock on, and takes no time."""
    noted, really_sleep = [], time.sleep

    def sleep(seconds):
        if seconds < 1:  # a library's own
            return really_sleep(seconds)
        with if_idle(folder) as idle:
            noted.append((seconds, idle))
        meteo.answer.now += pd.Timedelta(seconds=seconds)
        return None

    monkeypatch.setattr("gridahead.data.live.download.time", time)
    monkeypatch.setattr(time, "sleep", sleep)
    return noted


def night(folder):
    return ingest_what_can_be_read(load_site(folder)).warnings


def backfilled_from(folder):
    return seen_for(folder, 26).dropna().index[0]


@pytest.mark.parametrize("run", [night, lambda folder: gridahead.ingest(folder).warnings])
def test_the_minutes_limit_is_waited_out(meteo, folder, waits, run):
    meteo.faults = [meteo.answer, meteo.answer, MINUTE]
    assert run(folder) == []
    assert ([seconds for seconds, _ in waits], backfilled_from(folder)) == ([61], ALL_BACKFILLED)


@pytest.mark.parametrize(
    ("limit", "seconds"),
    [
        (HOUR, 60 * 60 - 20 + 60),  # from 22:00:20 until a minute after 23:00
        (refusal(429, "Hourly API request limit exceeded.", **{"Retry-After": "900"}), 900),
        (refusal(200, "Hourly API request limit exceeded."), 3640),
    ],
)
@pytest.mark.parametrize("answered", [0, 2])
def test_ingest_waits_out_the_hours_limit_and_leaves_the_site_free(
    meteo, folder, waits, capsys, limit, seconds, answered
):
    meteo.faults = [*[meteo.answer] * answered, limit]
    assert main(["ingest", str(folder)]) == 0
    out, err = capsys.readouterr()
    assert (waits, backfilled_from(folder)) == ([(seconds, True)], ALL_BACKFILLED)
    assert ("Waiting" in err, "Warning" in err, "read 1 file" in out) == (True, False, True)
    assert sum("start_date=2025-07-25" in asked.path for asked in meteo.asked) == 1


def test_ingest_does_not_wait_for_ever(meteo, folder, waits):
    meteo.faults = [meteo.answer, *[HOUR] * 50]
    meteo.answer.now = local("2025-10-25 09:00")
    assert "hourly limit" in gridahead.ingest(folder).warnings[0]
    assert 2 * 3600 < sum(seconds for seconds, _ in waits) < 4 * 3600


@pytest.mark.parametrize(
    ("limit", "run"), [(HOUR, night), (DAY, night), (DAY, lambda at: gridahead.ingest(at).warnings)]
)
def test_a_limit_that_is_not_waited_for_keeps_the_progress_for_a_later_run(meteo, folder, waits, limit, run):
    meteo.faults = [meteo.answer, meteo.answer, limit]
    [warning] = run(folder)
    assert ("limit" in warning, waits, len(meteo.asked), backfilled_from(folder)) == (True, [], 3, FIRST_BACKFILLED)
    assert (run(folder), len(meteo.asked), backfilled_from(folder)) == ([], 5, ALL_BACKFILLED)


def test_a_night_waits_only_a_few_minutes_in_all(meteo, folder, waits):
    meteo.faults = [MINUTE, meteo.answer] * 4
    assert "limit" in night(folder)[0]
    assert sum(seconds for seconds, _ in waits) <= 200


def test_a_night_with_no_forecast_yet_asks_once(meteo, folder, waits):
    meteo.faults = [DAY] * 5
    assert ("daily limit" in night(folder)[0], len(meteo.asked)) == (True, 1)


@pytest.mark.parametrize(
    "fault",
    [
        refusal(200, "The service is overloaded"),
        lambda request: (200, b'{"hourly": {"ti' + b"Unexpected error while streaming data: timeoutReached", {}),
    ],
)
def test_an_error_that_comes_with_status_200_is_tried_again(meteo, folder, fault):
    meteo.faults = [fault, meteo.answer, fault]
    assert (gridahead.ingest(folder).warnings, backfilled_from(folder)) == ([], ALL_BACKFILLED)


def test_a_key_that_cannot_backfill_is_named_and_tried_once_a_day(meteo, folder, monkeypatch):
    monkeypatch.setenv("GRIDAHEAD_OPEN_METEO_KEY", "cheap")
    meteo.faults = [lambda request: (CHEAPEST_PLAN if "start_date" in request.path else meteo.answer)(request)] * 20
    for at, backfill_requests in {"25 22:00": 1, "25 22:10": 0, "26 12:00": 0, "26 22:30": 1}.items():
        [warning] = fetch_at(meteo, folder, f"2025-10-{at}")
        assert all(words in warning for words in ("does not include past forecasts", "Professional", "backfill_days"))
        assert sum("start_date" in asked.path for asked in meteo.asked) == backfill_requests
    monkeypatch.setenv("GRIDAHEAD_OPEN_METEO_KEY", "dear")
    meteo.faults = []
    assert fetch_at(meteo, folder, "2025-10-26 22:40") == []
