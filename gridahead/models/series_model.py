"""The trained model of one series, and how it turns a feature table into kW."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from gridahead.features.lookback import Lookback
from gridahead.features.place import Floats, Place
from gridahead.features.tables import FeatureTable
from gridahead.models.boosting import QuantileTrees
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
    trees: QuantileTrees | None = None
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
        return "lightgbm" if self.trees else "fallback"

    @property
    def errors_kw(self) -> pd.DataFrame:
        """Measured − p50 in validation: local days × steps of the wall-clock day, NaN where not measured."""
        if self.validation.empty:
            return pd.DataFrame(index=pd.DatetimeIndex([]), columns=range(self.place.steps_per_day), dtype=float)
        look = Lookback(self.place, pd.DatetimeIndex(self.validation.index))
        errors = look.lay_out(self.validation["measured"] - self.validation["p50"])
        return pd.DataFrame(errors, look.days).dropna(how="all")


def predict_kw(series: str, trees: QuantileTrees, table: FeatureTable, settings: ForecastSettings) -> Floats:
    """Steps × (p10, p50, p90) before calibration; NaN where the table has nothing recent to go by."""
    kw = table.base_kw[:, None] + table.scale_kw[:, None] * np.sort(trees.predict(table.features), axis=1)
    if series != "wind":
        kw += settings.profile_weight * (table.profile_kw - kw[:, 1])[:, None]
    kw[table.scale_kw == 0] = 0.0
    return kw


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
    """Ordered quantiles that the series can really take. With no rating, the highest reading so far stands for it."""
    kw = np.sort(kw, axis=1)
    if series == "load":
        # A load with generation behind its meter may be negative; any other may not.
        return kw if measured_kw.min() < 0 else np.maximum(kw, 0.0)
    if series == "solar" and place.located:
        kw[place.clear_sky_w_m2(times) == 0] = 0.0
    return np.clip(kw, 0.0, rating_kw or (float(measured_kw.max()) if measured_kw.count() else 0.0))
