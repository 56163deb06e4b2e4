import contextlib
import os

import numpy as np
import pandas as pd
from hypothesis import Phase, given, settings, strategies as st

from gridahead import InputError
from tests.data.reader.dialects import DIALECTS, write

# A longer search: EXAMPLES=5000 pytest tests/data/reader/test_dialects.py
EXAMPLES = int(os.environ.get("EXAMPLES", 120))
DAYS = [
    ("UTC", "2024-02-01"),
    ("Asia/Colombo", "2023-12-31"),
    ("Europe/Berlin", "2025-03-29"),
    ("Europe/Berlin", "2025-10-25"),
    ("America/New_York", "2024-11-02"),
    ("Australia/Sydney", "2024-10-05"),
]


@st.composite
def three_days(draw):
    (zone, day), step = draw(st.sampled_from(DAYS)), pd.Timedelta(minutes=draw(st.sampled_from([60, 30, 15])))
    end = pd.Timestamp(day) + pd.Timedelta(days=3)
    times = pd.date_range(pd.Timestamp(day, tz=zone), end.tz_localize(zone), freq=step, inclusive="left")
    return pd.Series(np.random.default_rng(draw(st.integers(0, 9))).integers(100, 9999, len(times)) / 100, times), step


@settings(max_examples=EXAMPLES, derandomize=True, deadline=None, phases=[Phase.generate])
@given(three_days(), DIALECTS)
def test_every_dialect_gives_the_same_series(read, days, dialect):
    content, needed = write(*days, dialect)
    result = read(content, **needed)
    assert result.values.index.tolist() == days[0].index.tolist()
    np.testing.assert_allclose(result.values, days[0], rtol=1e-6)
    assert result.warnings == []


SPLINTERS = [b'"', b",", b";", b"\n", b"\x00", b"\xff", b"-", b"9999", b"1e999", b"[", b"{", b":", b" ", b"NaN", b""]
CHANGES = st.lists(
    st.tuples(st.floats(0, 1), st.sampled_from([0, 1, 3, 20, 10**6]), st.sampled_from(SPLINTERS)),
    min_size=1,
    max_size=4,
)


def mutated(content, changes):
    for place, removed, inserted in changes:
        at = int(place**2 * len(content))  # more often near the header
        content = content[:at] + inserted + content[at + removed :]
    return content


@settings(max_examples=EXAMPLES, derandomize=True, deadline=None, phases=[Phase.generate])
@given(three_days(), DIALECTS, CHANGES)
def test_a_mutated_file_gives_a_result_or_a_clear_error(read, days, dialect, changes):
    content, needed = write(*days, dialect)
    with contextlib.suppress(InputError):
        values = read(mutated(content, changes), **needed).values
        assert values.index.is_monotonic_increasing
        assert not np.isinf(values).any()
