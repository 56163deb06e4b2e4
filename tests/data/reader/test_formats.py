import contextlib
import csv
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

import gridahead
from gridahead import InputError
from tests.data.reader.test_dialects import CHANGES, EXAMPLES, mutated


def nem12_day(value, quality="A"):
    return f"300,20240221,{f'{value},' * 48}{quality},,,20240222000000,\n"


NEM12 = (
    "100,NEM12,202402220000,FROM,TO\n200,6001234567,E1B1,E1,E1,N1,M1,Wh,30,\n"
    + nem12_day(1500, "V")
    + "400,1,2,N,,\n400,3,4,S14,,\n400,5,48,A,,\n200,6001234567,E1B1,B1,B1,N1,M1,kWh,30,\n"
    + nem12_day(0.5)
    + "900\n"
)


def green_button_channel(number, direction, power, values):
    meter_reading = f"UsagePoint/1/MeterReading/{number}"
    readings = "".join(
        f"<IntervalReading><timePeriod><duration>900</duration><start>{1708473600 + 900 * n}</start></timePeriod>"
        f"<value>{value}</value></IntervalReading>"
        for n, value in enumerate(values)
    )
    return f"""
    <entry><link rel="self" href="{meter_reading}"/><link rel="related" href="ReadingType/{number}"/></entry>
    <entry><link rel="self" href="{meter_reading}/IntervalBlock/1"/><content>{readings}</content></entry>
    <entry><link rel="self" href="ReadingType/{number}"/><content><ReadingType><uom>72</uom>
    <flowDirection>{direction}</flowDirection><powerOfTenMultiplier>{power}</powerOfTenMultiplier>
    </ReadingType></content></entry>"""


GREEN_BUTTON = (
    '<?xml version="1.0"?><feed xmlns="http://www.w3.org/2005/Atom">'
    + green_button_channel(1, 1, 0, [250, 500])
    + green_button_channel(2, 19, -3, [125000, 0])
    + "</feed>"
)
OPEN_METEO = json.dumps(
    {
        "utc_offset_seconds": 3600,
        "hourly_units": {"time": "iso8601", "shortwave_radiation": "W/m²", "wind_speed_10m": "km/h"},
        "hourly": {
            "time": ["2025-03-30T01:00", "2025-03-30T02:00", "2025-03-30T03:00"],
            "shortwave_radiation": [5, None, 7],
            "wind_speed_10m": [36, 18, 0],
        },
    }
)
OPEN_METEO_CSV = (
    "latitude,longitude,elevation,utc_offset_seconds,timezone\n52.5,13.4,38,3600,Europe/Berlin\n\n"
    "time,temperature_2m (°F)\n2024-02-21T00:00,32\n2024-02-21T01:00,50\n\ntime,rain_sum (mm)\n2024-02-21,3\n"
)
SOLCAST = json.dumps(
    {
        "forecasts": [
            {"pv_estimate": n, "period_end": f"2024-02-21T0{n}:00:00.0000000Z", "period": "PT60M"} for n in (1, 2)
        ]
    }
)
AEMO = "REGION,SETTLEMENTDATE,TOTALDEMAND,RRP\nSA1,2024/02/21 00:05:00,900,-50\nSA1,2024/02/21 00:10:00,900,80\n"
ENTSOE = '"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|NL"\n' + "".join(
    f'"27.10.2024 0{hour}:00 - 27.10.2024 0{hour + 1}:00","{price}","EUR"\n'
    for hour, price in ((1, 10), (2, 20), (2, 30), (3, 40))
)
HOME_ASSISTANT = "entity_id,state,last_changed\nsensor.other,5,2024-02-21T00:10:00.000Z\n" + "".join(
    f"sensor.pv,{state},2024-02-21T{at}:00.120Z\n"
    for at, state in (
        ("00:00", 0),
        ("03:00", 400),
        ("03:30", 800),
        ("04:00", "unavailable"),
        ("05:00", 100),
        ("06:00", 0),
    )
)
NSRDB = (
    "Source,Time Zone,GHI Units\nNSRDB,-8,w/m2\nYear,Month,Day,Hour,Minute,GHI\n"
    "2017,6,1,11,30,800\n2017,6,1,12,30,900\n"
)
TOA5 = (
    '"TOA5","Roof","CR1000"\n"TIMESTAMP","RECORD","AirT_Avg"\n"TS","RN","Deg F"\n"","","Avg"\n'
    '"2024-02-21 01:00:00",7,32\n"2024-02-21 02:00:00",8,50\n'
)
NAN = np.nan
FORMATS = {
    "NEM12": (NEM12, {"column": "E1"}, "2024-02-20 14:00", [NAN, NAN, *[3] * 46]),
    "NEM12 without its first row": (NEM12.partition("\n")[2], {"column": "B1"}, "2024-02-20 14:00", [1] * 48),
    "Green Button": (GREEN_BUTTON, {"column": "delivered"}, "2024-02-21 00:00", [1, 2]),
    "Green Button export": (GREEN_BUTTON, {"column": "received"}, "2024-02-21 00:00", [0.5, 0]),
    "Open-Meteo sun": (OPEN_METEO, {"column": "shortwave_radiation"}, "2025-03-29 23:00", [5, NAN, 7]),
    "Open-Meteo wind": (
        OPEN_METEO,
        {"column": "wind_speed_10m", "timezone": "Europe/Berlin"},
        "2025-03-30",
        [10, 5, 0],
    ),
    "Open-Meteo CSV": (OPEN_METEO_CSV, {}, "2024-02-20 23:00", [0, 10]),
    "Solcast": (SOLCAST, {}, "2024-02-21 00:00", [1, 2]),
    "AEMO": (AEMO, {"column": "RRP"}, "2024-02-20 14:00", [-0.05, 0.08]),
    "AEMO on another clock": (AEMO, {"column": "RRP", "timezone": "UTC+7"}, "2024-02-20 17:00", [-0.05, 0.08]),
    "ENTSO-E": (ENTSOE, {}, "2024-10-26 23:00", [0.01, 0.02, 0.03, 0.04]),
    "Home Assistant": (
        HOME_ASSISTANT,
        {"column": "sensor.pv", "unit": "W"},
        "2024-02-21",
        [*[0] * 6, 0.4, 0.8, NAN, NAN, 0.1, 0.1, 0, 0],
    ),
    "NSRDB": (NSRDB, {}, "2017-06-01 19:00", [800, 900]),
    "TOA5": (TOA5, {}, "2024-02-21 00:00", [0, 10]),
}


