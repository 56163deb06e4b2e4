"""Feature tables for load, solar and wind."""

import pandas as pd

from gridahead.features.columns import FeatureTable
from gridahead.features.load import load_table
from gridahead.features.lookback import Lookback
from gridahead.features.solar import solar_table
from gridahead.features.wind import wind_table

# The first of each is the one that drives the series.
WEATHER_OF = {
    "load": ("temperature", "irradiance", "cloud_cover", "rainfall", "wind_speed"),
    "solar": ("irradiance", "cloud_cover", "temperature", "rainfall"),
    "wind": ("wind_speed", "wind_direction", "temperature"),
}


def feature_table(
    series: str, look: Lookback, measured_kw: pd.Series, weather: pd.DataFrame, half_life_days: float
) -> FeatureTable:
    """Features for `look.times`, from one measured series and every column of `weather`."""
    grids = {str(name): look.lay_out(weather[name]) for name in weather}
    build = {"load": load_table, "solar": solar_table, "wind": wind_table}[series]
    return build(look, measured_kw, grids, half_life_days)
