"""Feature tables for load, solar and wind."""

import numpy as np
import pandas as pd

from gridahead.features.columns import Columns, FeatureTable, wind_bearings
from gridahead.features.load import load_table
from gridahead.features.lookback import Lookback, smoothed
from gridahead.features.solar import solar_table

# The first of each is the one that drives the series.
WEATHER_OF = {
    "load": ("temperature", "irradiance", "cloud_cover", "rainfall", "wind_speed"),
    "solar": ("irradiance", "cloud_cover", "temperature", "rainfall", "wind_speed", "wind_direction"),
    "wind": ("wind_speed", "wind_direction", "temperature"),
}
# Groups of features that a model can do without, by how their names begin.
OPTIONAL_FEATURES = {
    "weekdays": ("weekday", "same_weekdays"),
    "last_hours": ("last_", "surprise_"),
    "temperature": ("temperature", "day_temperature", "warming_"),
    "sun": ("sun_", "scale_against_clear_sky"),
}


def feature_table(
    series: str, look: Lookback, measured_kw: pd.Series, weather: pd.DataFrame, half_life_days: float
) -> FeatureTable:
    """Features for `look.times`, from one measured series and every column of `weather`."""
    grids = {str(name): look.lay_out(weather[name]) for name in weather}
    build = {"load": load_table, "solar": solar_table, "wind": wind_table}[series]
    return build(look, measured_kw, grids, half_life_days)


def wind_table(look: Lookback, measured_kw: pd.Series, weather: Columns, half_life_days: float) -> FeatureTable:
    """A turbine's curve does not drift as load does, so it is learnt in plain kW."""
    wind = look.lay_out(measured_kw)
    columns = {"hour": look.hour, "last_2h": look.recent_mean(wind, 2), "last_24h": look.recent_mean(wind, 24)}
    columns["last_days"] = look.recent_mean(wind, half_life_days * 24)
    for name, grid in weather.items():
        columns |= wind_bearings(look.at(grid)) if name == "wind_direction" else {name: look.at(grid)}
    if "wind_speed" in weather:
        speed = weather["wind_speed"]
        for hours in (1, 3):
            columns[f"wind_speed_within_{hours}h"] = look.at(smoothed(speed, look.place.steps_in(hours)))
        columns["wind_speed_last_24h"] = look.recent_mean(speed, 24)
        # Shows a turbine that stands still in a good wind.
        force = np.where(np.isnan(wind), np.nan, np.clip(speed - 2, 0, 10) ** 2)
        for days in (1, 4):
            columns[f"yield_of_{days}_days"] = look.recent_mean(wind, days * 24) / (
                look.recent_mean(force, days * 24) + 1
            )
    ones = np.ones(len(look.times))
    return FeatureTable(pd.DataFrame(columns, look.times), [], 0 * ones, ones, np.nan * ones, ones)
