"""What cannot be true is set aside with its cause, and real extremes stay."""

import numpy as np
import pandas as pd
import pytest

from gridahead import InputError
from gridahead.data.live.bounds import PlannedSizes, bounds_of
from gridahead.data.live.sensors import Sensor
from gridahead.data.mistakes import doubts_at
from gridahead.data.soc import live_readings
from gridahead.site.loading import load_site

BATTERY = {"battery": {"capacity_kwh": 10, "max_charge_kw": 5, "max_discharge_kw": 5}}
END = pd.Timestamp("2024-01-11", tz="UTC")


def known(folder, site=None, settings=None, **columns):
    folder.series("a.csv", **columns)
    units = {name: "per_kWh" if "price" in name else "kW" for name in columns}
    sources = {name: {"path": "data/a.csv", "column": name, "unit": unit} for name, unit in units.items()}
    sources[list(columns)[-1]] |= settings or {}
    folder.settings(site, **sources)
    return folder.history().known_at(END, END)


def missing(series):
    return np.flatnonzero(series.isna()).tolist()


@pytest.fixture
def price():
    return (0.1 + 0.03 * np.sin(np.arange(240) / 3)).round(4)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda kw: np.resize([0.02, -0.01, 0.03, 0.01], len(kw)), "sensor may be dead"),
        (lambda kw: np.resize([0.02, 0.01, 0.03], len(kw)), "sensor be dead"),
        (lambda kw: kw * 0, "sensor may be dead"),
        (lambda kw: kw * 1000, "unit may have changed"),
        (lambda kw: kw / 1000, "unit may have changed"),
    ],
)
def test_a_load_that_dies_or_changes_its_unit_is_set_aside_with_a_warning(folder, load_kw, change, words):
    load_kw[150:] = change(load_kw[150:])
    data = known(folder, load=load_kw)
    assert missing(data.measured["load"]) == list(range(150, 240))
    (warning,) = data.warnings
    assert words in warning
    assert "from 2024-01-07 06:00" in warning
    assert warning in folder.ingest().warnings


@pytest.mark.parametrize("factor", [0.03, 0.3, 12])
def test_a_holiday_and_a_new_tenant_stay(folder, load_kw, factor):
    load_kw[150:] *= factor
    data = known(folder, load=load_kw)
    assert (missing(data.measured["load"]), data.warnings) == ([], [])


def test_a_trusted_series_is_held_to_physics_alone(folder, load_kw):
    load_kw[150:], load_kw[10] = 0, -3
    assert missing(known(folder, settings={"trusted": True}, load=load_kw).measured["load"]) == [10]


@pytest.mark.parametrize(
    ("rows", "change"),
    [
        (slice(192, 240), lambda price: price * 0),
        (slice(96, 120), lambda price: price * 0),
        (slice(230, 240), lambda price: price * 0),
        (slice(216, 240), lambda price: price * 1000),
        (slice(216, 240), lambda price: price / 1000),
        (slice(216, 240), lambda price: price * 100),
        (slice(220, 221), lambda price: 9999),
    ],
)
def test_prices_that_cannot_be_true_are_set_aside(folder, load_kw, price, rows, change):
    price[rows] = change(price[rows])
    data = known(folder, settings={"offset": 0.05}, load=load_kw, import_price=price)
    assert missing(data.prices["import_price"]) == list(range(240))[rows]


@pytest.mark.parametrize(
    ("rows", "value"), [(slice(210, 214), 16.6), (slice(200, 240), 9), (slice(225, 235), 0), (slice(225, 235), -0.5)]
)
def test_a_price_spike_and_a_sunny_day_at_zero_stay(folder, load_kw, price, rows, value):
    price[rows] = value
    np.testing.assert_allclose(known(folder, load=load_kw, import_price=price).prices["import_price"], price)


def test_a_price_that_is_always_zero_stays(folder, load_kw):
    assert missing(known(folder, load=load_kw, export_price=np.zeros(240)).prices["export_price"]) == []


def test_a_price_without_a_unit_is_a_question_unless_the_currency_settles_it(folder, load_kw, price):
    guessed = {"settings": {"unit": None}, "load": load_kw, "import_price": price * 400}
    with pytest.raises(InputError, match="Set `unit` to one of: per_kWh, per_MWh"):
        known(folder, {"currency": "EUR"}, **guessed)
    np.testing.assert_allclose(known(folder, {"currency": "LKR"}, **guessed).prices["import_price"], price * 400)


def test_a_stated_price_that_no_market_charges_is_refused(folder, load_kw, price):
    with pytest.raises(InputError, match="which no market charges"):
        known(folder, {"currency": "EUR"}, load=load_kw, import_price=price * 1000)


