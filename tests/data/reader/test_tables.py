"""Stamps, numbers, layouts and doubts that the random dialects do not reach."""

import io
import json
from datetime import datetime, time, timedelta

import pandas as pd
import pytest
import xlsxwriter

from gridahead import InputError
from tests.data.reader.dialects import zipped

START = pd.Timestamp("2024-02-21 13:00Z")


def hourly(*values, header="time,kW", start="2024-02-21 13:00"):
    times = pd.date_range(start, periods=len(values), freq="1h")
    return header + "\n" + "".join(f"{at:%Y-%m-%d %H:%M},{value}\n" for at, value in zip(times, values, strict=True))


@pytest.mark.parametrize(
    ("header", "stamp"),
    [
        ("time", "20240221{}00"),
        ("time", "20240221T{}0000Z"),
        ("time", "20240221:{}00"),
        ("time", "2024-02-21T{}"),
        ("time", "2024-02-21 {}:00:02.997"),
        ("time", "2024-02-21 {}:00 GMT"),
        ("time", "2024年2月21日 {}:00"),
        ("time", "{}:00 21/02/2024"),
        ("time", "Wed Feb 21 {}:00:00 2024"),
        ("time", "Wed, 21 Feb 2024 {}:00:00 +0000"),
        ("time", "21st February 2024 at {}:00"),
        ("time", "21 févr. 2024 {}h00"),
        ("time", "Mi, 21. Feb. 2024 {}:00 Uhr"),
        ("time;date", "{}:00;21.02.2024"),
        ("date;time", "20240221;{}00"),
        ("date;time", "21.02.2024;{}.00"),
        ("date;weekday;time", "2024-02-21 00:00:00;Wednesday;{}:00"),
        ("date;hour;minute", "2024-02-21;{};0"),
        ("year;month;day;hour;minute", "2024;2;21;{};0"),
        ("exported;time", "2024-03-01 10:00;2024-02-21 {}:00"),
    ],
)
def test_a_stamp_is_read_however_it_is_written(read, header, stamp):
    values = read(f"{header};kW\n" + "".join(f"{stamp.format(hour)};{hour}\n" for hour in (13, 14, 15))).values
    assert values.to_dict() == {START + timedelta(hours=n): 13 + n for n in range(3)}


@pytest.mark.parametrize(
    "content",
    [
        "time (UTC+1),kW\n2024-02-21 14:00,1\n2024-02-21 15:00,2\n",
        "time,kW\n2024-02-21 14:00 CET,1\n2024-02-21 15:00 CET,2\n",
        "time,kW\n2024-02-21 13:00-14:00,1\n2024-02-21 14:00-15:00,2\n",
        "time,kW\n2024-02-21 08:00-05:00,1\n2024-02-21 09:00-05:00,2\n",
        "date,start time,end time,kW\n2024-02-21,13:00,13:59,1\n2024-02-21,14:00,14:59,2\n",
        "date,hour ending,kW\n2024-02-21,14,1\n2024-02-21,15,2\n",
        "PeriodEnd,kW\n2024-02-21 14:00,1\n2024-02-21 15:00,2\n",
        "time kW\n2024-02-21 13:00 1\n2024-02-21 14:00 2\n",
        "date time kW\n2024-02-21 13:00 1\n2024-02-21 14:00 2\n",
        'time,note,kW\n2024-02-21 13:00,"two\nlines",1\n2024-02-21 14:00,a;b\x00,2\n',
        "time,Power（kW）\n2024-02-21 13:00,１\n2024-02-21 14:00,2\n",
        ",time,kW\n0,2024-02-21 13:00,1\n1,2024-02-21 14:00,2\n",
        'time,power\n2024-02-21 13:00,"1,000.0 W"\n2024-02-21 14:00,"2,000.0 W"\n',
        "time,kWh,kVArh,Voltage (V)\n2024-02-21 13:00,1,5,230\n2024-02-21 14:00,2,5,231\n",
        "time,value,unit\n2024-02-21 13:00,1,kWh\n2024-02-21 13:00,7,kVArh\n2024-02-21 14:00,2,kWh\n",
        "Unit: W\ntime,value\n2024-02-21 13:00,1000\n# a note\ntime,value\n2024-02-21 14:00,2000\n2 rows exported\n",
        '{"unit": "W", "values": [{"at": 1708520400, "v": 1000}, {"at": 1708524000, "v": 2000}]}'.replace("at", "ts"),
        '{"time": "2024-02-21 13:00", "kW": 1}\n{"time": "2024-02-21 14:00", "kW": 2}\n',
        '{"columns": ["kW"], "index": [1708520400000, 1708524000000], "data": [[1], [2]]}',
        '[["time", "kW"], ["2024-02-21 13:00", 1], ["2024-02-21 14:00", 2]]',
        '{"2024-02-21 13:00": {"kW": 1}, "2024-02-21 14:00": {"kW": 2}}',
    ],
)
def test_the_file_itself_supplies_what_it_can(read, content):
    result = read(content)
    assert (result.values.to_dict(), result.unit) == ({START: 1, START + timedelta(hours=1): 2}, "kW")


def test_stamps_that_run_up_to_24_00_end_their_intervals(read):
    values = read("date,time,kW\n" + "".join(f"21.02.2024,{hour}:00,{hour}\n" for hour in range(1, 25))).values
    assert (values.index[0], values.iloc[0], len(values)) == (pd.Timestamp("2024-02-21T00:00Z"), 1, 24)


