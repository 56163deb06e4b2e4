"""Solar and wind as they were available, where the site's own plans held them back."""

import numpy as np
import pandas as pd

from gridahead.data.history import DataAsOf
from gridahead.features.place import Place

NEVER = pd.DatetimeIndex([], tz="UTC")
GAIN_DAYS = 21
DIM_W_M2 = 20.0


def measured_series(known: DataAsOf, series: str) -> pd.Series:
    if series not in known.measured:
        return pd.Series(index=NEVER, dtype=float)
    return known.measured[series]


def available_kw(place: Place, known: DataAsOf, series: str, curtailed: pd.DatetimeIndex) -> pd.Series:
    """The series without our own curtailment. Such wind is left out. Such solar is estimated: it is the bright noons.

    The estimate is the light at that step, times the array's recent gain at that time of day, times how the
    rest of that day compared; and never less than was measured.
    """
    measured_kw = measured_series(known, series)
    if series == "load" or curtailed.empty:
        return measured_kw
    free_kw = measured_kw.mask(measured_kw.index.isin(curtailed))
    if series != "solar" or free_kw.count() == measured_kw.count():
        return free_kw
    times = pd.DatetimeIndex(measured_kw.index)
    light = pd.Series(place.clear_sky_w_m2(times) if place.located else np.nan, times)
    for weather in (known.weather_forecast, known.weather):
        if "irradiance" in weather:
            light = weather["irradiance"].reindex(times).fillna(light)
    light = light.fillna(1.0)
    wall = place.wall_clock(times)
    # A high quantile, because it is the bright days that are missing from the mean.
    gains = free_kw / (light + DIM_W_M2)
    at_this_time = gains.groupby(wall.time).transform(lambda days: days.rolling(GAIN_DAYS, min_periods=1).quantile(0.9))
    expected_kw = at_this_time.fillna(gains.rolling(f"{GAIN_DAYS}D").quantile(0.9)) * (light + DIM_W_M2)

    day = pd.DataFrame({"kw": free_kw, "expected": expected_kw.where(free_kw.notna()), "whole": expected_kw})
    totals = day.groupby(wall.normalize()).transform("sum")
    doubt = 0.005 * totals["whole"] + 1e-9
    estimate_kw = (expected_kw * (totals["kw"] + doubt) / (totals["expected"] + doubt)).clip(lower=measured_kw)
    return free_kw.fillna(estimate_kw.where(measured_kw.notna()))
