"""What a forecaster may see at one moment."""

from dataclasses import dataclass, field

import pandas as pd


@dataclass(frozen=True)
class DataAsOf:
    """A site's data as it stood at `issued_at`.

    Every frame has a regular UTC index at the site's step, aligned with local midnight, with
    steps named by their start. NaN is a missing value. A frame has only the columns that the
    site has, so it may have none.
    """

    issued_at: pd.Timestamp
    measured: pd.DataFrame
    """load, solar and wind in kW, for the steps that end by `issued_at`."""
    weather: pd.DataFrame
    """Weather as measured, for the steps that end by `issued_at`."""
    weather_forecast: pd.DataFrame
    """Weather as forecast, for past and coming steps."""
    prices: pd.DataFrame
    """import_price and export_price per kWh, for past and coming steps."""
    meters: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Each meter in kW as it was read, for the steps that end by `issued_at`."""
