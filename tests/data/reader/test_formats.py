import contextlib
import csv
import json
import time

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

import gridahead
from gridahead import InputError
from tests.data.reader.test_dialects import CHANGES, EXAMPLES, mutated


def nem12_day(value, quality="A", day=21, updated=22, minutes=30):
    return f"300,202402{day},{f'{value},' * (1440 // minutes)}{quality},,,202402{updated}000000,\n"


def nem12_channel(unit, minutes=30):
    return f"200,6001234567,E1,E1,E1,N1,M1,{unit},{minutes},\n"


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


def entsoe_period(points, start="00", end="04", minutes=60, key="price.amount"):
    listed = "".join(f"<Point><position>{at}</position><{key}>{value}</{key}></Point>" for at, value in points.items())
    return (
        f"<Period><timeInterval><start>2024-02-21T{start}:00Z</start><end>2024-02-21T{end}:00Z</end></timeInterval>"
        f"<resolution>PT{minutes}M</resolution>{listed}</Period>"
    )


def entsoe_series(*periods, curve="A03", about=None):
    about = about or {"currency_Unit.name": "PLN", "price_Measure_Unit.name": "MWH"}
    fields = "".join(f"<{key}>{value}</{key}>" for key, value in about.items())
    return f"<TimeSeries>{fields}<curveType>{curve}</curveType>{''.join(periods)}</TimeSeries>"


def entsoe(*series, root="Publication"):
    return f'<{root}_MarketDocument xmlns="urn:iec62325.351">{"".join(series)}</{root}_MarketDocument>'


def entsoe_power(mw, side, source=""):
    about = {f"{side}BiddingZone_Domain.mRID": "10YBE", "quantity_Measure_Unit.name": "MAW", "psrType": source}
    return entsoe_series(entsoe_period({1: mw}, end="02", key="quantity"), about=about)


PRICES = entsoe_period({1: 10, 3: -20})
GENERATION = entsoe(
    entsoe_power(1, "in", "B16"), entsoe_power(2, "out", "B16"), entsoe_power(3, "in", "B19"), root="GL"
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
    "ENTSO-E blocks": (entsoe(entsoe_series(PRICES)), {}, "2024-02-21", [0.01, 0.01, -0.02, -0.02]),
    "ENTSO-E with gaps": (entsoe(entsoe_series(PRICES, curve="A01")), {}, "2024-02-21", [0.01, NAN, -0.02, NAN]),
    "ENTSO-E with a change of step": (
        entsoe(
            entsoe_series(entsoe_period({2: 30}, "03", "04", 30)),
            entsoe_series(entsoe_period({1: 10}, "00", "01"), entsoe_period({1: 20}, "02", "03")),
        ),
        {},
        "2024-02-21",
        [0.01, 0.01, NAN, NAN, 0.02, 0.02, NAN, 0.03],
    ),
    "ENTSO-E load": (entsoe(entsoe_power(9.5, "out"), root="GL"), {}, "2024-02-21", [9500, 9500]),
    "ENTSO-E generation": (GENERATION, {"column": "solar"}, "2024-02-21", [1000, 1000]),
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


@pytest.mark.parametrize("content", [NEM12, GREEN_BUTTON, HOME_ASSISTANT, GENERATION], ids=lambda text: text[:9])
def test_several_channels_are_a_doubt(read, content):
    with pytest.raises(InputError, match="Set `column` to one of"):
        read(content)


def test_a_nem12_day_with_a_value_too_few_is_refused(read):
    with pytest.raises(InputError, match="line 3: this is not a whole NEM12 300 row"):
        read(NEM12.replace("1500,", "", 1), column="E1")


@pytest.mark.parametrize("order", [1, -1])
def test_the_nem12_day_that_was_updated_last_counts_with_its_own_quality(read, order):
    old = nem12_channel("kWh", 15) + nem12_day(9, "V", updated=22, minutes=15) + "400,1,8,N,,\n400,9,96,A,,\n"
    new = nem12_channel("kWh") + nem12_day(1, "V", updated=25) + "400,1,47,A,,\n400,48,48,N,,\n"
    result = read("".join([old, new][::order]))
    np.testing.assert_array_equal(result.values, [*[2] * 47, NAN])
    assert result.warnings == []


def test_a_nem12_channel_may_change_its_unit_and_its_step(read):
    days = [("WH", 30, 1500), ("kWh", 15, 0.125), ("MWh", 30, 0.002)]
    rows = [
        nem12_channel(unit, minutes) + nem12_day(value, day=day, minutes=minutes)
        for day, (unit, minutes, value) in enumerate(days, 21)
    ]
    np.testing.assert_allclose(read("".join(rows)).values, np.repeat([3, 0.5, 4], 96))


@pytest.mark.parametrize(
    ("rest", "words"), [(nem12_day(1, day=22)[3:], "not a whole"), (nem12_channel("?") + nem12_day(1, day=22), "unit")]
)
def test_a_damaged_nem12_day_is_not_left_out_in_silence(read, rest, words):
    with pytest.raises(InputError, match=words):
        read(nem12_channel("kWh") + nem12_day(1) + rest)


def test_entsoe_prices_at_two_resolutions_for_the_same_hours_are_a_doubt(read):
    content = entsoe(entsoe_series(PRICES), entsoe_series(entsoe_period({1: 50}, minutes=15)))
    with pytest.raises(InputError, match='`sheet` to one of: "PT60M", "PT15M"'):
        read(content)
    assert read(content, sheet="PT15M").values.tolist() == [0.05] * 16


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (entsoe("<Reason><text>No matching data</text></Reason>", root="Acknowledgement"), "no data: .No matching"),
        (entsoe(entsoe_series(entsoe_period({5: 1}))), "a point outside its period"),
        (entsoe(entsoe_series(PRICES.replace("PT60M", "P1D"))), "too coarse"),
        (entsoe(entsoe_series(PRICES.replace("<end>2024", "<end>9024"))), "more rows than the limit"),
    ],
    ids=["acknowledgement", "position", "days", "endless"],
)
def test_an_entsoe_document_without_usable_data_is_refused(read, content, words):
    with pytest.raises(InputError, match=words):
        read(content)


def test_green_button_blocks_are_linked_to_their_unit_quickly(read):
    owners = '<entry><link rel="self" href="a"/><link rel="related" href="b"/></entry>' * 3000
    blocks = "".join(
        f"<entry><IntervalReading><start>{1708473600 + 900 * n}</start><duration>900</duration><value>250</value>"
        "</IntervalReading></entry>"
        for n in range(3000)
    )
    began_s = time.process_time()
    values = read(f"<feed><entry><ReadingType><uom>72</uom></ReadingType></entry>{owners}{blocks}</feed>").values
    assert values.tolist() == [1] * 3000
    assert time.process_time() - began_s < 3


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
