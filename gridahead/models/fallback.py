"""Forecasts that need no training: a recent profile, and physical models of an array and a turbine."""

import numpy as np
import pandas as pd

from gridahead.common.arrays import Floats
from gridahead.features.load import likeness
from gridahead.features.lookback import WINDOW_DAYS, Lookback, weighted_quantiles
from gridahead.features.place import DAY, Place
from gridahead.features.solar import Sky
from gridahead.models.boosting import LEVELS

FEW_DAYS = 7


def days_of_data(place: Place, measured_kw: pd.Series) -> float:
    return float(measured_kw.count()) / place.steps_per_day


def profile_quantiles(series: str, look: Lookback, measured_kw: pd.Series) -> Floats:
    """Steps × (p10, p50, p90) of the like days before each step; NaN where there are none."""
    past = look.same_time(look.lay_out(measured_kw))
    weights = look.fading(7.0 if series == "load" else 14.0)
    if series == "load":
        weights = weights * likeness(look)
    elif series == "solar" and look.place.located:
        clear = Sky(look).clear_w_m2
        past = past * (look.at(clear)[:, None] + 30) / (look.same_time(clear) + 30)
    low, median, high = weighted_quantiles(past, weights, LEVELS)
    # A few days cannot show their own spread, so the band starts wide and narrows as they add up.
    doubt = np.abs(median) * 0.4 / np.maximum(np.count_nonzero(~np.isnan(past), axis=1), 1)
    return np.column_stack([low - doubt, median, high + doubt])


def latest_profile(series: str, look: Lookback, measured_kw: pd.Series, issued_at: pd.Timestamp) -> Floats:
    """A profile for every step, however old or sparse the measurements are. There must be at least one."""
    present = measured_kw.dropna()
    weeks_late = max(0, (issued_at - present.index[-1]) // (7 * DAY))
    recent = present.loc[present.index[-1] - WINDOW_DAYS * DAY :]
    # Whole weeks keep the weekdays in place.
    profile = pd.DataFrame(profile_quantiles(series, look, recent.shift(7 * weeks_late, freq=DAY)))
    if series == "solar" and look.place.located:
        profile.loc[look.place.clear_sky_w_m2(look.times) == 0] = 0.0
    unseen = profile[1].isna().to_numpy()
    spread = recent.quantile(list(LEVELS)).to_numpy() + abs(float(recent.median())) * np.array([-0.4, 0.0, 0.4])
    bridged = profile.interpolate(limit_direction="both").to_numpy()
    return np.asarray(np.where(np.isnan(bridged) | (unseen[:, None] & (series == "wind")), spread, bridged))


def physical_quantiles(
    series: str, place: Place, times: pd.DatetimeIndex, weather: pd.DataFrame, rating_kw: float
) -> Floats:
    """Steps × (p10, p50, p90) from a rating and the weather forecast; NaN where neither it nor the sun helps."""
    from pvlib import pvsystem, temperature  # late, since few plans need it and it is slow to load

    weather = weather.reindex(index=times, columns=["irradiance", "temperature", "wind_speed"]).astype(float)
    if series == "wind":
        speed_m_s = weather["wind_speed"].to_numpy()[:, None] * np.array([0.7, 1.0, 1.3])
        # A generic turbine: cubic from 3 m/s to its rating at 12 m/s, stopped by a forecast of over 25 m/s.
        running = ~(speed_m_s[:, 1:2] > 25)
        return np.asarray(rating_kw * np.clip((speed_m_s**3 - 3**3) / (12**3 - 3**3), 0, 1) * running)
    irradiance = weather["irradiance"].to_numpy()[:, None] * np.array([0.5, 1.0, 1.3])
    if place.located:
        any_sky = place.clear_sky_w_m2(times)[:, None] * np.array([0.2, 0.6, 1.0])
        irradiance = np.where(np.isnan(irradiance), any_sky, irradiance)
    cell_c = temperature.faiman(irradiance, weather["temperature"].fillna(20.0).to_numpy()[:, None])
    # PVWatts for a level array, with its default 14% of losses.
    return np.asarray(0.86 * pvsystem.pvwatts_dc(irradiance, cell_c, rating_kw, gamma_pdc=-0.004))
