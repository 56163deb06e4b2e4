"""Registers, statuses and meters are told apart, by `read`, `init` and `ingest` alike."""

import numpy as np
import pandas as pd
import pytest

import gridahead
from gridahead import InputError

HOURS = pd.date_range("2024-03-04", periods=48, freq="1h")
IS_DAY = (HOURS.hour >= 7) & (HOURS.hour < 22)
KWH = 1 + np.arange(48) % 5  # 141 kWh in all


def table(*parts):
    return pd.concat([pd.DataFrame({"time": HOURS} | part) for part in parts]).dropna().to_csv(index=False)


def net_kwh(tmp_path, content, **settings):
    (tmp_path / "a.csv").write_text(content)
    gridahead.init(tmp_path / "site", [tmp_path / "a.csv"], timezone="UTC", **settings)
    warnings = gridahead.ingest(tmp_path / "site").warnings
    return pd.read_parquet(tmp_path / "site/store/measured.parquet")["load_kw"].sum(), " ".join(warnings)


@pytest.mark.parametrize("labels", [("Actual", "Validated"), ("x", "y"), ("Dia", "Noite"), ("A1001", "A2002")])
def test_a_label_that_only_changes_with_time_leaves_one_series(tmp_path, read, labels):
    content = table({"kWh": KWH, "kind": np.where(IS_DAY, *labels)})
    assert read(content).values.sum() == net_kwh(tmp_path, content)[0] == 141


@pytest.mark.parametrize("meters", [(1, 2), (2000000000001, 2000000000002), ("north", "south")])
def test_meters_are_told_apart_under_any_heading(read, meters):
    status = np.where(IS_DAY, "Actual", "Estimated")
    content = table(*({"Zp": meter, "kWh": KWH * n, "Art": status} for n, meter in enumerate(meters, 1)))
    with pytest.raises(InputError, match=f'one of: "{meters[0]}", "{meters[1]}"'):
        read(content)
    assert read(content, meter=str(meters[1])).values.sum() == 282


def test_sensors_that_are_stamped_a_moment_apart_are_not_mixed(read):
    with pytest.raises(InputError, match='"a", "b"'):
        read(table({"what": "a", "kW": KWH}, {"what": "b", "kW": KWH, "time": HOURS + pd.Timedelta("7s")}))


def test_a_measured_row_beats_an_estimate_for_the_same_time(read):
    late = pd.DataFrame({"time": HOURS[:3], "kWh": 50, "Estado": "Estimada"}).to_csv(index=False, header=False)
    result = read(table({"kWh": KWH, "Estado": "Real"}) + late)
    assert (result.values.sum(), result.warnings) == (141, [])


@pytest.mark.parametrize(
    "parts",
    [
        [{"A 1 (kWh)": np.where(IS_DAY, KWH, 0), "A 2 (kWh)": np.where(IS_DAY, 0, KWH), "A 1 Returned (kWh)": 0}],
        [
            {
                "Bezug päivä kWh": np.where(IS_DAY, KWH.astype(str), ""),
                "Bezug yö kWh": np.where(IS_DAY, "", KWH.astype(str)),
            }
        ],
        [
            {"r": np.where(IS_DAY, "Active Import Day", "Active Import Night"), "kWh": KWH + 1},
            {"r": "Active Export", "kWh": 1},
        ],
        [{"r": np.where(IS_DAY, "Import", "Export"), "kWh": np.where(IS_DAY, 5.3, 1)}],  # 30 × 5.3 − 18 × 1
        [{"Consumption (kWh)": KWH + 2, "Feed-in (kWh)": 2}],
    ],
)
def test_init_joins_the_registers_of_one_meter(tmp_path, parts):
    assert net_kwh(tmp_path, table(*parts))[0] == pytest.approx(141)


def test_a_register_that_starts_later_is_zero_before_and_a_later_lack_is_reported(tmp_path):
    export = np.where((np.arange(48) >= 24) & (np.arange(48) != 40), 0.5, np.nan)
    total, said = net_kwh(tmp_path, table({"r": "Import", "kWh": KWH}, {"r": "Export", "kWh": export}))
    assert total == 141 - KWH[40] - 23 * 0.5
    assert '"Export" has no readings before 2024-03-05 00:00, so it counts as zero' in said
    assert "dropped 1 reading for which another term" in said


def test_an_older_file_may_lack_a_register_that_a_newer_one_has(folder):
    folder.write("a.csv", table({"r": "Import", "kWh": KWH}))
    later = {"time": HOURS + pd.Timedelta("2D")}
    folder.write("b.csv", table(later | {"r": "Import", "kWh": KWH}, later | {"r": "Export", "kWh": 1}))
    folder.settings(grid={"path": "data/*.csv", "column": "Import", "minus": ["Export"]})
    assert folder.measured().sum() == 2 * 141 - 48


