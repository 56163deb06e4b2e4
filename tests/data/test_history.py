import shutil

import numpy as np
import pandas as pd
import pytest

from gridahead.data.history import History
from gridahead.data.ingest import ingest
from gridahead.site.loading import load_site


def meters(*names):
    return {name: {"path": "data/a.csv", "column": name, "unit": "kW"} for name in names}


def assert_same(one, other):
    for part in ("measured", "weather", "weather_forecast", "prices"):
        pd.testing.assert_frame_equal(getattr(one, part), getattr(other, part), check_exact=True)


def test_later_readings_do_not_bear_on_cleaning(folder, load_kw):
    load_kw[117] = 300  # a spike, unless one knows that such loads become usual
    load_kw[118:] *= 15
    issued_at, until = pd.Timestamp("2024-01-05 22:00Z"), pd.Timestamp("2024-01-07 00:00Z")
    folder.series("a.csv", kw=load_kw[:118])
    cut = folder.history().known_at(issued_at, until)
    folder.series("a.csv", kw=load_kw)
    assert_same(cut, folder.history().known_at(issued_at, until))
    assert np.isnan(cut.measured["load"].iloc[117])
    assert folder.measured().iloc[117] == 300


def test_a_counter_and_a_sleeping_inverter_cut_off_at_the_issue_time_know_the_same(folder, load_kw, solar_kw):
    counts, logged = 900 + np.r_[0, load_kw[:-1].cumsum()], np.where(solar_kw > 0, solar_kw, np.nan)
    folder.settings(**{name: {"path": "data/a.csv", "column": name, "unit": "kWh"} for name in ("grid", "solar")})
    known = []
    for rows in (119, 240):
        folder.series("a.csv", grid=counts[:rows], solar=logged[:rows])
        known.append(folder.history().known_at(pd.Timestamp("2024-01-05 22:00Z"), pd.Timestamp("2024-01-07T00:00Z")))
    assert_same(*known)
    assert known[0].measured["load"].iloc[-1] == pytest.approx(load_kw[117])


def test_a_measured_site_cut_off_at_the_issue_time_knows_the_same(shared_data, tmp_path):
    issued_at, until = (pd.Timestamp(time, tz="Asia/Bangkok") for time in ("2024-02-20 22:00", "2024-02-22"))
    known = []
    for cut in (False, True):
        copy = shutil.copytree(shared_data / "sites/bangkok-5min", tmp_path / str(cut), copy_function=shutil.copyfile)
        copy.chmod(0o755)
        for path in copy.rglob("*.csv") if cut else ():
            end = "2024-02-22" if path.name.startswith("NWP") else "2024-02-20 22:00"
            header, *rows = path.read_text().splitlines(keepends=True)
            path.write_text(header + "".join(row for row in rows if row < end))
        ingest(site := load_site(copy))
        known.append(History.open(site).known_at(issued_at, until))
    assert_same(*known)
    assert known[0].measured.dropna().index[-1] == issued_at - pd.Timedelta("15min")


def test_the_load_is_what_grid_solar_and_battery_leave(folder):
    folder.series("a.csv", grid=[5, -2, 9, 4], solar=[1, 8, 0, None], battery=[-1, 3, 2, 0])
    folder.settings(**meters("grid", "solar", "battery"))
    np.testing.assert_array_equal(folder.measured(), [7, 3, 7, np.nan])


def test_a_grid_meter_alone_gives_the_net_load(folder):
    folder.series("a.csv", grid=[5, -2, 9])
    folder.settings(**meters("grid"))
    assert folder.history().measured().to_dict("list") == {"load": [5, -2, 9]}


def test_steps_begin_at_local_midnight_where_the_offset_is_half_an_hour(folder):
    folder.series("a.csv", step="30min", kw=[1, 3, 5, 7])
    folder.settings({"timezone": "Asia/Colombo"}, load={"path": "data/a.csv"})
    assert folder.measured().to_dict() == {pd.Timestamp("2023-12-31 18:30Z"): 2, pd.Timestamp("2023-12-31 19:30Z"): 6}


def test_a_forecast_made_after_the_issue_time_is_not_known(folder):
    folder.series("a.csv", load=[1, 2])
    runs = (("2024-01-01 06:00", 1), ("2024-01-01 18:00", 2), ("2024-01-01 23:00", 3))
    rows = [f"2024-01-02 0{hour}:00,{made},{value}\n" for made, value in runs for hour in (0, 1)]
    folder.write("f.csv", "time,made,t\n" + "".join(rows))
    forecast = {"temperature": {"path": "data/f.csv", "column": "t", "issue_column": "made"}}
    folder.settings(**meters("load"), weather_forecast=forecast)
    known = folder.history().known_at(pd.Timestamp("2024-01-01 22:00Z"), pd.Timestamp("2024-01-02 02:00Z"))
    assert known.weather_forecast["temperature"].tolist() == [2, 2]


def test_wind_directions_are_averaged_round_the_compass(folder):
    folder.series("a.csv", step="30min", load=[1, 2], bearing=[350, 30])
    folder.settings(**meters("load"), weather={"wind_direction": {"path": "data/a.csv", "column": "bearing"}})
    end = pd.Timestamp("2024-01-01 01:00Z")
    assert folder.history().known_at(end, end).weather["wind_direction"].tolist() == pytest.approx([10])
