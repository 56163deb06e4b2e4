"""The price of a kWh in each step, and what a grid series costs at those prices."""

from datetime import timedelta

import numpy as np
import pandas as pd

from gridahead.common.arrays import Floats
from gridahead.common.errors import InputError
from gridahead.site.periods import Prices, prices_at
from gridahead.site.settings import Site
from gridahead.site.values import MINUTE


def step_prices(site: Site, periods: Prices, times: pd.DatetimeIndex, step: timedelta) -> Floats:
    """The mean price over each step."""
    minutes = step // MINUTE
    instants = times.repeat(minutes) + np.tile(np.arange(minutes), len(times)).astype("timedelta64[m]")
    by_minute = prices_at(periods, instants, site.timezone, site.country).reshape(len(times), minutes)
    if (uncovered := np.isnan(by_minute.ravel())).any():
        when = instants[uncovered][0].tz_convert(site.timezone)
        raise InputError(f"site.yaml: no price period covers {when:%Y-%m-%d %H:%M}. Add one that does.")
    return np.asarray(by_minute[:, 0] + (by_minute - by_minute[:, :1]).mean(axis=1))  # exact for a constant price


def energy_charge(grid_kw: Floats, import_price: Floats, export_price: Floats, step_hours: float) -> float:
    """What the import costs, less what the export earns."""
    return step_hours * float(grid_kw @ np.where(grid_kw > 0, import_price, export_price))
