import datetime
import shutil
from zoneinfo import ZoneInfo

import pandas as pd
import pytest

from gridahead.common.errors import InputError
from gridahead.site.loading import load_site
from gridahead.studies.demo.campus import create_demo_site

DAY = datetime.date(2025, 9, 24)


@pytest.fixture(scope="module")
def campus(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    assert create_demo_site(folder, DAY) == DAY
    return folder


@pytest.fixture
def copy(campus, tmp_path):
    return shutil.copytree(campus, tmp_path / "demo")


def table(folder, name):
    return pd.read_csv(folder / "data" / f"simulated_{name}.csv", index_col="time", parse_dates=True)


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_campus_says_it_is_simulated_and_has_every_lever(campus):
    site = load_site(campus)
    assert "Simulated" in site.name
    assert site.battery
    assert site.shiftable_loads
    assert site.sheddable_loads
    assert site.grid.outages[0].begins.date() == DAY


def test_four_months_of_five_minute_readings_end_at_the_issue_time_and_have_gaps(campus):
    meters = table(campus, "meters")
    assert (meters.index[0], meters.index[-1]) == (pd.Timestamp("2025-05-25"), pd.Timestamp("2025-09-23 21:55"))
    assert 0.98 < len(meters) / (122 * 288 - 24) < 0.999
    assert table(campus, "forecast").index[-1] == pd.Timestamp("2025-09-24 23:00")


def test_the_load_follows_the_working_week_and_solar_the_sun(campus):
    meters = table(campus, "meters")
    afternoon = meters["load_kw"].between_time("14:00", "15:00")
    by_weekday = afternoon.groupby(afternoon.index.day_of_week).median()
    assert 100 < by_weekday[6] < 200 < 300 < by_weekday[2] < 500
    by_hour = meters["solar_kw"].groupby(meters.index.hour).mean()
    assert by_hour.idxmax() in (11, 12)
    assert by_hour[[*range(5), *range(19, 24)]].max() == 0


def test_the_weather_forecast_is_useful_but_not_perfect(campus):
    measured = table(campus, "station")["irradiance"].resample("h").mean().between_time("8:00", "16:00")
    error = (table(campus, "forecast")["irradiance"] - measured).dropna()
    assert 0.1 < error.abs().mean() / measured.mean() < 0.3


def test_a_second_run_changes_nothing(campus, copy):
    create_demo_site(copy, DAY)
    assert contents(copy) == contents(campus)


def test_an_old_campus_is_renewed_for_tomorrow(copy):
    today = datetime.datetime.now(ZoneInfo("Asia/Colombo")).date()
    day = create_demo_site(copy)
    assert (day - today).days in (1, 2)  # midnight may pass meanwhile
    assert load_site(copy).grid.outages[0].begins.date() == day == table(copy, "forecast").index[-1].date()


def test_an_edited_campus_is_kept_with_its_day(copy):
    settings = copy / "site.yaml"
    settings.write_text(settings.read_text().replace("capacity_kwh: 600", "capacity_kwh: 900"))
    before = contents(copy)
    assert create_demo_site(copy) == DAY
    assert contents(copy) == before


@pytest.mark.parametrize(("target", "message"), [(".", "not the demo's"), ("site.yaml", "is a file")])
def test_a_users_own_site_is_never_overwritten(tmp_path, target, message):
    (tmp_path / "site.yaml").write_text("timezone: UTC\n")
    before = contents(tmp_path)
    with pytest.raises(InputError, match=message):
        create_demo_site(tmp_path / target)
    assert contents(tmp_path) == before