def test_a_forecast_of_no_light_at_all_is_a_placeholder(folder, load_kw, solar_kw):
    folder.series("a.csv", kw=load_kw, ghi=np.where(np.arange(240) < 216, solar_kw * 150, 0))
    folder.settings(
        load={"path": "data/a.csv", "column": "kw"},
        weather_forecast={"irradiance": {"path": "data/a.csv", "column": "ghi"}},
    )
    assert missing(folder.history().known_at(END, END).weather_forecast["irradiance"]) == list(range(210, 240))


def test_solar_that_reads_zero_while_the_site_exports_is_set_aside(folder, load_kw, solar_kw):
    solar_kw *= 20
    data = known(folder, grid=load_kw - solar_kw, solar=np.where(np.arange(240) < 192, solar_kw, 0))
    assert missing(data.measured["solar"]) == missing(data.measured["load"]) == list(range(186, 240))
    assert "while the site exports" in data.warnings[0]


def test_solar_that_shines_at_midnight_is_set_aside_for_those_days(folder, load_kw, solar_kw):
    solar_kw[205:] = 4 + load_kw[205:] / 100
    data = known(folder, {"location": {"latitude": 0, "longitude": 0}}, load=load_kw, solar=solar_kw)
    assert missing(data.measured["solar"]) == list(range(192, 240))
    assert "solar power at midnight" in data.warnings[0]


def test_a_pump_beside_a_small_standby_load_stays(folder, load_kw):
    is_pumping = np.isin(np.arange(240) // 12, [3, 9, 15, 19])
    assert missing(known(folder, load=load_kw * np.where(is_pumping, 3, 0.005)).measured["load"]) == []


def test_a_plan_is_told_what_ingest_doubts(folder, load_kw, solar_kw):
    solar_kw[168:] = 0
    data = known(folder, load=load_kw, solar=solar_kw)
    assert doubts_at(folder.history(), data) == folder.ingest().warnings != []


def test_solar_under_snow_stays(folder, load_kw, solar_kw):
    solar_kw[192:] = 0
    assert missing(known(folder, grid=load_kw - 20 * solar_kw, solar=20 * solar_kw).measured["solar"]) == []


def test_meters_that_do_not_add_up_are_named(folder, load_kw, solar_kw):
    known(folder, load=load_kw, solar=solar_kw, grid=(load_kw - solar_kw) / 1000)
    assert "do not add up" in " ".join(folder.ingest().warnings)


def test_a_battery_meter_cannot_show_far_more_than_the_battery_can_do(folder, load_kw):
    battery_kw = np.where(np.arange(240) == 230, 4000, np.sin(np.arange(240)))
    data = known(folder, BATTERY, load=load_kw, battery=battery_kw)
    assert missing(data.meters["battery"]) == [230]
    assert "beyond the battery's power" in data.warnings[0]


def soc_of(folder, rows):
    folder.write("a.csv", rows)
    folder.settings(BATTERY, load={"path": "data/a.csv"}, soc={"path": "data/a.csv", "column": "soc", "unit": "%"})
    readings, warnings = live_readings(load_site(folder.path), END)
    return [reading.value for reading in readings.values()], " ".join(warnings)


@pytest.mark.parametrize(("last", "words"), [([0] * 5, "has jumped"), ([655], "cannot be true"), ([58, 3], "jumped")])
def test_an_soc_that_the_battery_cannot_have_reached_is_set_aside(folder, last, words):
    times = pd.date_range(end=END, periods=len(last) + 2, freq="5min")
    rows = "".join(f"{time},{soc}\n" for time, soc in zip(times, [60, 58, *last], strict=True))
    socs, said = soc_of(folder, f"time,soc\n{rows}")
    assert socs == [0.58]
    assert words in said


@pytest.mark.parametrize(("last_row", "socs"), [("2024-01-10T23:58Z", [0.1]), ("2024-01-09T12:00Z", [])])
def test_an_soc_that_is_logged_on_change_holds_while_its_log_goes_on(folder, last_row, socs):
    rows = f"soc,20,2024-01-09T07:00Z\nsoc,10,2024-01-09T08:00Z\nload,1,{last_row}\n"
    assert soc_of(folder, f"entity_id,state,last_changed\n{rows}")[0] == socs


@pytest.mark.parametrize(("name", "values", "is_believed"), [
    ("load", [0.012], False), ("load", [1.2], True), ("soc", [0.0055], False), ("soc", [0.02, 0.0055], True)
])  # fmt: skip
def test_a_live_reading_in_too_small_a_unit_is_not_believed(folder, name, values, is_believed):
    folder.settings(BATTERY, load={"path": "live"})
    bounds, sensor = bounds_of(load_site(folder.path), PlannedSizes(30, 0, 8))[name], Sensor()
    for value in values:
        sensor.hear(value, 0, bounds)
    assert (sensor.fault(0, bounds) is None) == is_believed
