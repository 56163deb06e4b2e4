"""Features for load: how tomorrow differs from the like days of the last weeks."""

import numpy as np
import pandas as pd

from gridahead.common.arrays import Floats
from gridahead.features.columns import Columns, FeatureTable
from gridahead.features.level import load_factors, relevance
from gridahead.features.lookback import Lookback, lagging, latest, smoothed, weighted_mean, weighted_quantiles
from gridahead.features.place import DAY

TWILIGHT_DEG = 8.0
GLOOM_W_M2 = 100.0
HEATING_LIMITS_C = (10, 15, 20, 26)


def likeness(look: Lookback) -> Floats:
    """How much each past day counts for a step: most on the same weekday, hardly at all across work and rest."""
    holiday, weekend = look.place.holidays_and_weekends(look.days)
    rest = holiday | weekend
    same_kind = rest[look.past_day] == rest[look.day, None]
    return np.asarray(np.where(same_kind, np.where(look.age_days % 7 == 0, 2.5, 1.0), 1e-3))


def load_table(look: Lookback, measured_kw: pd.Series, weather: Columns, half_life_days: float) -> FeatureTable:
    load = look.lay_out(measured_kw)
    factors = _factors(look, load)
    past, alike = look.same_time(load) * factors, likeness(look) * relevance(factors)
    weights, same_weekday = alike * look.fading(half_life_days), (look.age_days % 7 == 0) * alike
    low, base, high = weighted_quantiles(past, weights, (0.2, 0.5, 0.8))
    restating = weighted_mean(factors[:, :28], 1 / factors[:, :28])  # each day weighs as its own level
    level = look.recent_mean(np.abs(load), 28 * 24) * restating
    level = np.where(level > 0, level, np.nan)
    # Busy hours stray further than quiet ones.
    scale = 0.3 * level + 0.7 * np.abs(base)

    nearby = look.place.steps_in(0.5)
    lags = {
        "like_days_mean": weighted_mean(past, weights),
        "like_days_low": low,
        "like_days_high": high,
        "like_days_earlier": weighted_mean(look.same_time(load, -nearby) * factors, weights),
        "like_days_later": weighted_mean(look.same_time(load, nearby) * factors, weights),
        "latest_like_days": weighted_mean(past, alike * look.fading(1.0)),
        "month_of_like_days": weighted_quantiles(past, alike * look.fading(28), (0.5,))[0],
        "latest": latest(past),
        "same_weekdays": weighted_mean(past, same_weekday * look.fading(21)),
        "same_weekdays_median": weighted_quantiles(past, same_weekday * look.fading(28) + 1e-6, (0.5,))[0],
        "mean_of_7_days": weighted_mean(past[:, :7], np.ones(7)),
        "median_of_all_days": weighted_quantiles(past, look.fading(5), (0.5,))[0],
    }
    columns = {name: (kw - base) / scale for name, kw in lags.items()}
    columns["profile"] = base / level
    for hours in (1.5, 4):
        reach = look.place.steps_in(hours)
        around = look.same_time(smoothed(load, reach), reach_steps=reach) * factors
        usual_kw = weighted_mean(around, weights)
        columns[f"within_{hours}h"] = (usual_kw - base) / scale
        for name, which in {"latest_like_days": alike * look.fading(1), "same_weekdays": same_weekday}.items():
            columns[f"{name}_within_{hours}h"] = (weighted_mean(around, which) - usual_kw) / scale

    surprise = load - _profile_grid(look, measured_kw, half_life_days)
    for hours in (0.5, 2, 8, 24, 72):
        # The first two days at a new level surprised a profile that has since been restated for it.
        explained = (factors[:, : 3 + int(hours // 25)] != 1).any(axis=1)
        columns[f"surprise_{hours}h"] = np.where(explained, 0.0, look.recent_mean(surprise, hours) / level)
    columns["surprise_fading"] = columns["surprise_2h"] * np.exp(-look.lead_hours / 6)
    columns["surprise_fading_fast"] = columns["surprise_0.5h"] * np.exp(-look.lead_hours / 2)
    columns["surprise_of_the_evening_fading"] = columns["surprise_8h"] * np.exp(-look.lead_hours / 8)
    columns["surprise_in_proportion"] = columns["surprise_24h"] * columns["profile"]
    for name, span_hours in {"half_hour": 0.5, "6h": 6, "24h": 24}.items():
        columns[f"last_{name}"] = look.recent_mean(load, span_hours) / level

    holiday, weekend = look.place.holidays_and_weekends(look.days)
    columns["holiday"] = holiday[look.day].astype(float)
    columns["rest_day"] = (holiday | weekend)[look.day].astype(float)
    columns["next_to_holiday"] = (holiday[look.day - 1] | holiday[look.day + 1]).astype(float)
    columns |= _weather_columns(look, weather, weights, level / scale)
    weekday = look.days.day_of_week.to_numpy(dtype=float)[look.day]
    columns |= {f"weekday_{number}": (weekday == number) * 1.0 for number in range(7)}
    linear = list(columns)
    columns |= {"hour": look.hour, "weekday": weekday}
    return FeatureTable(
        pd.DataFrame(columns, look.times), linear, base, scale, (base + lags["like_days_mean"]) / 2, scale / level
    )


def _factors(look: Lookback, load: Floats) -> Floats:
    holiday, weekend = look.place.holidays_and_weekends(look.days)
    return load_factors(look, load, holiday | weekend)


def _weather_columns(look: Lookback, weather: Columns, weights: Floats, in_scales: Floats) -> Columns:
    def above_like_days(grid: Floats) -> Floats:
        return look.at(grid) - weighted_mean(look.same_time(grid), weights)

    place, columns = look.place, {}
    if place.located:
        span = look.span()
        elevation_deg = look.lay_out(pd.Series(place.sun_elevation_deg(span + place.step / 2), span))
        columns["sun_elevation"] = look.at(elevation_deg)
        columns["sun_above_like_days"] = above_like_days(elevation_deg)
        columns["sun_at_dusk_above_like_days"] = above_like_days(np.clip(elevation_deg / TWILIGHT_DEG, -1, 1))
    for name, grid in weather.items():
        steady = smoothed(grid, place.steps_in(1))
        columns[f"{name}_above_like_days"] = above_like_days(steady)
        for hours in (4, 16) if name in ("temperature", "irradiance") else ():  # buildings warm and cool slowly
            columns[f"{name}_of_{hours}h_above_like_days"] = above_like_days(lagging(grid, place.steps_in(hours)))
        if name == "irradiance":
            columns["irradiance_gloom_above_like_days"] = above_like_days(np.exp(-steady / GLOOM_W_M2))
        if name == "temperature":
            for limit_c in HEATING_LIMITS_C:
                cold = np.maximum(limit_c - smoothed(grid, place.steps_in(3)), 0)
                columns[f"temperature_under_{limit_c}_above_like_days"] = above_like_days(cold) * in_scales
            columns[name] = look.at(steady)
            columns["day_temperature_above_like_days"] = above_like_days(smoothed(grid, place.steps_per_day))
    return columns


def _profile_grid(look: Lookback, measured_kw: pd.Series, half_life_days: float) -> Floats:
    """Each step's own day-ahead profile, from the days before the first issue time on."""
    first = look.times[0] - 6 * DAY
    earlier = Lookback(look.place, pd.date_range(first, look.times[-1], freq=look.place.step))
    load = earlier.lay_out(measured_kw)
    factors = _factors(earlier, load)
    weights = likeness(earlier) * relevance(factors) * earlier.fading(half_life_days)
    profile = weighted_mean(earlier.same_time(load) * factors, weights)
    return look.lay_out(pd.Series(profile, earlier.times))
