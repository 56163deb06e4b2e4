"""The learnt part of a forecaster: LightGBM's quantile trees, with a median line beside them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gridahead.common.arrays import Bools, Floats
from gridahead.features.columns import FeatureTable
from gridahead.models.boosting import LEVELS, QuantileTrees
from gridahead.models.examples import Examples
from gridahead.models.settings import ForecastSettings

ROUNDS = 12
MAX_DEVIATIONS = 5.0
AMPLE_DAYS = 150
SAMPLE_ROWS = 2000
MOST_NOISE = 3.0


@dataclass(frozen=True)
class MedianLine:
    features: list[str]
    means: list[float]
    deviations: list[float]
    slopes: list[float]
    """For each standardised feature, and last the intercept."""

    @classmethod
    def fit(cls, features: pd.DataFrame, target: Floats, weights: Floats, ridge: float) -> MedianLine:
        """Least absolute error by iteratively reweighted ridge regression."""
        means, deviations = features.mean().fillna(0.0), features.std().where(lambda each: each > 1e-9, 1.0)
        rows = _standardised(features.to_numpy(), means.to_numpy(), deviations.to_numpy())
        penalty = np.diag([ridge] * features.shape[1] + [0.0])
        least_error, shares = 0.05 * float(target.std()) + 1e-9, weights
        for _ in range(ROUNDS):
            weighted = rows.T * (shares / shares.sum())
            slopes = np.linalg.solve(weighted @ rows + penalty, weighted @ target)
            shares = weights / np.maximum(np.abs(target - rows @ slopes), least_error)
        return cls(list(features.columns), means.tolist(), deviations.tolist(), slopes.tolist())

    def predict(self, features: pd.DataFrame) -> Floats:
        rows = _standardised(features[self.features].to_numpy(), np.array(self.means), np.array(self.deviations))
        return np.asarray(rows @ np.array(self.slopes))


def _standardised(values: Floats, means: Floats, deviations: Floats) -> Floats:
    scores = np.clip(np.nan_to_num((values - means) / deviations), -MAX_DEVIATIONS, MAX_DEVIATIONS)
    return np.column_stack([scores, np.ones(len(values))])


@dataclass(frozen=True)
class Learner:
    trees: QuantileTrees
    line: MedianLine | None
    line_weight: float
    profile_weight: float

    @classmethod
    def fit(cls, examples: Examples, rows: Bools, settings: ForecastSettings, *, band: bool = True) -> Learner:
        """With `band=False` only p50 is learnt, in half the time, and stands for all three quantiles."""
        features, linear = examples.table.features[rows], examples.table.linear
        target, weights = examples.target(rows), examples.weights(rows, settings.recency_half_life_days)
        trees = QuantileTrees.fit(features, target, weights, settings, LEVELS if band else (0.5,))
        # The steps of a day share their weather and their mood, so it is days that count as evidence.
        days = examples.times[rows].normalize().nunique()
        ridge = settings.line_ridge * max(1.0, AMPLE_DAYS / days)
        line = MedianLine.fit(features[linear], target, weights, ridge) if linear else None
        learner = cls(trees, line, settings.line_weight, profile_weight=0.0)
        doubt_days = settings.profile_days * _noise_against_gain(learner, examples, rows)
        return replace(learner, profile_weight=doubt_days / (doubt_days + days))

    def predict_kw(self, table: FeatureTable, rows: Bools | slice = slice(None)) -> Floats:
        """Rows × (p10, p50, p90) before calibration; NaN where the table has nothing recent to go by."""
        features, scale_kw = table.features.iloc[rows], table.scale_kw[rows]
        quantiles = np.sort(self.trees.predict(features), axis=1) * np.ones(len(LEVELS))
        if self.line:
            quantiles += self.line_weight * (self.line.predict(features) - quantiles[:, 1])[:, None]
        kw = table.base_kw[rows, None] + scale_kw[:, None] * quantiles
        kw += self.profile_weight * np.nan_to_num(table.profile_kw[rows] - kw[:, 1])[:, None]
        kw[scale_kw == 0] = 0.0
        return np.asarray(kw)


def _noise_against_gain(learner: Learner, examples: Examples, rows: Bools) -> float:
    """The error that the learner leaves against the error that it removes from the profile, both squared.

    As in James and Stein's estimator, the greater this is, the more of what was learnt is likely to be chance.
    """
    sample = rows & (np.cumsum(rows) % (1 + rows.sum() // SAMPLE_ROWS) == 0) & ~np.isnan(examples.table.profile_kw)
    if not sample.any():
        return 0.0
    actual_kw = examples.actual_kw[sample]
    left = np.abs(learner.predict_kw(examples.table, sample)[:, 1] - actual_kw).mean() ** 2
    removed = np.abs(examples.table.profile_kw[sample] - actual_kw).mean() ** 2 - left
    return float(left / removed) if removed * MOST_NOISE > left else MOST_NOISE
