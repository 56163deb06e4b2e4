"""The model that corrects a day-ahead forecast within the day, by lead time.

For each of a few lead times a line says how much of the recent errors lasts that long. LightGBM then learns what the
lines leave, by lead time, hour and level. Other lead times lie between their neighbours.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from gridahead.common.arrays import Floats, Ints
from gridahead.features.place import Place
from gridahead.features.recent_errors import DIM, FEATURES, SPANS_HOURS, ErrorHistory
from gridahead.models.boosting import QuantileTrees
from gridahead.models.settings import ForecastSettings

LEADS_HOURS = (0, 0.25, 0.5, 1, 2, 3, 5, 8, 12, 18, 24)
SCORED_LEADS_HOURS = (1, 3)
LAST_HOUR = FEATURES.index("last_hour")
# The lines are drawn towards an error of the last hour that fades with this half-life. That counts as a day of
# evidence, and as more for a long lead, which has few independent examples.
ASSUMED_HALF_LIFE_HOURS, PULL_DAYS_PER_HOUR = 1.5, 6.0
TREES_HOURS = 5  # further ahead, trees find nothing that holds on unseen days
LEAST_DAYS, MOST_ROWS = 14, 8000
TREES = ForecastSettings(trees=20, learning_rate=0.15, leaves=10, min_leaf_rows=150, feature_fraction=0.8)


@dataclass(frozen=True, eq=False)
class IntradayModel:
    leads: Ints
    """In steps."""
    slopes: Floats
    """Leads × SPANS_HOURS."""
    largest_kw: float
    """Of the hourly errors that it learnt from. What lies beyond is a new kind of error, and lasts as is assumed."""
    trees: QuantileTrees | None = None
    """None if too few days were known."""
    scores: dict[str, float] = field(default_factory=dict)

    @classmethod
    def train(cls, history: ErrorHistory) -> IntradayModel:
        """With the scores, on the last third of the history, of a twin that has not seen it."""
        steps = len(history.hour)
        unseen = np.arange(2 * steps // 3, steps)
        earlier = replace(history, measured_kw=np.where(np.arange(steps) < unseen[0], history.measured_kw, np.nan))
        model = cls.fit(history)
        return replace(model, scores=cls.fit(earlier)._scores(history, unseen)) if model.trees else model

    @classmethod
    def fit(cls, history: ErrorHistory, *, with_trees: bool = True) -> IntradayModel:
        step_hours = history.place.step_minutes / 60
        leads = np.unique(np.ceil(np.array(LEADS_HOURS) / step_hours)).astype(np.int64)
        origins = np.flatnonzero(~np.isnan(history.error_kw)) + 1
        days, targets = len(origins) / history.place.steps_per_day, origins[:, None] + leads
        padded_kw, padded_scale = (
            np.r_[each, np.full(leads[-1] + 1, np.nan)] for each in (history.error_kw, history.scale)
        )
        error_kw = padded_kw[targets]
        scale = np.where(np.isnan(error_kw), 0.0, padded_scale[targets])
        recent_kw = history.recent_kw(origins)

        assumed = np.zeros((len(leads), len(SPANS_HOURS)))
        assumed[:, LAST_HOUR] = _assumed_share(history.place, leads)
        squares = np.einsum("ol,oi,oj->lij", scale**2, recent_kw, recent_kw, optimize=True)
        evidence_days = 1 + PULL_DAYS_PER_HOUR * leads * step_hours
        pull = np.einsum("lii->li", squares) * evidence_days[:, None] / max(days, 1e-9) + 1e-12
        products = (scale * np.nan_to_num(error_kw)).T @ recent_kw + pull * assumed
        slopes = np.linalg.solve(squares + pull[:, None] * np.eye(len(SPANS_HOURS)), products[..., None])[..., 0]
        largest_kw = float(np.abs(recent_kw[:, LAST_HOUR]).max(initial=0.0))
        rows = np.flatnonzero((scale > DIM) & (leads * step_hours <= TREES_HOURS))
        if not with_trees or days < LEAST_DAYS or len(rows) < 5 * TREES.min_leaf_rows:
            return cls(leads, slopes, largest_kw)

        rows = np.sort(np.random.default_rng(0).permutation(rows)[:MOST_ROWS])
        left_kw = error_kw.ravel()[rows] / scale.ravel()[rows] - (recent_kw @ slopes.T).ravel()[rows]
        features = pd.DataFrame(history.features(origins, leads).reshape(-1, len(FEATURES))[rows], columns=FEATURES)
        return cls(leads, slopes, largest_kw, QuantileTrees.fit(features, left_kw, scale.ravel()[rows], TREES, (0.5,)))

    def corrections_kw(self, history: ErrorHistory, origins: Ints, leads: Ints) -> Floats:
        """Origins × leads: what to add to the day-ahead forecast. Beyond the model's longest lead it is nothing."""
        features = history.features(origins, self.leads[self.leads * history.place.step_minutes <= 60 * TREES_HOURS])
        at_leads_kw = features[:, 0, : len(SPANS_HOURS)] @ self.slopes.T
        unheard_of_kw = features[:, 0, LAST_HOUR] - np.clip(
            features[:, 0, LAST_HOUR], -self.largest_kw, self.largest_kw
        )
        assumed = _assumed_share(history.place, self.leads)
        at_leads_kw += np.outer(unheard_of_kw, np.maximum(assumed - self.slopes.sum(axis=1).clip(0, 1), 0))
        if self.trees:
            left_kw = self.trees.predict_rows(features.reshape(-1, len(FEATURES)))
            at_leads_kw[:, : features.shape[1]] += left_kw.reshape(len(origins), -1)
        between = np.array([np.interp(leads, self.leads, one, right=0.0) for one in np.eye(len(self.leads))])
        targets = np.minimum(origins[:, None] + leads, len(history.scale) - 1)
        return np.asarray(at_leads_kw @ between * history.scale[targets])

    def lasting_share(self, history: ErrorHistory, origin: int, leads: Ints) -> Floats:
        """How much of a steady error the lines carry over to each of these leads. Night shows none of solar's."""
        shares = np.clip(self.slopes @ history.seen_share(origin), 0, 1)
        return np.asarray(np.interp(leads, self.leads, shares, right=0.0))

    def _scores(self, history: ErrorHistory, origins: Ints) -> dict[str, float]:
        leads, scores = scored_leads(history.place), {}
        origins = origins[: -leads[-1] - 1]
        for hours, lead, correction_kw in zip(
            SCORED_LEADS_HOURS, leads, self.corrections_kw(history, origins, leads).T, strict=True
        ):
            error_kw = history.error_kw[origins + lead]
            if (day_ahead_kw := np.nansum(np.abs(error_kw))) > 0:
                left_kw = np.abs(error_kw - correction_kw)
                scores[f"mae_kw_at_{hours}h"] = float(np.nanmean(left_kw))
                scores[f"gain_at_{hours}h"] = float(1 - np.nansum(left_kw) / day_ahead_kw)
        return scores


def _assumed_share(place: Place, leads: Ints) -> Floats:
    return np.asarray(0.5 ** (leads * place.step_minutes / 60 / ASSUMED_HALF_LIFE_HOURS))


def scored_leads(place: Place) -> Ints:
    """The steps that end SCORED_LEADS_HOURS after a forecast is made."""
    return np.array([place.steps_in(hours) - 1 for hours in SCORED_LEADS_HOURS])
