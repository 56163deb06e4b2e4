"""A linear median regression whose slopes vary smoothly with the time of day."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gridahead.common.arrays import Floats

ROUNDS = 6
HARMONICS = 2
MAX_DEVIATIONS = 5.0


@dataclass(frozen=True)
class MedianLine:
    features: list[str]
    means: list[float]
    deviations: list[float]
    slopes: list[float]
    """For each standardised feature and then the intercept; and the same again for each wave."""
    wave_means: list[float] = field(default_factory=list)
    """Of the cosine and the sine of each harmonic of the day, over the training rows."""

    @classmethod
    def fit(
        cls, table: pd.DataFrame, names: list[str], target: Floats, weights: Floats, ridge: float, hour_ridge: float
    ) -> MedianLine:
        """Least absolute error by iteratively reweighted ridge regression."""
        means, deviations = table[names].mean().fillna(0.0), table[names].std().where(lambda each: each > 1e-9, 1.0)
        line = cls(names, means.tolist(), deviations.tolist(), [], _waves(table, 2 * HARMONICS).mean(axis=0).tolist())
        wave_ridges = hour_ridge * (1 + np.arange(2 * HARMONICS) // 2)
        penalties = np.concatenate([[ridge] * len(names), [0.0], np.repeat(wave_ridges, len(names) + 1)])
        rows = line._rows(table).astype(np.float32)  # twice as quick, and far finer than the ridge
        slopes = median_slopes(rows, target, weights, penalties, 0.05 * float(target.std()) + 1e-9)
        return replace(line, slopes=slopes.tolist())

    def predict(self, table: pd.DataFrame) -> Floats:
        return np.asarray(self._rows(table) @ np.array(self.slopes))

    def _rows(self, table: pd.DataFrame) -> Floats:
        scores = np.nan_to_num((table[self.features].to_numpy() - self.means) / self.deviations)
        rows = np.column_stack([scores.clip(-MAX_DEVIATIONS, MAX_DEVIATIONS), np.ones(len(table))])
        waves = _waves(table, len(self.wave_means)) - self.wave_means
        return np.hstack([rows, *(rows * wave[:, None] for wave in waves.T)])


def median_slopes(
    rows: NDArray[np.floating], target: Floats, weights: Floats, penalties: Floats, least_error: float
) -> Floats:
    """Errors under `least_error` count as squares, which keeps the reweighting stable."""
    shares = weights
    for _ in range(ROUNDS):
        roots = np.sqrt(shares / shares.sum()).astype(rows.dtype)
        weighted = rows * roots[:, None]
        products = weighted.T @ (target * roots).astype(rows.dtype)
        slopes = np.linalg.solve(weighted.T @ weighted + np.diag(penalties), products)
        shares = weights / np.maximum(np.abs(target - rows @ slopes.astype(rows.dtype)), least_error)
    return np.asarray(slopes)


def _waves(table: pd.DataFrame, count: int) -> Floats:
    number = np.arange(count)
    angles = table["hour"].to_numpy()[:, None] * (1 + number // 2) * 2 * np.pi / 24
    return np.asarray(np.cos(angles - (number % 2) * np.pi / 2))
