"""The trained model of one series, and the limits of its forecasts."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from gridahead.common.arrays import Floats
from gridahead.features.place import Place
from gridahead.models.learner import Learner
from gridahead.models.scenarios import errors_in_half_bands
from gridahead.models.scores import QUANTILES
from gridahead.models.settings import ForecastSettings


def _no_validation() -> pd.DataFrame:
    return pd.DataFrame(index=pd.DatetimeIndex([], tz="UTC"), columns=["measured", *QUANTILES], dtype=float)


@dataclass(frozen=True, eq=False)
class SeriesModel:
    series: str
    place: Place
    settings: ForecastSettings
    trained_from: pd.Timestamp
    trained_until: pd.Timestamp
    """The issue time of the data it learnt from: it has seen no later measurement."""
    fingerprint: str
    learner: Learner | None = None
    """None when there was too little history: forecasts then come from a profile or a physical model."""
    weather: tuple[str, ...] = ()
    """The forecast weather that the trees were trained on."""
    widening: tuple[float, float] = (1.0, 1.0)
    """Factors on the band below and above p50 that left a tenth of the validation steps on each side."""
    validation: pd.DataFrame = field(default_factory=_no_validation)
    """measured, p10, p50 and p90 in kW, day-ahead, on the latest days, by trees that had not seen them."""
    scores: dict[str, float] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    @property
    def method(self) -> str:
        return "lightgbm" if self.learner else "fallback"

    @cached_property
    def errors(self) -> pd.DataFrame:
        """The validation days' errors, for scenarios."""
        return errors_in_half_bands(self.place, self.series, self.validation)


def half_widths(kw: Floats) -> tuple[Floats, Floats]:
    """How far the band reaches below and above p50. Each side keeps some width, or no factor could widen it."""
    least = 0.1 * (kw[:, 2] - kw[:, 0])
    return np.maximum(kw[:, 1] - kw[:, 0], least), np.maximum(kw[:, 2] - kw[:, 1], least)


def widened(kw: Floats, widening: tuple[float, float]) -> Floats:
    below, above = half_widths(kw)
    return np.column_stack([kw[:, 1] - widening[0] * below, kw[:, 1], kw[:, 1] + widening[1] * above])


def within_limits(
    series: str, kw: Floats, place: Place, times: pd.DatetimeIndex, measured_kw: pd.Series, rating_kw: float | None
) -> Floats:
    """Ordered quantiles that the series can really take."""
    kw = np.sort(kw, axis=1)
    if series == "solar" and place.located:
        kw[place.clear_sky_w_m2(times) == 0] = 0.0
    return np.clip(kw, *limits_kw(series, measured_kw, rating_kw))


def limits_kw(series: str, measured_kw: pd.Series, rating_kw: float | None) -> tuple[float, float]:
    """With no rating, the highest reading so far stands for it."""
    if series == "load":
        # A load with generation behind its meter may be negative; any other may not.
        return -np.inf if measured_kw.min() < 0 else 0.0, np.inf
    return 0.0, rating_kw or (max(float(measured_kw.max()), 0.0) if measured_kw.count() else 0.0)