@pytest.mark.parametrize("first", [0, 1], ids=["starts", "ends"])
def test_a_day_row_is_placed_by_the_times_in_its_header(read, first):
    labels = ",".join(f"{hour:02}:00" for hour in range(first, first + 24))
    values = read(f"Date,Total,{labels}\n2024-02-21,276.0,{','.join(map(str, range(24)))}\n", unit="kW").values
    assert values.to_dict() == {pd.Timestamp("2024-02-21T00:00Z") + timedelta(hours=n): n for n in range(24)}


def test_uneven_power_lasts_until_the_next_reading(read):
    rows = zip(["13:00", "13:47", "14:24", "15:18", "16:00"], [6, 0, 10, 0, 1], strict=True)
    values = read("time,kW\n" + "".join(f"2024-02-21 {at},{kw}\n" for at, kw in rows)).values
    assert values.tolist()[:3] == pytest.approx([6 * 47 / 60, 10 * 36 / 60, 10 * 18 / 60])


def test_a_workbook_has_real_dates_and_a_sheet_for_each_month(read):
    with xlsxwriter.Workbook(buffer := io.BytesIO(), {"in_memory": True}) as workbook:
        date, clock = (workbook.add_format({"num_format": form}) for form in ("dd/mm/yy", "hh:mm"))
        workbook.add_worksheet("About").write(0, 0, "Load profile")
        for day, hours in (("2024-01-31", (22, 23)), ("2024-02-01", (0, 1))):
            sheet = workbook.add_worksheet(day)
            sheet.write_row(2, 1, ["Date", "Time", "kW"])
            for row, hour in enumerate(hours, 3):
                sheet.write_datetime(row, 1, datetime.fromisoformat(day), date)
                sheet.write_datetime(row, 2, time(hour), clock)
                sheet.write(row, 3, hour + 0.125)
    assert read(buffer.getvalue()).values.tolist() == [22.125, 23.125, 0.125, 1.125]


def test_a_name_in_an_unmarked_code_page_is_found(read):
    content = hourly("1,3", "2,4", header="Время,Мощность,Напряжение").encode("cp1251")
    assert read(content, column="Мощность", unit="kW").values.tolist() == [1, 2]


def test_a_row_that_breaks_off_is_left_out_with_a_warning(read):
    result = read(hourly(1, 2) + "2024-02-21 1")
    assert result.values.tolist() == [1, 2]
    assert "line 4: the file breaks off" in result.warnings[0]


def test_a_price_in_cents_becomes_money(read):
    assert read(hourly(25, 30, header="time,Preis (ct/kWh)")).values.tolist() == pytest.approx([0.25, 0.3])


TWO_METERS = "time,meter,kW\n" + "".join(f"2024-02-21 {h}:00,{m},{h + m}\n" for h in (13, 14) for m in (10001, 10002))


@pytest.mark.parametrize(
    ("content", "doubt", "setting", "first"),
    [
        ("time,kW\n01/02/2024 00:00,1\n01/02/2024 01:00,2\n", "day or the month first", {"date_order": "mdy"}, 1),
        (hourly("1,5", "2,6", header="time,a (kW),b (kW)"), '"a .kW.", "b .kW."', {"column": "B"}, 5),
        (TWO_METERS, 'several meters.*"10001", "10002"', {"meter": "10002"}, 10015),
        (hourly('"1,234"', '"2,345"'), "decimal mark or set off thousands", {"decimal": "."}, 1234),
        (zipped(a=hourly(1, 2), b=hourly(5, 6)), "several tables for the same times", {"sheet": "b"}, 5),
        (
            json.dumps({k: {"2024-02-21 13:00": n, "2024-02-21 14:00": 0} for n, k in enumerate("ab")}),
            '"a", "b"',
            {"column": "b"},
            1,
        ),
    ],
    ids=["date order", "column", "meter", "decimal", "sheet", "series"],
)
def test_a_real_doubt_is_refused_with_the_setting_that_settles_it(read, content, doubt, setting, first):
    with pytest.raises(InputError, match=doubt) as refusal:
        read(content)
    assert f"`{next(iter(setting))}" in str(refusal.value)
    assert read(content, **setting).values.iloc[0] == first


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("date,kWh,Time in float(m)\n2024-02-21,5,60\n2024-02-22,6,70\n", "too coarse"),
        (hourly("1,5", "2,5"), "line 2: 3 cells stand under 2 columns"),
        (hourly(1, '"2', 3), "line 3: a quotation mark is not closed"),
        (hourly(1, 2, 3, 4).replace("2024-02-21 15:00", "soon"), 'line 4: "soon" is not a date'),
        ("time,kW\n21.02.2024 01:00 - 21.02.2024 02:00,1\n21.02.2024 0,2\n", "line 3: .* is not a date"),
        (hourly("on", "off", 1), "line 2: .* nor is most of the column"),
        ("<html><body>Please log in</body></html>", "not Green Button"),
        ('[{"time": "2024-02-21 13:00", "kW": 1},\n{"time"', "line 2: this is not valid JSON"),
        (zipped(a=hourly(1, 2))[:-30], "damaged archive"),
        (b"%PDF-1.7", "Save it as xlsx or CSV"),
        ("", "no rows"),
    ],
    ids=lambda value: value[:12] if isinstance(value, str) else "bytes",
)
def test_a_file_that_cannot_be_read_is_refused_with_its_cause(read, content, words):
    with pytest.raises(InputError, match=words):
        read(content)