def test_each_column_of_values_has_its_own_unit_and_step(tmp_path, read):
    rows = [
        f"{time},{'4,kWh' if time.minute == 0 else '-,-'},500,Wh\n"
        for time in pd.date_range("2024-03-04", periods=16, freq="15min")
    ]
    content = "time,Usage,Units,Usage,Units\n" + "".join(rows)
    assert read(content, column=2).values.tolist() == [4] * 4
    assert read(content, column=4).values.tolist() == [2] * 16
    assert net_kwh(tmp_path, content, columns={"load": "4"})[0] == 32  # 2 kW in 16 steps


def test_a_unit_that_changes_is_followed_and_rows_of_another_quantity_are_reported(read):
    active = {"value": np.where(IS_DAY, KWH * 1000, KWH), "unit": np.where(IS_DAY, "Wh", "kWh")}
    result = read(table(active, {"value": 9, "unit": "kVArh"}))
    assert result.values.sum() == pytest.approx(141)
    assert 'dropped 48 rows with the unit "kVArh"' in " ".join(result.notes)


def test_tables_under_each_other_for_the_same_times_are_a_question(read):
    content = "".join(f"Meter {n}\n=====\n{table({'kilowatt-hours': KWH * n})}\n" for n in (1, 2))
    with pytest.raises(InputError, match=r"141\.00 kWh; 282\.00 kWh\. Set `sheet`"):
        read(content)
    assert read(content, sheet="block 2").values.sum() == 282


@pytest.mark.parametrize(("name", "is_weather"), [("inverter.temperature", False), ("Outdoor Temp", True)])
def test_only_the_airs_temperature_is_weather(tmp_path, name, is_weather):
    (tmp_path / "a.csv").write_text(table({"load kW": KWH, name: 20}))
    assert ("weather.temperature" in gridahead.init(tmp_path / "site", [tmp_path / "a.csv"]).data) == is_weather


def test_a_second_column_of_clock_times_tells_no_series_apart(read):
    assert read(table({"local": HOURS.strftime("%H:%M"), "kWh": KWH})).values.sum() == 141


def test_a_table_of_days_with_no_values_is_refused(read):
    header = ",".join(["date", "0:00", "", ":00", *(f"{hour}:00" for hour in range(2, 24))])
    with pytest.raises(InputError):
        read(header + "\n" + "".join(f"2024-03-0{day}{',' * 25}\n" for day in (4, 5)))


SUNNY = (HOURS.hour >= 11) & (HOURS.hour < 14)
DRAWN, SENT = np.where(SUNNY, 0, 4), np.where(SUNNY, 4.5, 0)  # 42 × 4 − 6 × 4.5 = 141


@pytest.mark.parametrize(
    "columns",
    [
        {"1.8.0 kWh": KWH, "1.8.1 kWh": KWH * IS_DAY, "1.8.2 kWh": KWH * ~IS_DAY},
        {"+A kWh": DRAWN, "-A kWh": SENT},
        {"Consumption kWh": DRAWN, "Production kWh": SENT},
        {"Direkt verbraucht (kWh)": 1, "Verbrauch (kWh)": KWH},
        {"Account": 70001, "Kind": "kWh", "Määrä": KWH},
        {"Wirk (kW)": KWH, "Rest (kvar)": 3},
    ],
)
def test_init_counts_each_kwh_once_and_in_its_direction(tmp_path, columns):
    assert net_kwh(tmp_path, table(columns))[0] == pytest.approx(141)


def test_registers_that_take_turns_under_unknown_names_are_a_question(tmp_path):
    with pytest.raises(InputError, match="which column is the load"):
        net_kwh(tmp_path, table({"sisään kWh": DRAWN, "ulos kWh": SENT}))


def test_a_register_that_stands_still_beside_a_counter_adds_nothing(tmp_path):
    content = table({"Import kWh": 5000 + KWH.cumsum(), "Export kWh": 0.4})
    assert net_kwh(tmp_path, content)[0] == 141 - KWH[0]


def test_the_step_to_a_new_meters_count_is_no_energy(read):
    is_new = np.arange(48) >= 20
    content = table({"Meter serial": np.where(is_new, "B2", "A1"), "kWh": 500 + KWH.cumsum() + 2 * is_new})
    assert read(content).values.sum() == 141 - KWH[0] - KWH[20]


def test_init_takes_the_prices_in_the_sites_currency(tmp_path):
    (tmp_path / "a.csv").write_text(table({"load kW": KWH, "PriceDKK/kWh": 0.75, "PriceEUR/kWh": 0.1}))
    result = gridahead.init(tmp_path / "site", [tmp_path / "a.csv"], currency="EUR")
    assert result.data["import_price"]["column"] == "PriceEUR/kWh"


def test_blocks_for_each_day_and_direction_make_one_table_for_each_direction(read):
    blocks = [
        f"Day {day}\n" + pd.DataFrame({f"{way} time": HOURS, f"{way} kWh": kwh})[24 * day :][:24].to_csv(index=False)
        for day in (0, 1)
        for way, kwh in (("Delivered", DRAWN), ("Received", SENT))
    ]
    assert read("".join(blocks), column="Received kWh").values.sum() == 27


def test_the_span_of_the_whole_export_is_not_each_rows_interval(read):
    assert read(table({"Start date": HOURS[0], "End date": HOURS[-1], "kWh": KWH})).values.sum() == 141
