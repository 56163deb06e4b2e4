from datetime import date, timedelta

import pandas as pd
import pytest

from gridahead.optim.builder import InitialState, build_problem
from gridahead.site.clock import day_steps, issue_instant, local_instant

SPRING, AUTUMN = date(2025, 3, 30), date(2025, 10, 26)


@pytest.mark.parametrize(
    ("timezone", "day", "steps", "first"),
    [
        ("Europe/Berlin", SPRING, 92, "2025-03-29 23:00Z"),
        ("Europe/Berlin", AUTUMN, 100, "2025-10-25 22:00Z"),
        ("Asia/Kathmandu", SPRING, 96, "2025-03-29 18:15Z"),
        ("America/Santiago", date(2024, 9, 8), 92, "2024-09-08 04:00Z"),  # midnight itself is skipped
        ("Australia/Lord_Howe", date(2025, 4, 6), 98, "2025-04-05 13:00Z"),  # by half an hour
    ],
)
def test_a_local_day_has_as_many_steps_as_its_clocks_give_it(read, timezone, day, steps, first):
    times = day_steps(read(f"timezone: {timezone}"), day)
    assert (len(times), times[0]) == (steps, pd.Timestamp(first))


def test_a_skipped_time_moves_to_the_skips_end_and_a_repeated_one_has_two_readings():
    half_past_two = timedelta(hours=2.5)
    assert local_instant(SPRING, half_past_two, "Europe/Berlin") == pd.Timestamp("2025-03-30 03:00+02:00")
    assert local_instant(AUTUMN, half_past_two, "Europe/Berlin") == pd.Timestamp("2025-10-26 02:30+02:00")
    assert local_instant(AUTUMN, half_past_two, "Europe/Berlin", latest=True) == pd.Timestamp("2025-10-26 02:30+01:00")


def test_a_plan_is_issued_on_the_evening_before_by_that_evenings_clock(read):
    assert issue_instant(read(""), SPRING) == pd.Timestamp("2025-03-29 22:00+01:00")
    assert issue_instant(read("issue_time: 4pm"), AUTUMN) == pd.Timestamp("2025-10-25 16:00+02:00")


def test_an_overnight_window_is_still_open_after_midnight(read):
    site = read("shiftable_loads: [{name: van, power_kw: 7, duration: 3h, from: 23:00, to: 05:00}]")
    inputs = pd.DataFrame({"load_kw": 1.0}, pd.date_range("2025-01-15 01:00", periods=12, freq="h", tz=site.timezone))
    (job,) = build_problem(site, inputs, InitialState()).jobs
    assert list(inputs.index[job.window].hour) == [1, 2, 3, 4]
