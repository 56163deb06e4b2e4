"""The learnt part of a forecaster: LightGBM's quantile trees, with a median line beside them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gridahead.features.columns import FeatureTable
from gridahead.features.place import Floats
from gridahead.models.boosting import LEVELS, QuantileTrees
from gridahead.models.examples import Examples, Mask
from gridahead.models.linear import MedianLine
from gridahead.models.settings import ForecastSettings


@dataclass(frozen=True)
class Learner:
    trees: QuantileTrees
    line: MedianLine | None
    line_weight: float

    @classmethod
    def fit(cls, examples: Examples, rows: Mask, settings: ForecastSettings, *, band: bool = True) -> Learner:
        """With `band=False` only p50 is learnt, in half the time, and stands for all three quantiles."""
        features, linear = examples.table.features[rows], examples.table.linear
        target, weights = examples.target(rows), examples.weights(rows, settings.recency_half_life_days)
        trees = QuantileTrees.fit(features, target, weights, settings, LEVELS if band else (0.5,))
        line = MedianLine.fit(features[linear], target, weights, settings.line_ridge) if linear else None
        return cls(trees, line, settings.line_weight)

    def predict_kw(self, table: FeatureTable, rows: Mask | slice = slice(None)) -> Floats:
        """Rows × (p10, p50, p90) before calibration; NaN where the table has nothing recent to go by."""
        features, scale_kw = table.features.iloc[rows], table.scale_kw[rows]
        quantiles = np.sort(self.trees.predict(features), axis=1) * np.ones(len(LEVELS))
        if self.line:
            quantiles += self.line_weight * (self.line.predict(features) - quantiles[:, 1])[:, None]
        kw = table.base_kw[rows, None] + scale_kw[:, None] * quantiles
        kw[scale_kw == 0] = 0.0
        return np.asarray(kw)
