import numpy as np
import pandas as pd
import pytest

from gridahead import InputError

EQUATOR = {"location": {"latitude": 0, "longitude": 0}}


def warnings(folder, site=None, solar_settings=None, **columns):
    folder.series("a.csv", **columns)
    sources = {name: {"path": "data/a.csv", "column": name, "unit": "kW"} for name in columns}
    sources.get("solar", {}).update(solar_settings or {})
    folder.settings(site, **sources)
    return " ".join(folder.ingest().warnings)


@pytest.mark.parametrize(
    ("site", "hours", "words"), [(EQUATOR, 1, "after solar noon"), (EQUATOR, -7, "before"), (None, 7, "after")]
)
def test_solar_far_from_noon_suggests_a_wrong_time_zone(folder, load_kw, solar_kw, site, hours, words):
    said = warnings(folder, site, load=load_kw, solar=np.roll(solar_kw, hours))
    assert words in said
    assert "wrong time zone" in said


def test_an_array_that_faces_west_is_no_wrong_time_zone(folder, load_kw, solar_kw):
    assert warnings(folder, EQUATOR, load=load_kw, solar=solar_kw * np.where(np.arange(240) % 24 < 12, 0.3, 1)) == ""


def test_five_megawatts_on_a_five_kilowatt_array_is_an_error_that_suggests_the_unit(folder, load_kw, solar_kw):
    with pytest.raises(InputError, match=r"data\.solar: .* `rating_kw` is 5\. They look like W"):
        warnings(folder, solar_settings={"rating_kw": 5}, load=load_kw, solar=solar_kw * 1000)


def test_the_same_file_in_watts_and_in_kilowatts_gives_the_same_history(folder, load_kw):
    folder.series("a.csv", kW=load_kw, W=load_kw * 1000)
    histories = []
    for column in ("kW", "W"):
        folder.settings(load={"path": "data/a.csv", "column": column})
        histories.append(folder.measured())
    pd.testing.assert_series_equal(*histories, rtol=1e-12)


def test_a_load_far_above_the_grid_limit_suggests_the_unit(folder, load_kw):
    with pytest.raises(InputError, match=r"far beyond the grid's limit\. They look like W or Wh"):
        warnings(folder, {"grid": {"max_import_kw": 50}}, load=load_kw * 1000)


def test_one_file_in_another_unit_is_noticed(folder, load_kw):
    folder.series("a.csv", kw=load_kw)
    folder.series("b.csv", "2024-01-11", kw=load_kw * 1000)
    assert "1,000 times another's" in " ".join(folder.ingest().warnings)


def test_a_negative_load_is_refused(folder, load_kw):
    with pytest.raises(InputError, match="Set `scale: -1`"):
        warnings(folder, load=-load_kw)


def test_negative_solar_suggests_the_sign(folder, load_kw, solar_kw):
    assert "set `scale: -1`" in warnings(folder, load=load_kw, solar=-solar_kw)


@pytest.mark.parametrize("turned", ["grid", "battery", None])
def test_the_meter_with_the_wrong_sign_is_named(folder, load_kw, solar_kw, turned):
    battery = 30 * np.sin(np.arange(240) / 2)
    meters = {"grid": load_kw - solar_kw + battery, "battery": battery, "solar": solar_kw}
    said = warnings(folder, **{name: -kw if name == turned else kw for name, kw in meters.items()})
    assert said.startswith(f"data.{turned}: the load comes out negative") if turned else said == ""


@pytest.mark.parametrize(
    ("last", "words"), [(0, "every reading since 2024-01-07 18:00 is 0"), (np.nan, "3 days before")]
)
def test_a_dead_sensor_is_reported(folder, load_kw, solar_kw, last, words):
    solar_kw[168:] = last
    assert words in warnings(folder, load=load_kw, solar=solar_kw)


def test_an_inverter_that_sleeps_gives_zero_at_night_but_a_lost_day_stays_missing(folder, load_kw, solar_kw):
    logged = np.where(solar_kw > 0, solar_kw, np.nan)
    logged[96:120] = np.nan
    logged[28] = 0
    warnings(folder, load=load_kw, solar=logged)
    expected = solar_kw.copy()
    expected[:6] = expected[90:126] = np.nan
    np.testing.assert_array_equal(folder.measured("solar"), expected)
    assert "logs nothing at night" in "\n".join(folder.ingest().lines())
