import numpy as np
import pandas as pd
import pytest
from pvlib import clearsky, solarposition

from gridahead.common.sun import clear_sky_w_m2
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


def test_the_sun_and_the_clear_sky_are_those_of_pvlib():
    times = pd.date_range("2024-01-01", "2025-01-01", freq="37h", tz="UTC")
    place, days = Place("UTC", 60, latitude=-33.9, longitude=151.2), times.day_of_year
    hour_angle = solarposition.hour_angle(times, 151.2, solarposition.equation_of_time_spencer71(days))
    zenith = solarposition.solar_zenith_analytical(
        np.radians(-33.9), np.radians(hour_angle), solarposition.declination_spencer71(days)
    )
    np.testing.assert_allclose(place.sun_elevation_deg(times), 90 - np.degrees(zenith), atol=1e-8)
    clear = clearsky.haurwitz(pd.Series(np.degrees(zenith)))["ghi"]
    np.testing.assert_allclose(clear_sky_w_m2(place.sine_of_sun(times)), clear, atol=1e-6)
