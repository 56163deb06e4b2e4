"""One series over a horizon, with what its scenarios are drawn from."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridahead.common.arrays import Floats
from gridahead.models.intraday_model import IntradayModel


@dataclass(frozen=True)
class Outlook:
    quantiles_kw: Floats
    """Steps × (p10, p50, p90)."""
    lowest_kw: float
    highest_kw: Floats
    past: pd.DataFrame
    """The day-ahead p10, p50 and p90 of the recent steps before the horizon, and `measured` where that is known."""
    energy_widening: tuple[float, float] | None = None
    """How far a day's energy strays below and above p50's, as factors on the sum of its steps' half-bands."""
    intraday: IntradayModel | None = None
    lacks_weather: bool = False
    """Whether it is solar or wind that is forecast from its own past alone."""

    def within_limits(self, kw: Floats, steps: slice) -> Floats:
        return np.asarray(np.clip(kw, self.lowest_kw, self.highest_kw[steps]))

    def in_kw(self, half_bands: Floats, steps: slice) -> Floats:
        """Errors in half-bands, so that −1 reaches p10 and +1 reaches p90."""
        low_kw, median_kw, high_kw = self.quantiles_kw[steps].T
        return np.asarray(half_bands * np.where(half_bands > 0, high_kw - median_kw, median_kw - low_kw))
