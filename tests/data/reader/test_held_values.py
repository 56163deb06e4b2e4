"""A value lasts until its stated end, or until the next change."""

import numpy as np
import pandas as pd
import pytest

from gridahead import InputError


def hourly(values):
    return values.resample("1h").mean().round(9).tolist()


@pytest.mark.parametrize("zone", ["", "+01:00"])
def test_a_price_lasts_until_its_stated_end(read, zone):
    edges = [f"2024-03-{day:02}T{hour:02}:00{zone}" for day, hour in ((4, 0), (4, 1), (4, 6), (6, 6), (6, 8), (6, 9))]
    rows = [f"{edges[at]},{edges[at + 1]},0.{at + 1}\n" for at in (0, 1, 2, 4)]
    values = read("start,end,price per kWh\n" + "".join(rows), timezone="Europe/Berlin").values
    np.testing.assert_array_equal(hourly(values), [0.1] + [0.2] * 5 + [0.3] * 48 + [np.nan] * 2 + [0.5])


@pytest.mark.parametrize(("day", "hours"), [("2024-03-31", 5), ("2024-10-27", 7)])
def test_a_long_interval_is_as_long_as_a_clock_change_makes_it(read, day, hours):
    content = f"date,from,to,price per kWh\n{day},00:00,06:00,0.1\n{day},06:00,08:00,0.2\n"
    assert hourly(read(content, timezone="Europe/Berlin").values) == [0.1] * hours + [0.2] * 2


def test_a_list_of_price_changes_holds_each_for_however_long(read):
    content = "valid from,price per kWh\n2024-01-01,0.3\n2024-02-01,0.4\n2024-02-03,0.2\n"
    assert hourly(read(content).values)[: 33 * 24 + 1] == [0.3] * 31 * 24 + [0.4] * 48 + [0.2]


def test_a_missing_hour_of_market_prices_stays_a_gap(read):
    rows = "".join(f"2024-03-04 {hour:02}:00,0.1{hour}\n" for hour in range(24) if hour != 9)
    assert np.flatnonzero(read("time,price per kWh\n" + rows).values.isna()).tolist() == [9]


def test_energy_of_a_long_row_is_spread_and_a_file_of_long_rows_is_refused(read):
    rows = ["00:00,01:00,2", "01:00,02:00,2", "02:00,05:00,9"]
    header = "date,from,to,kWh\n"
    assert read(header + "".join(f"2024-03-04,{row}\n" for row in rows)).values.tolist() == [2, 2, 3, 3, 3]
    with pytest.raises(InputError, match="too coarse"):
        read(header + "2024-03-04,00:00,06:00,2\n2024-03-04,06:00,12:00,2\n")


@pytest.mark.parametrize(("silent_hours", "empty"), [(range(0), 0), (range(20, 30), 9)])
def test_a_logged_power_holds_while_the_log_goes_on(read, silent_hours, empty):
    ticks = pd.date_range("2024-03-04", periods=3 * 288, freq="5min")
    ticks = ticks[~np.isin(np.arange(len(ticks)) // 12, silent_hours)]
    rows = "".join(f"other,{n},{time:%FT%TZ}\n" for n, time in enumerate(ticks))
    content = f"entity_id,state,last_changed\npump,2,2024-03-04T00:00Z\npump,0,2024-03-05T06:00Z\n{rows}"
    values = read(content, column="pump", unit="kW").values
    assert (len(values), values.isna().sum(), values.iloc[-1]) == (72, empty, 0)


def test_of_several_columns_of_times_the_one_with_the_time_of_day_counts(read):
    rows = "".join(f"2024-03-04,2024-03-04T0{hour}:00:01Z,2024-03-04T0{hour + 1}:00Z,{hour}\n" for hour in range(4))
    assert read("date,startTime,endTime,kW\n" + rows).values.tolist() == [0, 1, 2, 3]


def test_periods_of_the_day_are_known_by_their_counting_under_any_name(read):
    rows = "".join(f"2024/3/{day},{period},{period / 2}\n" for day in (4, 5) for period in range(1, 49))
    values = read("päivä,jakso,kW\n" + rows).values
    assert (len(values), values["2024-03-05 23:30"]) == (96, 24)


def test_stamps_with_an_offset_that_run_up_to_midnight_get_the_hint(read):
    times = pd.date_range("2024-03-04 01:00+02:00", periods=24, freq="1h")
    notes = read("time,kW\n" + "".join(f"{time.isoformat()},{time.hour}\n" for time in times)).notes
    assert "set `stamps: end`" in " ".join(notes)


def test_a_second_line_of_the_header_gives_the_unit(read):
    content = 'Datum,Auktion\n,"Preis (EUR/MWh)"\n2024-03-04 00:00,90\n2024-03-04 01:00,110\n'
    assert read(content).values.tolist() == [0.09, 0.11]


def test_a_meter_that_is_swapped_for_one_that_reads_lower_is_still_a_counter(read):
    counts = np.r_[4000 + 1.5 * np.arange(30), 2600 + 1.5 * np.arange(30)] + np.arange(60) % 2 / 2
    times = pd.date_range("2024-03-04", periods=60, freq="1h")
    values = read("time,kWh\n" + "".join(f"{t},{n}\n" for t, n in zip(times, counts, strict=True))).values
    assert (values.sum(), values.isna().sum()) == (2 * (29 * 1.5 + 0.5), 1)
