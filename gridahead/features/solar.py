"""Features for solar: the last weeks' output under tomorrow's sun, and on the days whose forecast was like it."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gridahead.common.arrays import Floats
from gridahead.features.columns import Columns, FeatureTable, wind_bearings
from gridahead.features.level import solar_factors
from gridahead.features.lookback import Lookback, ratio, smoothed, weighted_mean, weighted_quantiles
from gridahead.features.place import Place

SOLAR_CONSTANT_W_M2 = 1367.0
STEEPEST_TILT_DEG = 35.0
FLAT_WITHIN_DEG = 15.0
# Added to clear-sky irradiance, so that dawn's tiny ratios do not swing.
DAWN_W_M2 = 100.0
HIGH_SUN_W_M2 = 400.0
LOW_SUN_DEG = 10.0
NEIGHBOUR_MINUTES = 30
FORTNIGHT_HOURS = 14 * 24


class Sky:
    """Takes the array to face the equator, level in the tropics and steeper towards the poles.

    The guess need not be right: it only has to carry the last weeks' output over to tomorrow's sun.
    """

    def __init__(self, look: Lookback) -> None:
        place, span = look.place, look.span()
        latitude = place.latitude or 0.0
        tilt_deg = float(np.clip(abs(latitude) - FLAT_WITHIN_DEG, 0, STEEPEST_TILT_DEG))

        def sine_of_sun(at: Place) -> Floats:
            return look.lay_out(pd.Series(at.sine_of_sun(span + place.step / 2), span))

        self._height = np.maximum(sine_of_sun(place), 0.1)
        # A tilted plane sees the sun as level ground does that many degrees nearer the equator.
        facing = sine_of_sun(replace(place, latitude=latitude - float(np.copysign(tilt_deg, latitude))))
        self._beam_gain = np.maximum(facing, 0) / self._height if tilt_deg else 1.0
        self.level_clear_w_m2 = look.lay_out(pd.Series(place.clear_sky_w_m2(span), span))
        self.clear_w_m2 = self.on_array(self.level_clear_w_m2)

    def on_array(self, irradiance_w_m2: Floats) -> Floats:
        """Split into beam and diffuse light after Orgill and Hollands (1977); only the beam gains by the tilt."""
        clearness = np.clip(irradiance_w_m2 / (SOLAR_CONSTANT_W_M2 * self._height), 0, 1)
        diffuse = np.clip(1.557 - 1.84 * clearness, 0.177, 1 - 0.249 * clearness)
        return np.asarray(irradiance_w_m2 * (diffuse + (1 - diffuse) * self._beam_gain))


@dataclass(frozen=True)
class _Past:
    """Steps × (neighbouring times × days): past output in kW, restated for each step's sun and the present level."""

    look: Lookback
    kw: Floats
    nearness: Floats

    def spread(self, by_day: Floats) -> Floats:
        return np.tile(by_day, self.kw.shape[1] // by_day.shape[1])

    def weights(self, half_life_days: float) -> Floats:
        return self.spread(self.look.fading(half_life_days)) * self.nearness

    def mean(self, half_life_days: float) -> Floats:
        return weighted_mean(self.kw, self.weights(half_life_days))


def solar_table(look: Lookback, measured_kw: pd.Series, weather: Columns, half_life_days: float) -> FeatureTable:
    place, solar, irradiance = look.place, look.lay_out(measured_kw), weather.get("irradiance")
    level = look.recent_mean(solar, FORTNIGHT_HOURS)
    if place.located:
        sky = Sky(look)
        clear, daylight = sky.clear_w_m2, look.at(sky.level_clear_w_m2) > 0
        irradiance = None if irradiance is None else sky.on_array(irradiance)
    else:
        clear = np.full_like(solar, HIGH_SUN_W_M2 / 2)
        daylight = ~(weighted_mean(look.same_time(solar)[:, :14], np.ones(14)) <= 0.005 * level)
    factors = solar_factors(look, solar, [clear] if irradiance is None else [clear, irradiance, weather["irradiance"]])
    past, level = _restated_past(look, solar, clear, factors), level * factors[:, :14].mean(axis=1)
    (bright,) = weighted_quantiles(past.kw, past.weights(2 * half_life_days), (0.9,))
    month_kw = look.recent_mean(solar, 35 * 24)
    scale = bright + 0.05 * month_kw

    lags = {
        "median": weighted_quantiles(past.kw, past.weights(half_life_days), (0.5,))[0],
        "mean": past.mean(half_life_days),
        "latest_days": past.mean(1.5),
    }
    profile = (lags["median"] + lags["latest_days"]) / 2
    # Not carried over to tomorrow's sun, which suits an array that is shaded or clipped at this time of day.
    unmoved = weighted_quantiles(look.same_time(solar) * factors, look.fading(2 * half_life_days), (0.3, 0.5, 0.7))
    lags |= dict(zip(("same_time_low", "same_time_median", "same_time_high"), unmoved, strict=True))
    last_day = ratio(look.recent_mean(solar, 24), level)
    columns = {"last_day_against_fortnight": np.minimum(last_day, 2)}
    if irradiance is not None:
        clearness = {hours: _clearness(look, irradiance, clear, hours) for hours in (0, 1, 3, 24)}
        lags |= _analogues(past, (clearness[1] + clearness[3]) / 2, half_life_days)
        profile = (lags["like_forecasts_scaled"] + lags["like_forecasts_lately"]) / 2
        lags["from_level_irradiance"] = _in_proportion(look, solar, weather["irradiance"], factors, half_life_days)
        columns |= _clearness_columns(look, clearness)
        expected = ratio(look.recent_mean(irradiance, 24), look.recent_mean(irradiance, FORTNIGHT_HOURS))
        columns["last_day_against_its_forecast"] = np.minimum(ratio(last_day, expected), 1.5)
    columns |= {name: np.minimum(ratio(kw, scale), 2) for name, kw in lags.items()}
    columns |= {
        name: look.at(smoothed(weather[name], place.steps_in(1)))
        for name in ("cloud_cover", "rainfall", "wind_speed")
        if name in weather
    }
    if "wind_direction" in weather:  # at a coast or behind a range, it is the wind's side that brings cloud
        columns |= wind_bearings(look.at(weather["wind_direction"]))
    if "temperature" in weather:
        columns |= _temperature_columns(look, weather["temperature"])
    if place.located:
        columns["sun_elevation"] = place.sun_elevation_deg(look.times + place.step / 2)
        columns["sun_low"] = np.exp(-np.maximum(columns["sun_elevation"], 0) / LOW_SUN_DEG)
        usual_gain = ratio(level, look.recent_mean(clear, FORTNIGHT_HOURS))
        columns["scale_against_clear_sky"] = ratio(scale / (look.at(clear) + 30), usual_gain)
    columns["hour"] = look.hour
    linear = [name for name in columns if name not in ("hour", "sun_elevation", "temperature_rise")]
    scale = np.where(daylight, scale, 0.0)
    importance = np.minimum(ratio(scale, month_kw), 6)
    return FeatureTable(pd.DataFrame(columns, look.times), linear, np.zeros(len(scale)), scale, profile, importance)


def _restated_past(look: Lookback, solar: Floats, clear: Floats, factors: Floats) -> _Past:
    gain, sun = solar / (clear + DAWN_W_M2), look.at(clear)[:, None]
    shifts = sorted({side * (NEIGHBOUR_MINUTES // look.place.step_minutes) for side in (-1, 0, 1)})
    kw = np.hstack([look.same_time(gain, shift) * factors for shift in shifts]) * (sun + DAWN_W_M2)
    # Neighbouring times steady the figures, but not with a low sun, where shade changes by the minute.
    neighbour = np.minimum(sun / HIGH_SUN_W_M2, 1) ** 2
    return _Past(look, kw, np.hstack([np.ones_like(factors) * (neighbour if shift else 1) for shift in shifts]))


def _in_proportion(look: Lookback, solar: Floats, irradiance: Floats, factors: Floats, half_life_days: float) -> Floats:
    """The output of an array that follows the forecast as it is, such as one that lies flat."""
    output, light = look.same_time(solar) * factors, look.same_time(irradiance)
    weights = look.fading(half_life_days) * ~np.isnan(output + light)
    return weighted_mean(output, weights) * ratio(look.at(irradiance) + 5, weighted_mean(light, weights) + 5)


def _clearness(look: Lookback, irradiance: Floats, clear: Floats, hours: float) -> Floats:
    reach = int(hours * 60) // look.place.step_minutes
    return smoothed(irradiance, reach) / (smoothed(clear, reach) + 30)


def _analogues(past: _Past, clearness: Floats, half_life_days: float) -> Columns:
    """What the array gave when the forecast was as clear as it is for this step."""
    look = past.look
    then, now = look.same_time(clearness), look.at(clearness)[:, None]
    everyday = np.ones(then.shape[1])
    deviation = np.sqrt(weighted_mean((then - weighted_mean(then, everyday)[:, None]) ** 2, everyday))[:, None]
    distance = np.nan_to_num((then - now) / (deviation + 0.02), nan=9.0)
    brightened = past.kw * past.spread((now + 0.1) / (then + 0.1))

    def median(kw: Floats, width: float, days: float) -> Floats:
        alike = past.spread(np.exp(-0.5 * (distance / width) ** 2) + 1e-3)
        return weighted_quantiles(kw, alike * past.weights(days), (0.5,))[0]

    lately = half_life_days / 3
    return {
        "like_forecasts": median(past.kw, 0.6, 2 * half_life_days),
        "like_forecasts_scaled": median(brightened, 1.0, 2 * half_life_days),
        "like_forecasts_lately": median(brightened, 1.0, 0.6 * half_life_days),
        "from_irradiance": past.mean(lately) * ratio(now[:, 0] + 0.02, weighted_mean(then, look.fading(lately)) + 0.02),
    }


def _clearness_columns(look: Lookback, clearness: dict[int, Floats]) -> Columns:
    columns = {f"clearness_within_{hours}h": look.at(grid) for hours, grid in clearness.items()}
    steady, two_hours = (clearness[1] + clearness[3]) / 2, look.place.steps_in(2)
    then, now = look.same_time(steady), look.at(steady)
    return columns | {
        "clearness_against_best": ratio(now, weighted_quantiles(then, look.fading(20), (0.9,))[0] + 0.02),
        "clearness_above_usual": now - weighted_mean(then, look.fading(7)),
        "clearness_earlier": look.at(look.shifted(clearness[1], -two_hours)),
        "clearness_later": look.at(look.shifted(clearness[1], two_hours)),
        "clearness_unsettled": look.at(smoothed(np.abs(clearness[0] - clearness[1]), look.place.steps_in(3))),
    }


def _temperature_columns(look: Lookback, temperature_c: Floats) -> Columns:
    """A day that warms fast is a sunny one, whatever its irradiance forecast says."""

    def above_usual(grid: Floats) -> Floats:
        return look.at(grid) - weighted_mean(look.same_time(grid), look.fading(7))

    hour, rise = look.place.steps_in(1), temperature_c - np.fmin.reduce(temperature_c, axis=1, keepdims=True)
    return {
        "warming_above_usual": above_usual(look.shifted(temperature_c, hour) - look.shifted(temperature_c, -hour)),
        "warming_later_above_usual": above_usual(look.shifted(temperature_c, 3 * hour) - temperature_c),
        "temperature_above_usual": above_usual(temperature_c),
        "temperature_rise": look.at(rise),
        "temperature_rise_above_usual": above_usual(rise),
        "temperature_range": np.fmax.reduce(rise, axis=1)[look.day],
    }