@pytest.mark.parametrize("name", FORMATS)
def test_a_known_format_brings_its_own_clock_and_units(read, name):
    content, needed, first, expected = FORMATS[name]
    values = read(content, **needed).values
    assert values.index[0] == pd.Timestamp(first, tz="UTC")
    np.testing.assert_allclose(values, expected, atol=1e-9)


@pytest.mark.parametrize("content", [NEM12, GREEN_BUTTON, HOME_ASSISTANT], ids=["NEM12", "Green Button", "HA"])
def test_several_channels_are_a_doubt(read, content):
    with pytest.raises(InputError, match="Set `column` to one of"):
        read(content)


def test_a_nem12_day_with_a_value_too_few_is_refused(read):
    with pytest.raises(InputError, match="line 3: this is not a whole NEM12 300 row"):
        read(NEM12.replace("1500,", "", 1), column="E1")


def test_a_net_load_is_import_less_export_and_estimates_are_not_trained_on(folder):
    folder.write("meter.csv", NEM12)
    folder.settings({"step": "30min"}, grid={"path": "data/meter.csv", "column": "E1", "minus": "B1"})
    np.testing.assert_array_equal(folder.measured(), [NAN, NAN, *[2] * 44])


@settings(max_examples=2 * EXAMPLES, derandomize=True, deadline=None)
@given(st.sampled_from(list(FORMATS)), CHANGES)
def test_a_mutated_format_gives_a_result_or_a_clear_error(read, name, changes):
    content, needed, *_ = FORMATS[name]
    with contextlib.suppress(InputError):
        assert not np.isinf(read(mutated(content.encode(), changes), **needed).values).any()


def test_real_exports_give_their_known_totals(shared_data):
    for row in csv.DictReader((shared_data / "exports/expected.csv").read_text().splitlines()):
        path = shared_data / "exports" / row["file"]
        needed = {key: row[key] for key in ("column", "unit", "timezone", "stamps", "date_order") if row[key]}
        if not (row["total_kwh"] or row["mean"]):
            with pytest.raises(InputError, match="too coarse"):
                gridahead.read(path, **needed)
            continue
        values = gridahead.read(path, **needed).values
        hours = (values.index[1] - values.index[0]) / pd.Timedelta("1h")
        if row["total_kwh"]:
            assert values.sum() * hours == pytest.approx(float(row["total_kwh"]), abs=0.001), path
        else:
            assert values.mean() == pytest.approx(float(row["mean"]), rel=2e-5), path
        assert not row["first_step_utc"] or values.index[0] == pd.Timestamp(row["first_step_utc"], tz="UTC"), path
