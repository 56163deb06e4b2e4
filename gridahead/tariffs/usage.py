"""What a tariff needs to know of the time before some steps."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

import pandas as pd

StatedPeaks = Mapping[tuple[str, date], float]
"""`peak_so_far_kw`, by the charge's name and the first of the month that names the billing period."""


def _no_steps() -> pd.DatetimeIndex:
    return pd.DatetimeIndex([], tz="UTC")


@dataclass(frozen=True, eq=False)
class Usage:
    """The site's earlier steps, in UTC. Steps may be missing."""

    grid_kw: pd.Series = field(default_factory=lambda: pd.Series(index=_no_steps(), dtype=float))
    stated_kw: StatedPeaks = field(default_factory=dict)
    prices: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(index=_no_steps()))
    """The prices that come from data, as they were charged."""

    def followed_by(self, grid_kw: pd.Series) -> "Usage":
        """With these steps too, where it has no value of its own."""
        joined_kw = self.grid_kw.combine_first(grid_kw.tz_convert("UTC")) if len(grid_kw) else self.grid_kw
        return Usage(joined_kw, self.stated_kw, self.prices)

    def corrected_by(self, grid_kw: pd.Series) -> "Usage":
        """With these steps in place of its own."""
        return Usage(grid_kw.tz_convert("UTC").combine_first(self.grid_kw), self.stated_kw, self.prices)

    def before(self, instant: pd.Timestamp) -> "Usage":
        return Usage(self.grid_kw[self.grid_kw.index < instant], self.stated_kw, self.prices)
