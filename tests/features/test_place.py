import pandas as pd
import pytest

from gridahead.features.place import Place


@pytest.mark.parametrize(
    ("country", "monday", "rest_days"),
    [
        ("HU", "2025-05-12", "0000001"),  # Saturday makes up for 2 May
        ("CN", "2025-09-22", "0000010"),  # Sunday makes up for a day of the October holiday
        ("SA", "2012-05-07", "0001100"),  # the weekend moved in 2013
        ("DE", "2025-09-29", "0000111"),
    ],
)
def test_a_make_up_working_day_is_no_day_of_rest(country, monday, rest_days):
    holiday, weekend = Place("UTC", 60, country=country).holidays_and_weekends(pd.date_range(monday, periods=7))
    assert "".join(str(int(rest)) for rest in holiday | weekend) == rest_days
