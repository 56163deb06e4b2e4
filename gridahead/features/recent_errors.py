"""How far a series has lately been from its day-ahead forecast: what a forecast within the day goes by."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from gridahead.common.arrays import Floats, Ints
from gridahead.features.place import Place

SPANS_HOURS = {"last_step": 0, "last_hour": 1, "last_6_hours": 6, "last_day": 24}
FEATURES = [*SPANS_HOURS, "lead_hours", "hour", "forecast_kw", "above_last_forecast_kw", "above_last_reading_kw"]
LEAST_BAND_SHARE = 0.3
SOLAR_MEMORY_HOURS = 6
DIM = 0.1  # of full sun: an error in a dimmer hour says little


@dataclass(frozen=True, eq=False)
class ErrorHistory:
    """A series on even steps, past and coming. An *origin* is the first step that a forecast does not know."""

    place: Place
    hour: Floats
    forecast_kw: Floats
    """The day-ahead p50; NaN where there was none."""
    scale: Floats
    """The share of an error that carries over to a step: 1, but for solar, where it follows the sun."""
    measured_kw: Floats
    half_bands_kw: Floats
    """Steps × (below, above) p50. Each has a part of the mean added, so that none is near zero."""
    memory_hours: float
    """No span is longer. Solar's ends in the night, as the day-ahead forecast has used yesterday's sun already."""

    @classmethod
    def of(cls, place: Place, series: str, table: pd.DataFrame) -> ErrorHistory:
        """`table` has p10, p50, p90 and measured on even UTC steps."""
        wall, scale = place.wall_clock(pd.DatetimeIndex(table.index)), np.ones(len(table))
        if series == "solar":
            high_kw = table["p90"].fillna(0.0).clip(lower=0).to_numpy(float)
            scale = high_kw / max(high_kw.max(), 1e-9)
        hour = np.asarray(wall.hour + wall.minute / 60, float)
        half_bands_kw = np.diff(table[["p10", "p50", "p90"]].to_numpy(float), axis=1)
        half_bands_kw += LEAST_BAND_SHARE * np.nanmean(half_bands_kw) + 1e-9
        return cls(
            place,
            hour,
            table["p50"].to_numpy(float),
            scale,
            table["measured"].to_numpy(float),
            half_bands_kw,
            SOLAR_MEMORY_HOURS if series == "solar" else np.inf,
        )

    @cached_property
    def error_kw(self) -> Floats:
        return self.measured_kw - self.forecast_kw

    @cached_property
    def _totals(self) -> tuple[Floats, Floats]:
        weights = self.scale * ~np.isnan(self.error_kw)
        return np.r_[0.0, np.nancumsum(self.error_kw)], np.r_[0.0, np.cumsum(weights)]

    def recent_kw(self, origins: Ints) -> Floats:
        """Origins × SPANS_HOURS: the mean error before each, at full scale. It is zero where nothing was measured."""
        errors_kw, _, weights = self._in_spans(origins)
        return np.asarray(errors_kw / weights)

    def seen_share(self, origin: int) -> Floats:
        """For each of SPANS_HOURS, the share of a steady error that `recent_kw` would show."""
        _, scales, weights = self._in_spans(np.array([origin]))
        return np.asarray(scales[0] / weights[0])

    def _in_spans(self, origins: Ints) -> tuple[Floats, Floats, Floats]:
        """The sums of the errors and of the measured steps' scales, and what a mean is divided by."""
        spans = np.array([self.place.steps_in(min(hours, self.memory_hours)) for hours in SPANS_HOURS.values()])
        ends, starts = origins[:, None], np.maximum(origins[:, None] - spans, 0)
        errors_kw, scales = (totals[ends] - totals[starts] for totals in self._totals)
        return errors_kw, scales, scales + DIM * spans

    def features(self, origins: Ints, leads: Ints) -> Floats:
        """Origins × leads × FEATURES."""
        targets, last = np.minimum(origins[:, None] + leads, len(self.hour) - 1), origins[:, None] - 1
        forecast_kw = self.forecast_kw[targets]
        columns = [
            *self.recent_kw(origins).T[:, :, None],
            leads * self.place.step_minutes / 60,
            self.hour[targets],
            forecast_kw,
            forecast_kw - self.forecast_kw[last],
            forecast_kw - self.measured_kw[last],
        ]
        return np.stack(np.broadcast_arrays(*columns), axis=-1)
