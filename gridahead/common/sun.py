"""Where the sun stands, and what a clear sky lets through.

A test holds these to pvlib's. That library is not used here, because importing it takes a tenth of a plan's time.
"""

import numpy as np
import pandas as pd

from gridahead.common.arrays import Floats

# Spencer's (1971) Fourier series over the year, in radians: the constant, then each harmonic's cosine and sine.
_DECLINATION = (0.006918, -0.399912, 0.070257, -0.006758, 0.000907, -0.002697, 0.00148)
_EQUATION_OF_TIME = (0.0000075, 0.001868, -0.032077, -0.014615, -0.040849)


def _by_day_of_year(series: tuple[float, ...]) -> Floats:
    angles = np.outer(2 * np.pi * np.arange(366) / 365, np.arange(1, len(series) // 2 + 1))
    return np.asarray(series[0] + np.cos(angles) @ series[1::2] + np.sin(angles) @ series[2::2])


_DECLINATIONS, _SUN_AHEAD = _by_day_of_year(_DECLINATION), _by_day_of_year(_EQUATION_OF_TIME)


def sine_of_elevation(instants: pd.DatetimeIndex, latitude_deg: float, longitude_deg: float) -> Floats:
    """Within a degree of the full algorithm, and many times quicker."""
    utc = instants.tz_convert(None).to_numpy("M8[s]")
    day = utc.astype("M8[D]")
    number, day_share = (day - utc.astype("M8[Y]")).astype(int), (utc - day).astype(float) / 86400
    hour_angle = 2 * np.pi * (day_share - 0.5) + np.radians(longitude_deg) + _SUN_AHEAD[number]
    latitude = np.radians(latitude_deg)
    level, swing = np.sin(_DECLINATIONS) * np.sin(latitude), np.cos(_DECLINATIONS) * np.cos(latitude)
    return np.asarray(level[number] + swing[number] * np.cos(hour_angle))


def clear_sky_w_m2(sine: Floats) -> Floats:
    """Haurwitz's (1945) model of the irradiance on level ground, from the sine of the sun's elevation."""
    return np.where(sine > 0, 1098.0 * sine * np.exp(-0.059 / np.maximum(sine, 1e-9)), 0.0)
