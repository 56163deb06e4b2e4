import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

from gridahead.features.level import load_factors
from gridahead.features.lookback import Lookback
from gridahead.features.place import Place
from gridahead.features.solar import Sky
from gridahead.features.tables import WEATHER_OF, feature_table

TIMES = pd.date_range("2025-02-15", "2025-04-05", freq="30min", tz="UTC")


def berlin(issue_minutes=22 * 60):
    return Place("Europe/Berlin", 30, issue_minutes, 52.5, 13.4, "DE")


@settings(max_examples=8, deadline=None, derandomize=True)
@given(
    series=st.sampled_from(list(WEATHER_OF)),
    issue_minutes=st.sampled_from([0, 12 * 60, 22 * 60, 23 * 60 + 30]),
    day=st.sampled_from(["2025-03-27", "2025-03-30", "2025-03-31"]),
)
def test_a_training_row_is_what_the_forecast_would_have_seen_that_evening(series, issue_minutes, day):
    place, random = berlin(issue_minutes), np.random.default_rng(0)
    measured = pd.Series(random.uniform(1, 9, len(TIMES)), TIMES)
    weather = pd.DataFrame({name: random.uniform(0, 300, len(TIMES)) for name in WEATHER_OF[series]}, TIMES)
    steps = TIMES[place.wall_clock(TIMES).normalize() == day]
    issued_at = (pd.Timestamp(day) + pd.Timedelta(minutes=issue_minutes - 1440)).tz_localize(place.timezone)

    training = feature_table(series, Lookback(place, TIMES), measured, weather, 7).features.loc[steps]
    known = measured[measured.index < issued_at], weather.loc[: steps[-1]]
    forecasting = feature_table(series, Lookback(place, steps, issued_at), *known, 7).features
    pd.testing.assert_frame_equal(training, forecasting, check_freq=False)


def test_the_same_time_yesterday_is_on_the_wall_clock_across_a_clock_change():
    wall_hour = pd.Series(TIMES.tz_convert("Europe/Berlin").hour, TIMES, dtype=float)
    look = Lookback(berlin(), pd.DatetimeIndex(["2025-03-31T07:00Z"]))
    assert (look.same_time(look.lay_out(wall_hour)) == 9).all()


def test_the_hours_after_the_issue_time_look_back_two_days():
    look = Lookback(berlin(), pd.DatetimeIndex(["2025-03-20T21:30+01:00", "2025-03-20T22:00+01:00"]))
    day_of_month = pd.Series(TIMES.tz_convert("Europe/Berlin").day, TIMES, dtype=float)
    assert list(look.same_time(look.lay_out(day_of_month))[:, 0]) == [19, 18]


def restating(scaled, day, weekends_kw=100):
    """The factor for each of the 35 days before `day`, by date. `scaled` has a factor for some spans of dates."""
    wall = berlin().wall_clock(TIMES)
    at_work = (wall.day_of_week < 5) & (wall.hour >= 6) & (wall.hour < 18)
    load = pd.Series(np.where(at_work, 200.0 - weekends_kw, weekends_kw), wall)
    for (first, last), factor in scaled.items():
        days = (wall >= f"2025-{first}") & (wall.normalize() <= f"2025-{last}")
        load[days] = factor(load[days]) if callable(factor) else load[days] * factor
    load = load.set_axis(TIMES) * np.random.default_rng(0).normal(1, 0.05, len(TIMES))
    look = Lookback(berlin(), pd.DatetimeIndex([f"2025-{day}T11:00Z"]))
    (factors,) = load_factors(look, look.lay_out(load), np.asarray(look.days.day_of_week >= 5))
    return pd.Series(factors, look.days[look.past_day[0]].strftime("%m-%d"))


@pytest.mark.parametrize(
    ("scaled", "day", "factors"),
    [
        ({("03-10", "03-30"): 0.5}, "03-20", {"03-19": 1, "03-10": 1, "03-09": 0.5}),
        ({("03-18", "03-30"): 0.2}, "03-20", {"03-18": 1, "03-17": 0.2, "03-16": 0.2}),
        ({("03-14", "03-30"): 1.3}, "03-16", {"03-14": 1, "03-13": 1.3, "03-09": 1.3}),
        ({("03-19", "03-30"): 0.2}, "03-20", {"03-19": 1, "03-18": 1}),
        ({("03-18", "03-18"): 1.6, ("03-19", "03-19"): 2.2}, "03-20", {"03-17": 1}),
        ({("03-05", "03-18"): 0.2}, "03-20", {"03-19": 1, "03-18": 5, "03-15": 5, "03-04": 1}),
        ({("03-15", "03-16"): 0.2}, "03-22", {"03-20": 1, "03-16": 5, "03-15": 5, "03-09": 1}),
    ],
    ids=["lasting", "two days", "into a weekend", "one odd day", "two odd days", "one day back", "a weekend away"],
)
def test_days_are_restated_once_two_agree_on_a_new_level_or_one_is_back_at_the_usual(scaled, day, factors):
    assert dict(restating(scaled, day)[list(factors)]) == pytest.approx(factors, rel=0.06)


@pytest.mark.parametrize(("day", "working_days"), [("03-15", 0.4), ("03-17", 0.4), ("03-25", 1)])
def test_a_shutdown_leaves_the_weekends_as_they_were(day, working_days):
    factors = restating({("03-10", "03-21"): lambda kw: 40.0}, day, weekends_kw=40)
    assert (factors["03-06"], factors["03-08"]) == pytest.approx((working_days, 1), rel=0.06)


@pytest.mark.parametrize(("latitude", "day"), [(52, "2025-12-21"), (-52, "2025-06-21")])
def test_a_tilted_array_gets_more_of_a_winter_noon_than_level_ground_in_either_hemisphere(latitude, day):
    look = Lookback(Place("UTC", 30, latitude=latitude, longitude=0), pd.DatetimeIndex([f"{day}T12:00Z"]))
    sky = Sky(look)
    # The sun stands at 14.5°, so the beam on a plane at 35° is sin 49.5° / sin 14.5° = 3 times as strong.
    assert 1.8 < look.at(sky.clear_w_m2)[0] / look.at(sky.level_clear_w_m2)[0] < 3


def test_a_step_in_the_quiet_hours_too_is_taken_into_the_first_weekend():
    assert restating({("03-13", "03-30"): 0.6}, "03-15", weekends_kw=40)["03-09"] == pytest.approx(0.6, rel=0.06)
