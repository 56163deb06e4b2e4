"""How a model's latest errors correct its forecast, with no retraining: the blend of its members, and its bands.

A `track` has a row for each recent step: `measured`, and the columns of `Learner.opinions_kw` as they were the evening
before, by a learner that had not seen that step.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gridahead.common.arrays import Floats, Ints
from gridahead.features.place import DAY, Place
from gridahead.models.learner import MEMBERS, SIDES
from gridahead.models.median_line import median_slopes
from gridahead.models.scores import counts_for_coverage
from gridahead.models.settings import ForecastSettings

TAIL = 0.1  # the share that a band leaves out on each side
LEAST_STEPS, LEAST_DAYS = 50, 7
WIDENING_LIMITS, ENERGY_WIDENING_LIMITS = (0.4, 5.0), (0.03, 5.0)
ENERGY_RATE = 0.3
WHOLE_DAY_SHARE = 0.8
# The quantile trees overstate how much one step's band differs from another's, and one side from the other.
OWN_SIDE_SHARE, WIDTH_EXPONENT = 0.4, 0.7

Sides = tuple[float, float]


@dataclass(frozen=True)
class Adaptation:
    shares: Floats
    """Of each member in p50."""
    widening: Sides = (1.0, 1.0)
    """Factors on the band below and above p50."""
    energy_widening: Sides | None = None
    """The band of a day's energy, as factors on the sum of its steps' bands. None if too few days are known."""
    mean_half_bands_kw: Sides | None = None
    """The learner's recent half-bands, which each step's are drawn towards. None leaves them as they are."""

    @classmethod
    def of(
        cls, track: pd.DataFrame, shares: Floats, place: Place, series: str, settings: ForecastSettings
    ) -> Adaptation:
        if (track["above"] > 0).sum() < LEAST_STEPS:
            return cls(shares)
        blended = cls(_blend(track[track["above"] > 0], shares, settings))
        lowest_kw = 0.0 if track["measured"].min() >= 0 else -np.inf
        p50_kw = pd.Series(blended.quantiles_kw(track)[:, 1], track.index).clip(lower=lowest_kw)
        days = pd.Series(place.wall_clock(pd.DatetimeIndex(track.index)).normalize(), track.index)
        counted = counts_for_coverage(series, p50_kw, float(track["measured"].max())) & (track["above"] > 0)
        if counted.sum() < LEAST_STEPS:
            return blended
        below_kw, above_kw = track.loc[counted, SIDES].mean().clip(lower=1e-9)
        blended = replace(blended, mean_half_bands_kw=(below_kw, above_kw))
        errors = pd.DataFrame(blended._half_bands_kw(track), track.index, SIDES).assign(
            error=track["measured"] - p50_kw
        )
        day_numbers = pd.factorize(days[counted])[0]
        widening = _tracked(errors[counted], day_numbers, settings.band_rate, TAIL, WIDENING_LIMITS)

        banded = replace(blended, widening=widening)
        half_bands_kw = np.diff(banded.quantiles_kw(track).clip(min=lowest_kw), axis=1)
        by_day = errors.assign(below=half_bands_kw[:, 0], above=half_bands_kw[:, 1]).groupby(days)
        totals = by_day.sum()[by_day.size() >= WHOLE_DAY_SHARE * place.steps_per_day]
        if len(totals) < LEAST_DAYS:
            return banded
        energy_widening = _tracked(totals, np.arange(len(totals)), ENERGY_RATE, TAIL, ENERGY_WIDENING_LIMITS)
        return replace(banded, energy_widening=energy_widening)

    def quantiles_kw(self, opinions_kw: pd.DataFrame) -> Floats:
        """Rows × (p10, p50, p90)."""
        p50_kw = opinions_kw[MEMBERS].to_numpy() @ self.shares
        below_kw, above_kw = (self._half_bands_kw(opinions_kw) * self.widening).T
        return np.column_stack([p50_kw - below_kw, p50_kw, p50_kw + above_kw])

    def _half_bands_kw(self, opinions_kw: pd.DataFrame) -> Floats:
        own_kw: Floats = opinions_kw[SIDES].to_numpy()
        if self.mean_half_bands_kw is None:
            return own_kw
        usual_kw = np.array(self.mean_half_bands_kw)
        width = own_kw.sum(axis=1, keepdims=True) / usual_kw.sum()
        relative = OWN_SIDE_SHARE * own_kw / usual_kw + (1 - OWN_SIDE_SHARE) * width
        return np.asarray(usual_kw * relative**WIDTH_EXPONENT)


def _blend(track: pd.DataFrame, shares: Floats, settings: ForecastSettings) -> Floats:
    """The shares that would have erred least lately, held towards those of the training."""
    members_kw, times = track[MEMBERS].to_numpy(), pd.DatetimeIndex(track.index)
    p50_kw, age_days = members_kw @ shares, np.asarray((times[-1] - times) / DAY)
    errors_kw, weights = track["measured"].to_numpy() - p50_kw, 0.5 ** (age_days / settings.blend_half_life_days)
    mae_kw = float(np.average(np.abs(errors_kw), weights=weights)) + 1e-9
    pull = np.full(len(shares), settings.blend_pull * max(1.0, settings.validation_days / (age_days[0] + 1)))
    moves = median_slopes((members_kw - p50_kw[:, None]) / mae_kw, errors_kw / mae_kw, weights, pull, 0.2)
    moved = np.maximum(shares + moves - moves.sum() * shares, 0.0)
    return np.asarray(moved / moved.sum())


def _tracked(errors: pd.DataFrame, day_numbers: Ints, rate: float, tail: float, limits: Sides) -> Sides:
    """Adaptive conformal factors (after Gibbs and Candès, 2021).

    Each starts where it would have left out its share of all the days. Then, day by day, it grows if the day had more
    misses than that share, and shrinks if it had fewer.
    """
    factors, usual_count = [], len(day_numbers) / (day_numbers[-1] + 1)
    for side, sign in zip(SIDES, (-1, 1), strict=True):
        reach = (sign * errors["error"] / errors[side].clip(lower=1e-9)).to_numpy()
        factor = float(np.clip(np.quantile(reach, 1 - tail), *limits))
        for day in np.split(reach, np.flatnonzero(np.diff(day_numbers)) + 1):
            excess_misses = ((day > factor).sum() - tail * len(day)) / usual_count
            factor = min(max(factor * float(np.exp(rate * excess_misses)), limits[0]), limits[1])
        factors.append(factor)
    return factors[0], factors[1]
