"""The learnt part of a forecaster: LightGBM's quantile trees, with a median line and a plain profile beside them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gridahead.common.arrays import Bools, Floats
from gridahead.features.columns import FeatureTable
from gridahead.features.tables import OPTIONAL_FEATURES
from gridahead.models.boosting import LEVELS, QuantileTrees
from gridahead.models.examples import Examples
from gridahead.models.median_line import MedianLine
from gridahead.models.settings import ForecastSettings

MEMBERS = ["trees", "line", "profile"]
SIDES = ["below", "above"]
AMPLE_DAYS = 330
SAMPLE_ROWS = 2000
MOST_NOISE = 3.0


@dataclass(frozen=True)
class Learner:
    trees: QuantileTrees
    line: MedianLine | None
    line_weight: float
    profile_weight: float

    @classmethod
    def fit(cls, examples: Examples, rows: Bools, settings: ForecastSettings, *, band: bool = True) -> Learner:
        """With `band=False` only p50 is learnt, in less time, and the band has no width."""
        groups = [names for group, names in OPTIONAL_FEATURES.items() if not getattr(settings, f"use_{group}")]
        features = examples.table.features.loc[rows, ~examples.table.features.columns.str.startswith(sum(groups, ()))]
        target, weights = examples.target(rows), examples.weights(rows, settings)
        trees = QuantileTrees.fit(features, target, weights, settings, LEVELS if band else (0.5,))
        # The steps of a day share their weather and their mood, so it is days that count as evidence.
        days = examples.times[rows].normalize().nunique()
        ridges = (ridge * max(1.0, AMPLE_DAYS / days) for ridge in (settings.line_ridge, settings.line_hour_ridge))
        linear = [name for name in examples.table.linear if name in features]
        line = MedianLine.fit(features, linear, target, weights, *ridges) if linear else None
        learner = cls(trees, line, settings.line_weight, profile_weight=0.0)
        doubt_days = settings.profile_days * _noise_against_gain(learner, examples, rows)
        return replace(learner, profile_weight=doubt_days / (doubt_days + days))

    @property
    def shares(self) -> Floats:
        """Of each of MEMBERS in p50, as the training set them."""
        learnt = 1 - self.profile_weight
        return np.array([learnt * (1 - self.line_weight), learnt * self.line_weight, self.profile_weight])

    def opinions_kw(self, table: FeatureTable, rows: Bools | slice = slice(None)) -> pd.DataFrame:
        """The p50 of each of MEMBERS, and how far the trees' band reaches to each of SIDES.

        NaN where the table has nothing recent to go by.
        """
        features, base_kw, scale_kw = table.features.iloc[rows], table.base_kw[rows], table.scale_kw[rows]
        quantiles = np.sort(self.trees.predict(features), axis=1) * np.ones(len(LEVELS))
        trees_kw = base_kw + scale_kw * quantiles[:, 1]
        line_kw = base_kw + scale_kw * self.line.predict(features) if self.line else trees_kw
        learnt_kw = trees_kw + self.line_weight * (line_kw - trees_kw)
        profile_kw = learnt_kw + np.nan_to_num(table.profile_kw[rows] - learnt_kw)
        kw = np.column_stack([trees_kw, line_kw, profile_kw, *(scale_kw * side for side in half_widths(quantiles))])
        kw[scale_kw == 0] = 0.0
        return pd.DataFrame(kw, features.index, MEMBERS + SIDES)

    def p50_kw(self, table: FeatureTable, rows: Bools | slice = slice(None)) -> Floats:
        return np.asarray(self.opinions_kw(table, rows)[MEMBERS].to_numpy() @ self.shares)


def half_widths(quantiles: Floats) -> tuple[Floats, Floats]:
    """How far the band reaches below and above p50. Each side keeps some width, or no factor could widen it."""
    low, median, high = quantiles.T
    return np.maximum(median - low, 0.1 * (high - low)), np.maximum(high - median, 0.1 * (high - low))


def _noise_against_gain(learner: Learner, examples: Examples, rows: Bools) -> float:
    """The error that the learner leaves against the error that it removes from the profile, both squared.

    As in James and Stein's estimator, the greater this is, the more of what was learnt is likely to be chance.
    """
    sample = rows & (np.cumsum(rows) % (1 + rows.sum() // SAMPLE_ROWS) == 0) & ~np.isnan(examples.table.profile_kw)
    if not sample.any():
        return 0.0
    actual_kw = examples.actual_kw[sample]
    left = np.abs(learner.p50_kw(examples.table, sample) - actual_kw).mean() ** 2
    removed = np.abs(examples.table.profile_kw[sample] - actual_kw).mean() ** 2 - left
    return float(left / removed) if removed * MOST_NOISE > left else MOST_NOISE
