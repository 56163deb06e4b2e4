from datetime import timedelta

import pytest

import gridahead
from gridahead.data.live.download import Downloads
from gridahead.data.live.open_meteo import Service
from gridahead.data.live.refusals import DownloadError
from gridahead.site.loading import load_site
from tests.data.live.open_meteo_server import fetch_at, seen_for
from tests.flows.workshop import FIRST_DAY, local, said


def test_each_hour_of_a_25_hour_day_gets_its_own_mean_in_our_units(meteo, site):
    folder = site()
    assert gridahead.ingest(folder).warnings == []
    day = seen_for(folder, 26).loc["2025-10-26"]
    assert len(day.dropna()) == 25
    # The hour from 10:00 UTC: radiation is stamped at its end, and the temperature holds at 10:00 and 11:00.
    hour = day.loc[local("2025-10-26 11:00")]
    assert (hour["irradiance"], hour["temperature"], hour["wind_speed"]) == (110, 10.5, 5)
    assert (meteo.asked[0].query["latitude"], len(meteo.asked)) == ("52.5", 2)


def test_training_sees_for_each_day_the_last_forecast_from_before_its_issue_time(meteo, site):
    folder = site({"cloud_cover": "open-meteo"})
    for time in ("21 15:00", "21 22:00:20", "22 09:00", "22 19:00", "22 23:30", "24 22:05"):
        fetch_at(meteo, folder, f"2025-10-{time}")
    runs = seen_for(folder, 25)["cloud_cover"]
    backfilled = [31] * 22 + [32] * 2  # for a day's last hours, the run of the day before came too late
    assert [list(runs.loc[f"2025-10-{day}"]) for day in range(20, 26)] == [
        backfilled,
        backfilled,
        [22] * 24,
        [19] * 24,  # not 23:30's
        [31] * 22 + [23, 32],  # its night was missed; at 22:00, 23:30's is newer than the run of two days before
        [22] * 24,
    ]


def test_a_night_makes_one_request_and_a_run_soon_after_it_none(meteo, site):
    folder, requests = site(), []
    for time in ("24 22:00:05", "25 22:00:05", "25 22:40", "26 12:00"):
        fetch_at(meteo, folder, f"2025-10-{time}")
        requests.append(len(meteo.asked))
    assert requests == [2, 1, 0, 1]


def test_a_backfill_that_fails_goes_on_where_it_stopped_until_the_archive_ends(meteo, site):
    folder = site({"cloud_cover": "open-meteo"}, backfill_days=1000)
    meteo.faults = [meteo.answer, meteo.answer, *[lambda request: (503, b"", {})] * 3]
    assert "past forecasts are missing" in fetch_at(meteo, folder, "2025-10-25 22:01")[0]
    assert seen_for(folder, 26).first_valid_index() == local("2025-07-26")
    assert (fetch_at(meteo, folder, "2025-10-25 22:02"), len(meteo.asked)) == ([], 3)
    assert seen_for(folder, 26).loc["2025-03-01":].notna().all(axis=None)
    assert seen_for(folder, 26).first_valid_index() == local("2025-03-01")


def test_a_null_leaves_the_earlier_forecast_or_a_gap_and_never_a_zero(meteo, site):
    folder = site({"cloud_cover": "open-meteo", "irradiance": "open-meteo"}, backfill_days=0)
    meteo.answer.is_null = lambda name, at: (name == "shortwave_radiation") & (at == local("2025-10-26 12:00"))
    fetch_at(meteo, folder, "2025-10-25 09:00")
    meteo.answer.is_null = lambda name, at: at >= local("2025-10-26 10:00")
    fetch_at(meteo, folder, "2025-10-25 22:00")
    day = seen_for(folder, 26).loc["2025-10-26 07:00":]
    assert list(day["cloud_cover"]) == [22] * 2 + [9] * 15
    assert list(day.index[day["irradiance"].isna()]) == [local("2025-10-26 11:00")]


@pytest.mark.parametrize(
    ("status", "body", "words"),
    [
        (400, b'{"error": true, "reason": "Latitude must be in range"}', "Latitude must be in range"),
        (429, b'{"error": true, "reason": "Daily API request limit exceeded"}', "daily limit"),
        (200, b"<html>Sign in to this network</html>", "holds no hourly"),
        (200, b'{"hourly": {"time": [0, 3600], "cloud_cover": [1]}}', "holds no hourly"),
    ],
)
def test_when_it_fails_the_forecast_of_the_night_before_is_used_with_a_warning(meteo, site, status, body, words):
    fetch_at(meteo, folder := site({"cloud_cover": "open-meteo"}), "2025-10-24 22:00")
    meteo.faults = [lambda request: (status, body, {})] * 3
    [warning] = fetch_at(meteo, folder, "2025-10-25 22:00")
    assert (words in warning, "Only earlier forecasts" in warning) == (True, True)
    assert list(seen_for(folder, 26).loc["2025-10-26", "cloud_cover"]) == [22] * 25


def test_a_new_location_drops_the_old_places_forecasts(meteo, site):
    fetch_at(meteo, site(), "2025-10-24 21:00")
    fetch_at(meteo, folder := site(location=(48.1, 11.6)), "2025-10-25 22:00")
    assert set(seen_for(folder, 26).loc["2025-10-25", "cloud_cover"]) == {31, 32}


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"location": None}, "needs the site's `location`"),
        ({"forecast": {"irradiance": {"path": "open-meteo", "scale": 2}}}, "under `data.open_meteo`"),
        ({"host": "127.0.0.1/v1?apikey=1"}, "no query"),
    ],
)
def test_wrong_settings_are_refused(site, settings, words):
    with pytest.raises(gridahead.InputError, match=words):
        load_site(site(**settings))


@pytest.mark.parametrize(("key", "prefix"), [("", ""), ("k", "customer-")])
def test_a_key_chooses_the_paid_hosts(site, monkeypatch, key, prefix):
    class Unsent(Downloads):
        def get(self, address, headers):
            raise DownloadError(address)

    monkeypatch.setenv("GRIDAHEAD_OPEN_METEO_KEY", key)
    service = Service(load_site(site(host=None)), Unsent())
    with pytest.raises(DownloadError, match=rf"^https://{prefix}api\.open-meteo\.com/v1/forecast\?"):
        service.forecast("irradiance", 0)
    with pytest.raises(DownloadError, match=rf"^https://{prefix}previous-runs-api\.open-meteo\.com/v1/forecast\?"):
        service.previous_runs("irradiance", FIRST_DAY, FIRST_DAY)


def test_a_night_outlasts_its_failure_and_the_key_is_in_no_file(meteo, workshop, monkeypatch):
    monkeypatch.setenv("GRIDAHEAD_OPEN_METEO_KEY", "s3cret")
    live = {"weather_forecast": {"irradiance": "open-meteo"}, "open_meteo": {"host": meteo.address, "backfill_days": 0}}
    workshop.configure(data=workshop.settings()["data"] | live)
    meteo.answer.now = local(f"{FIRST_DAY} 22:00:30")
    meteo.faults = [lambda request: (400, b'{"error": true, "reason": "The key s3cret has expired"}', {})]
    without = workshop.night(FIRST_DAY + timedelta(1), weather=False)
    assert (said(without, "has expired"), said(without, "typical weather")) == (True, True)
    assert without.schedule["solar_kw"].max() > 1
    assert not said(workshop.night(FIRST_DAY + timedelta(1), weather=False), "typical weather")
    assert meteo.asked[-1].query["apikey"] == "s3cret"
    assert not [name for name, content in workshop.files(".").items() if b"s3cret" in content]
