"""A median regression to average with the trees: steadier on few days, and able to reach past what it has seen."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridahead.common.arrays import Floats

ROUNDS = 12
MAX_DEVIATIONS = 5.0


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
