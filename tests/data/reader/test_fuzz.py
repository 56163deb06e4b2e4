"""Any file gives a result or an InputError. A longer search: EXAMPLES=5000 pytest tests/data/reader/test_fuzz.py"""

import contextlib
import json
import os
import re
import time

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings, strategies as st

from gridahead import InputError
from tests.data.reader.test_formats import FORMATS
from tests.data.reader.test_workbooks import LAYOUTS
from tests.data.reader.workbooks import web_page, xml_2003

EXAMPLES = int(os.environ.get("EXAMPLES", 40))
fuzz = settings(max_examples=EXAMPLES, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
MOST_S = 10

NUMBERS = [
    *"0 1 -1 00 24 25 31 60 61 99 1970 2100 9999 45000 45000,5 .5 1,234 1.234,5 1e9 1e308 1e999 1e-999".split(),
    *"20240221 1708473600 4102444800 99999999999 9223372036854775808 NaN inf ² ١٢ １２ ½".split(),
    *("9" * digits for digits in (400, 5000)),
]
WORDS = (
    "time date end hour period min year month day kW kWh Wh unit meter state Feb T Z PM UTC CEST 年 to € % İ ß".split()
)
MARKS = [*"-+−–/.,;:|\t\n \u00a0\u2028\x0c\x1c\"'()[]{}<>&#=\\", "", "\ufeff", "\x00", "```"]
PIECE = st.sampled_from(NUMBERS) | st.sampled_from(WORDS + MARKS) | st.text(max_size=2)
CELL = st.lists(PIECE, max_size=4).map("".join)
EDITS = st.lists(
    st.tuples(st.integers(0, 10**4), st.sampled_from(["swap", "swap", "swap all", "add", "repeat", "cut"]), PIECE),
    min_size=1,
    max_size=3,
)
STAMPS = (
    "2024-02-21T0#:00:00.5+01:00|21.02.2024 0#:00|2/3/24 #:00 PM|21 Feb 2024 0#h00 CET|Wed Feb 21 0#:00:00 UTC 2024|"
    "0#:00 21/02/2024|2024年2月21日 #:00|202402210#00|170847#000|45343.0#|21.02.2024 0#:00 - 21.02.2024 0#:59|"
    "2024-02-21;0#:00-0#:30|2024-02-21;#|2024-02-21;0.0#|2024-02-21 0#:00;2024-02-21 0#:30|2024;2;21;#;0"
).split("|")
HEADERS = {0: ["time"], 1: ["date;hour", "date;time", "start;end"], 4: ["year;month;day;hour;minute"]}
TABLES = [
    "Load\nUnit: kW\n\ntime,a,b\n,kW,V\n2024-02-21 00:00,1,230\n2024-02-21 01:00,2,231\nTotal,3,\n",
    'time;meter;unit;value\n"21.02.2024 00:00";A;kWh;1.000,5\n"21.02.2024 00:15";A;kWh;1.001,5\n',
    "time  kW\n2024-02-21 00:00  1\n2024-02-21 00:07  2\n2024-02-21 00:31  3\n",
    "date," + ",".join(f"{h}:00" for h in range(24)) + "".join(f"\n2024-02-2{d}" + ",1" * 24 for d in (1, 2)),
    '[{"time": "2024-02-21 00:00", "kW": 1},\n{"time": "2024-02-21 01:00", "kW": 2}]',
    '{"columns": ["kW"], "index": [1708473600000, 1708477200000], "data": [[1], [2]]}',
]
VALID = [
    *((content, needed) for content, needed, *_ in FORMATS.values()),
    *((content, {}) for content in TABLES),
    *((kind(LAYOUTS["dates and times"]).decode(), {}) for kind in (xml_2003, web_page)),
]


def edited(text, edits):
    """Changes whole numbers, words and marks, so that the file mostly keeps its form."""
    pieces = re.findall(r"(?s)\d+|[^\W\d]+|.", text)
    for place, how, piece in edits:
        # Most words of XML are tags, and a change to one ends the reading at once.
        places = [at for at, each in enumerate(pieces) if each.isdigit() or place % 2] or [0]
        at = places[place // 2 % len(places)]
        old = "".join(pieces[at : at + 1])
        if how == "swap all":
            pieces = [piece if each == old else each for each in pieces]
        else:
            pieces[at : at + 1 + 9 * (how == "cut")] = {
                "swap": [piece],
                "add": [piece, old],
                "repeat": [old[:9] * 3000],
            }.get(how, [])
    return "".join(pieces)


@pytest.fixture(scope="session")
def survives(read):
    def survives(content, **needed):
        began_s = time.process_time()
        with contextlib.suppress(InputError):
            values = read(content, **needed).values
            assert values.index.is_monotonic_increasing
            assert not np.isinf(values).any()
        assert time.process_time() - began_s < MOST_S

    return survives


@fuzz
@given(st.sampled_from(STAMPS), st.integers(0, 2), EDITS, st.sets(st.integers(1, 3), min_size=1), st.booleans())
def test_any_stamps(survives, stamp, header, edits, changed, ends):
    headers = HEADERS[stamp.count(";")]
    rows = [(edited(stamp, edits) if row in changed else stamp).replace("#", str(row)) for row in (1, 2, 3)]
    content = f"{headers[header % len(headers)]};kW\n" + "".join(f"{row};1\n" for row in rows)
    survives(content, **({"timezone": "Europe/Berlin", "stamps": "end"} if ends else {}))


@fuzz
@given(st.lists(CELL, min_size=2, max_size=5), st.sampled_from(";,"), st.sampled_from([None, ",", "."]), st.booleans())
def test_any_numbers(survives, cells, separator, decimal, counter):
    rows = "".join(f'2024-02-21 0{hour}:00{separator}"{cell}"\n' for hour, cell in enumerate(cells))
    survives(f"time{separator}kWh\n{rows}", decimal=decimal, counter=counter)


STAMP = st.sampled_from([stamp.replace("#", hour) for stamp in STAMPS for hour in "12"])


@fuzz
@given(st.lists(st.lists(STAMP | CELL, max_size=4), max_size=6), st.sampled_from(",;\t| "))
def test_any_separated_text(survives, rows, separator):
    survives("\n".join(map(separator.join, rows)))


KEY = STAMP | st.sampled_from(
    [*"time kW 0 columns data index values hourly hourly_units utc_offset_seconds error �".split(), "", "\n0"]
)
JSON = st.recursive(
    STAMP | KEY | st.none() | st.booleans() | st.floats() | st.integers(0, 3600),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEY, inner, max_size=4),
    max_leaves=15,
)


@fuzz
@given(st.lists(JSON, min_size=1, max_size=2) | st.dictionaries(KEY, JSON, min_size=1, max_size=4))
def test_any_json(survives, document):
    survives(json.dumps(document))


@settings(fuzz, max_examples=4 * EXAMPLES)
@given(st.sampled_from(VALID), EDITS)
def test_any_change_to_a_valid_file(survives, valid, edits):
    survives(edited(valid[0], edits), **valid[1])


OPENINGS = [b"", b"\xff\xfe", b"\xef\xbb\xbf", b"PK\x03\x04", b"\x1f\x8b\x08", b"[{", b"100,NEM12\n", b"<table><td>"]


@fuzz
@given(st.sampled_from([*OPENINGS, b"<feed><IntervalReading>", b"<GL_MarketDocument>"]), st.binary(max_size=200))
def test_any_bytes(survives, opening, rest):
    survives(opening + rest)
