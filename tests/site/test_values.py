from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given, settings, strategies as st

from gridahead.site.values import parse_clock_time, parse_duration, parse_moment, show_clock_time, show_duration

TIMES = {"18:30": 18.5, "6:00": 6, "06:00:00": 6, "24:00": 24, "6pm": 18, "6.30 P.M.": 18.5, "12am": 0, "12pm": 12}
DURATIONS = {"90min": 90, "1.5h": 90, "1h30min": 90, "1 h 30 min": 90, "2 Hours": 120, "45m": 45, "1d": 1440, "0": 0}


@pytest.mark.parametrize(("typed", "hours"), TIMES.items())
def test_a_time_is_read_as_people_type_it(typed, hours):
    assert parse_clock_time(typed) == timedelta(hours=hours)


@pytest.mark.parametrize("typed", ["6", "1110", "24:01", "25:00", "6:60", "13pm", "6.5", "-1:00", ""])
def test_a_doubtful_time_is_refused(typed):
    with pytest.raises(ValueError, match="not a time of day"):
        parse_clock_time(typed)


@pytest.mark.parametrize(("typed", "minutes"), DURATIONS.items())
def test_a_duration_is_read_as_people_type_it(typed, minutes):
    assert parse_duration(typed) == timedelta(minutes=minutes)


@pytest.mark.parametrize("typed", ["90", "1:30", "-1h", "h", ""])
def test_a_duration_needs_its_unit(typed):
    with pytest.raises(ValueError, match="not a duration"):
        parse_duration(typed)


def test_a_moment_may_have_a_space_a_short_hour_an_offset_or_end_the_day():
    assert parse_moment("2024-02-21 6:00").isoformat() == "2024-02-21T06:00:00"
    assert parse_moment("2024-02-29T24:00").isoformat() == "2024-03-01T00:00:00"
    assert parse_moment("2024-02-21T18:00+07:00") == datetime(2024, 2, 21, 11, tzinfo=UTC)


@settings(derandomize=True)
@given(st.integers(0, 1440).map(lambda minutes: timedelta(minutes=minutes)))
def test_what_a_message_shows_can_be_typed_back(span):
    assert parse_clock_time(show_clock_time(span)) == parse_duration(show_duration(span)) == span
