import math

import pandas as pd
import pytest

from gridahead.common import formats


@pytest.mark.parametrize(
    ("value", "shown"),
    [(1234.6, "1,235"), (100, "100"), (12.34, "12.3"), (-0.5, "−0.5"), (-1e-9, "0"), (math.nan, "–")],
)
def test_a_number_has_about_three_digits_and_no_negative_zero(value, shown):
    assert formats.number(value) == shown


def test_a_span_that_ends_on_another_day_says_so():
    evening = pd.Timestamp("2025-01-15 22:00", tz="Europe/Berlin")
    assert formats.span((evening, evening + pd.Timedelta(hours=2))) == "22:00–24:00"
    assert formats.span((evening, evening + pd.Timedelta(hours=5))) == "22:00–Thu\N{NO-BREAK SPACE}03:00"


def test_a_long_list_is_cut_short():
    assert formats.listing(["a"]) == "a"
    assert formats.listing(list("abcde"), most=3) == "a, b and 3 more"
