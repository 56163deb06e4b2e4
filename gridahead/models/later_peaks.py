"""A forecast of the highest days in the rest of a billing period, as a distribution.

Each coming day takes the value of a recent day of its kind, a workday or a day off, and the later the recent day the
likelier. On top of that the level drifts, as weather and business do.
"""

import numpy as np

from gridahead.common.arrays import Bools, Floats, Ints

OUTCOMES, DRAWS_EACH = 64, 8
HALF_LIFE_DAYS = 15.0
OTHER_KIND_WEIGHT = 0.01
# In units of the workdays' standard deviation: how far the level may be off now, and how far it drifts in two weeks.
LEVEL_ERROR, DRIFT, DRIFT_DAYS = 0.35, 0.7, 14
LONGEST_DRIFT_DAYS = 45


def later_peaks_kw(past_kw: Floats, age_days: Ints, past_is_off: Bools, coming_is_off: Bools, top_days: int) -> Floats:
    """Equally likely OUTCOMES × `top_days`: the highest of the coming days' values, the highest first."""
    random, draws = np.random.default_rng(0), OUTCOMES * DRAWS_EACH
    days_kw = np.zeros((draws, len(coming_is_off)))
    for is_off in (False, True):
        weights = 0.5 ** (age_days / HALF_LIFE_DAYS) * np.where(past_is_off == is_off, 1.0, OTHER_KIND_WEIGHT)
        of_kind = coming_is_off == is_off
        days_kw[:, of_kind] = random.choice(past_kw, (draws, int(of_kind.sum())), p=weights / weights.sum())
    spread_kw = np.std(past_kw if past_is_off.all() else past_kw[~past_is_off])
    moves = random.standard_normal(days_kw.shape) * (np.arange(len(coming_is_off)) < LONGEST_DRIFT_DAYS)
    level = LEVEL_ERROR * random.standard_normal((draws, 1)) + DRIFT * np.cumsum(moves, axis=1) / np.sqrt(DRIFT_DAYS)
    # A day on which the charge bills nothing stays at zero.
    days_kw = np.hstack([days_kw + spread_kw * level * (days_kw > 0), np.zeros((draws, top_days))])
    top_kw = np.sort(days_kw, axis=1)[:, ::-1][:, :top_days]
    return np.asarray(top_kw[np.argsort(top_kw.sum(axis=1), kind="stable")][DRAWS_EACH // 2 :: DRAWS_EACH])
