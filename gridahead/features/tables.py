"""Feature tables for load, solar and wind.

A model learns (kW − base) / scale, where base and scale follow the last few weeks. So a change of
level reaches the forecast within days, with no retraining.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridahead.features.level import level_factors
from gridahead.features.lookback import Lookback, latest, ratio, smoothed, weighted_mean, weighted_quantiles
from gridahead.features.place import Floats

WEATHER_OF = {
    "load": ("temperature", "irradiance", "cloud_cover", "rainfall", "wind_speed"),
    "solar": ("irradiance", "cloud_cover", "temperature", "rainfall"),
    "wind": ("wind_speed", "wind_direction", "temperature"),
}
Columns = dict[str, Floats]


@dataclass(frozen=True)
class FeatureTable:
    features: pd.DataFrame
    base_kw: Floats
    scale_kw: Floats
    """Zero at night for solar. NaN, like base_kw, where the last weeks hold no measurement to go by."""
    profile_kw: Floats
    """What the recent past alone suggests; the forecast is blended with it."""
    importance: Floats
    """What an error of one scale matters, against other steps of the same weeks."""


def feature_table(
    series: str, look: Lookback, measured_kw: pd.Series, weather: pd.DataFrame, half_life_days: float
) -> FeatureTable:
    """Features for `look.times`, from one measured series and every column of `weather`."""
    grids = {str(name): look.lay_out(weather[name]) for name in weather}
    build = {"load": _load_table, "solar": _solar_table, "wind": _wind_table}[series]
    return build(look, measured_kw, grids, half_life_days)


def likeness(look: Lookback) -> Floats:
    """How much each past day counts for a step: most on the same weekday, hardly at all across work and rest."""
    holiday, weekend = look.place.holidays_and_weekends(look.days)
    rest = holiday | weekend
    same_kind = rest[look.past_day] == rest[look.day, None]
    return np.asarray(np.where(same_kind, np.where(look.age_days % 7 == 0, 2.5, 1.0), 1e-3))


def clear_sky_grid(look: Lookback) -> Floats:
    span = look.span()
    return look.lay_out(pd.Series(look.place.clear_sky_w_m2(span), index=span))


def _load_table(look: Lookback, measured_kw: pd.Series, weather: Columns, half_life_days: float) -> FeatureTable:
    place = look.place
    load = look.lay_out(measured_kw)
    past = look.same_time(load)
    alike = likeness(look)
    weights = alike * look.fading(half_life_days)
    low, base, high = weighted_quantiles(past, weights, (0.2, 0.5, 0.8))
    mean = weighted_mean(past, weights)
    scale = look.recent_mean(np.abs(load), 28 * 24)
    scale = np.where(scale > 0, scale, np.nan)

    lags = {
        "like_days_mean": mean,
        "like_days_low": low,
        "like_days_high": high,
        "latest_like_days": weighted_mean(past, alike * look.fading(1.0)),
        "latest": latest(past),
        "same_weekdays": weighted_mean(past, (look.age_days % 7 == 0) * alike * look.fading(21)),
        "mean_of_7_days": weighted_mean(past[:, :7], np.ones(7)),
    }
    columns = {name: (kw - base) / scale for name, kw in lags.items()}
    columns["profile"] = base / scale
    surprise = _surprise_kw(look, measured_kw, load, half_life_days)
    for hours in (2, 24, 72):
        columns[f"surprise_{hours}h"] = look.recent_mean(surprise, hours) / scale

    holiday, weekend = place.holidays_and_weekends(look.days)
    columns["hour"] = _hour(look)
    columns["weekday"] = look.days.day_of_week.to_numpy(dtype=float)[look.day]
    columns["holiday"] = holiday[look.day].astype(float)
    columns["rest_day"] = (holiday | weekend)[look.day].astype(float)
    columns["next_to_holiday"] = (holiday[look.day - 1] | holiday[look.day + 1]).astype(float)
    if place.located:
        columns["sun_elevation"] = place.sun_elevation_deg(look.times + place.step / 2)
    for name, grid in weather.items():
        steady = smoothed(grid, place.steps_in(1))
        columns[f"{name}_above_like_days"] = look.at(steady) - weighted_mean(look.same_time(steady), weights)
        if name == "temperature":
            columns[name] = look.at(steady)
            daily = smoothed(grid, place.steps_per_day)
            columns["day_temperature_above_like_days"] = look.at(daily) - weighted_mean(look.same_time(daily), weights)
    return FeatureTable(pd.DataFrame(columns, look.times), base, scale, (base + mean) / 2, np.ones(len(base)))


def _surprise_kw(look: Lookback, measured_kw: pd.Series, load: Floats, half_life_days: float) -> Floats:
    """How far each measurement lay from its own day-ahead profile, from four days before the first step on."""
    times = pd.date_range(look.times[0] - pd.Timedelta(days=6), look.times[-1], freq=look.place.step)
    earlier = Lookback(look.place, times)
    past = earlier.same_time(earlier.lay_out(measured_kw))
    profile = weighted_mean(past, likeness(earlier) * earlier.fading(half_life_days))
    return load - look.lay_out(pd.Series(profile, times))


def _solar_table(look: Lookback, measured_kw: pd.Series, weather: Columns, half_life_days: float) -> FeatureTable:
    place = look.place
    solar = look.lay_out(measured_kw)
    clear = clear_sky_grid(look) if place.located else np.ones_like(solar)
    factors = level_factors(look, solar, [clear, *([weather["irradiance"]] if "irradiance" in weather else [])])
    past = restated = look.same_time(solar) * factors
    columns = {"hour": _hour(look)}
    if place.located:
        # The floor keeps dawn's tiny ratios from swinging.
        past = past * (look.at(clear)[:, None] + 30) / (look.same_time(clear) + 30)
        columns["sun_elevation"] = place.sun_elevation_deg(look.times + place.step / 2)
    median, bright = weighted_quantiles(past, look.fading(half_life_days), (0.5, 0.85))
    level = look.recent_mean(solar, 14 * 24)
    scale = bright + 0.1 * level
    daylight = look.at(clear) > 0 if place.located else ~(weighted_mean(past[:, :14], np.ones(14)) <= 0.005 * level)
    mean = weighted_mean(past, look.fading(half_life_days))

    lags = {"profile": mean, "median": median, "latest_days": weighted_mean(past, look.fading(1.5))}
    profile = (median + mean) / 2
    if "irradiance" in weather:
        irradiance = smoothed(weather["irradiance"], int(60 / place.step_minutes) // 2)
        paired = np.where(np.isnan(past), np.nan, look.same_time(irradiance))
        output = np.where(np.isnan(paired), np.nan, restated)
        for name, days in (("from_irradiance_lately", half_life_days / 3), ("from_irradiance", half_life_days * 1.5)):
            gain = weighted_mean(output, look.fading(days)) / (weighted_mean(paired, look.fading(days)) + 5)
            lags[name] = gain * (look.at(irradiance) + 5)
        for name, hours in (("step", 0), ("hours", 2), ("day", 24)):
            grid = smoothed(irradiance, place.steps_in(hours)) if hours else irradiance
            (usual,) = weighted_quantiles(look.same_time(grid), look.fading(14), (0.85,))
            columns[f"brightness_of_{name}"] = look.at(grid) / (usual + 10)
    columns |= {name: ratio(kw, scale) for name, kw in lags.items()}
    columns["last_day_against_fortnight"] = ratio(look.recent_mean(solar, 24), level)
    columns["last_3_days_against_fortnight"] = ratio(look.recent_mean(solar, 72), level)
    for name, grid in weather.items():
        if name == "temperature":
            columns["temperature_above_usual"] = look.at(grid) - weighted_mean(look.same_time(grid), look.fading(7))
        elif name != "irradiance":
            columns[name] = look.at(smoothed(grid, place.steps_in(1)))
    scale = np.where(daylight, scale, 0.0)
    return FeatureTable(pd.DataFrame(columns, look.times), np.zeros(len(scale)), scale, profile, ratio(scale, level))


def _wind_table(look: Lookback, measured_kw: pd.Series, weather: Columns, half_life_days: float) -> FeatureTable:
    wind = look.lay_out(measured_kw)
    columns = {"hour": _hour(look), "last_2h": look.recent_mean(wind, 2), "last_24h": look.recent_mean(wind, 24)}
    columns["last_week"] = look.recent_mean(wind, 7 * 24)
    for name, grid in weather.items():
        if name == "wind_direction":
            columns["wind_from_east"] = np.sin(np.radians(look.at(grid)))
            columns["wind_from_north"] = np.cos(np.radians(look.at(grid)))
        else:
            columns[name] = look.at(grid)
    if "wind_speed" in weather:
        for hours in (1, 3):
            columns[f"wind_speed_within_{hours}h"] = look.at(
                smoothed(weather["wind_speed"], look.place.steps_in(hours))
            )
        columns["wind_speed_last_24h"] = look.recent_mean(weather["wind_speed"], 24)
    (median,) = weighted_quantiles(look.same_time(wind), look.fading(4 * half_life_days), (0.5,))
    # A turbine's curve does not drift as load does, so wind is learnt in plain kW.
    ones = np.ones(len(median))
    return FeatureTable(pd.DataFrame(columns, look.times), 0 * ones, ones, median, ones)


def _hour(look: Lookback) -> Floats:
    return np.asarray(look.slot * look.place.step_minutes / 60, dtype=float)
