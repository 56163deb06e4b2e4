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


@pytest.mark.parametrize(
    ("first", "last", "factor"), [("03-10", "03-19", 0.5), ("03-18", "03-19", 1), ("03-10", "03-17", 1)]
)
def test_older_load_is_restated_only_for_a_step_that_has_lasted_and_still_does(first, last, factor):
    load = pd.Series(np.random.default_rng(0).normal(100, 5, len(TIMES)), TIMES)
    load.loc[f"2025-{first}" : f"2025-{last}"] *= 0.5
    look = Lookback(berlin(), pd.DatetimeIndex(["2025-03-20T11:00Z"]))
    (factors,) = load_factors(look, look.lay_out(load), np.zeros(len(look.days), bool))
    assert (factors[0], factors[20]) == (1, pytest.approx(factor, abs=0.03))


@pytest.mark.parametrize(("latitude", "day"), [(52, "2025-12-21"), (-52, "2025-06-21")])
def test_a_tilted_array_gets_more_of_a_winter_noon_than_level_ground_in_either_hemisphere(latitude, day):
    look = Lookback(Place("UTC", 30, latitude=latitude, longitude=0), pd.DatetimeIndex([f"{day}T12:00Z"]))
    sky = Sky(look)
    # The sun stands at 14.5°, so the beam on a plane at 35° is sin 49.5° / sin 14.5° = 3 times as strong.
    assert 1.8 < look.at(sky.clear_w_m2)[0] / look.at(sky.level_clear_w_m2)[0] < 3
