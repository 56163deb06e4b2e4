"""Solar and wind as they were available, where the site's own plans held them back."""

import numpy as np
import pandas as pd

from gridahead.data.known import Known
from gridahead.features.place import Place

NEVER = pd.DatetimeIndex([], tz="UTC")
GAIN_DAYS = 21


def measured_series(known: Known, series: str) -> pd.Series:
    if series not in known.measured:
        return pd.Series(index=NEVER, dtype=float)
    return known.measured[series]


def uncurtailed_kw(known: Known, series: str, curtailed: pd.DatetimeIndex) -> pd.Series:
    """The measurements that show what was available: the only ones that a model learns from or is scored on."""
    measured_kw = measured_series(known, series)
    return measured_kw if series == "load" or curtailed.empty else measured_kw.mask(measured_kw.index.isin(curtailed))


def available_kw(place: Place, known: Known, series: str, curtailed: pd.DatetimeIndex) -> pd.Series:
    """The series for lags to read. Curtailed solar is estimated, or a summer of full batteries would leave no noons.

    The estimate is the light at that step, times the array's recent gain at that time of day, times how the
    rest of that day compared; and never less than was measured.
    """
    measured_kw, free_kw = measured_series(known, series), uncurtailed_kw(known, series, curtailed)
    if series != "solar" or free_kw.count() == measured_kw.count():
        return free_kw
    times = pd.DatetimeIndex(measured_kw.index)
    light = pd.Series(place.clear_sky_w_m2(times) if place.located else np.nan, times)
    for weather in (known.weather_forecast, known.weather):
        if "irradiance" in weather:
            light = weather["irradiance"].reindex(times).fillna(light)
    light = light.fillna(1.0)
    wall = place.wall_clock(times)
    pairs = pd.DataFrame({"kw": free_kw, "light": light.where(free_kw.notna())})
    at_any_time = pairs.rolling(f"{GAIN_DAYS}D").sum()
    at_this_time = pairs.groupby(wall.time).transform(lambda days: days.rolling(GAIN_DAYS, min_periods=1).sum())
    gain = (at_this_time["kw"] / (at_this_time["light"] + 1e-9)).fillna(
        at_any_time["kw"] / (at_any_time["light"] + 1e-9)
    )
    expected_kw = gain * light

    day = pd.DataFrame({"kw": free_kw, "expected": expected_kw.where(free_kw.notna()), "whole": expected_kw})
    totals = day.groupby(wall.normalize()).transform("sum")
    doubt = 0.05 * totals["whole"] + 1e-9
    estimate_kw = (expected_kw * (totals["kw"] + doubt) / (totals["expected"] + doubt)).clip(lower=measured_kw)
    return free_kw.fillna(estimate_kw.where(measured_kw.notna()))
