"""Find the changes of level in a series, such as a holiday, a new tenant or a lost string, and restate earlier days.

The days of the window are split into stretches by optimal partitioning (Jackson and others, 2005). A stretch has one
level for working days, one for days of rest and one for its quiet hours. Levels are logarithms.
"""

import math
import statistics
from itertools import pairwise

import numpy as np

from gridahead.common.arrays import Bools, Floats, Ints
from gridahead.features.lookback import WINDOW_DAYS, Lookback, ratio, weighted_mean, weighted_quantiles

# What a stretch, and each of its levels, must explain, in variances of the day-to-day noise.
STRETCH_PENALTY, LEVEL_PENALTY = 14.0, 6.0
LEAST_NOISE = 0.04
LEAST_STEP = 0.17
MOST_DISAGREEMENT = 0.25  # between the first two days at a new level, as a share of the step
LEAST_TRIP_STEP = math.log(2)
USUAL_DAYS = 5  # a level that has held this long is one to come back to
# An array that is off, or under snow, has no level to restate other days by.
MOST_SOLAR_STEP = 2.0


def load_factors(look: Lookback, load_kw: Floats, rest_days: Bools) -> Floats:
    """Factors for `look.same_time` that bring past days to the present level; 1 unless the level has changed."""
    load, issue_of_step = look.past_days(load_kw)
    days, _ = look.past_days(np.indices(load_kw.shape, dtype=float)[0])
    main_day = days[:, :, days.shape[2] // 2].astype(int)
    in_main_day = days == main_day[:, :, None]  # a span runs over midnight, where levels tend to change
    measured, rest = in_main_day & ~np.isnan(load), rest_days[main_day]
    mean_kw = ratio(np.where(measured, load, 0).sum(axis=2), measured.sum(axis=2).astype(float))
    levels = np.log(np.where((measured.sum(axis=2) > 0.9 * in_main_day.sum(axis=2)) & (mean_kw > 0), mean_kw, np.nan))
    quiet = measured & (load <= mean_kw[:, :, None] + 1e-9)
    quiet_shares = ratio(np.where(quiet, load, 0).sum(axis=2), quiet.sum(axis=2) * mean_kw)
    jumps = np.abs(_jumps(levels, rest))
    noise = weighted_quantiles(jumps, np.ones_like(jumps), (0.75,))[0] / 1.63  # that quantile, for normal noise of 1
    spans = np.clip(main_day[issue_of_step, :1] - look.past_day, 0, WINDOW_DAYS - 1)
    return np.asarray(np.exp(_steps_since(levels, rest, noise, quiet_shares))[issue_of_step[:, None], spans])


def solar_factors(look: Lookback, output_kw: Floats, references: list[Floats]) -> Floats:
    """The same for solar, from each day's peak against that of a reference (clear sky, forecast irradiance).

    Clouds move it against the one and forecast errors against the other, so the steadiest reference decides.
    """
    output, issue_of_step = look.past_days(output_kw)
    levels, noise = np.full(output.shape[:2], np.nan), np.full(len(output), np.inf)
    alike = np.zeros(levels.shape, bool)
    for grid in references:
        reference, _ = look.past_days(grid)
        paired = ~np.isnan(output + reference)
        gain = ratio(np.where(paired, output, 0).max(axis=2), np.where(paired, reference, 0).max(axis=2))
        gains = np.log(np.where((paired.mean(axis=2) > 0.8) & (gain > 0), gain, np.nan))
        # Not a robust measure, since a few dull days among clear ones are weather and no change of level.
        scatter = np.sqrt(weighted_mean(_jumps(gains, alike) ** 2, np.ones(WINDOW_DAYS)))
        steadier = scatter < noise
        levels[steadier], noise[steadier] = gains[steadier], scatter[steadier]
    steps = _steps_since(levels, alike, noise, np.ones(levels.shape))
    return np.asarray(np.exp(np.where(np.abs(steps) < MOST_SOLAR_STEP, steps, 0.0))[issue_of_step])


def relevance(factors: Floats) -> Floats:
    """How much a restated day still counts: one from a very different level had another shape too."""
    return np.asarray(np.minimum(factors, 1 / factors) ** 2)


def _jumps(levels: Floats, rest: Bools) -> Floats:
    """From each day to the next one of its kind."""
    jumps, last = np.full(levels.shape, np.nan), np.full((len(levels), 2), np.nan)
    issues = np.arange(len(levels))
    for day, (level, kind) in enumerate(zip(levels.T, rest.T.astype(int), strict=True)):
        jumps[:, day] = level - last[issues, kind]
        last[issues, kind] = np.where(np.isnan(level), last[issues, kind], level)
    return jumps


def _steps_since(levels: Floats, rest: Bools, noise: Floats, quiet_shares: Floats) -> Floats:
    """Issues × days, the latest first: how far the level of each day's kind has moved since that day.

    `quiet_shares` is the mean of a day's quieter steps against that of all its steps.
    """
    levels, rest = levels[:, ::-1], rest[:, ::-1]
    quiet_levels = levels + np.log(quiet_shares[:, ::-1].clip(min=0.01))
    noise = np.maximum(np.where((~np.isnan(levels)).sum(axis=1) > USUAL_DAYS, noise, np.nan), LEAST_NOISE)
    starts, steps = _partition(levels / noise[:, None], rest), np.zeros(levels.shape)
    for issue in np.flatnonzero(starts[:, -1]):
        edges = [WINDOW_DAYS]
        while edges[0]:
            edges.insert(0, starts[issue, edges[0]])
        if edges[-1] - edges[-2] > 2:  # it takes less to show that the last day is back at the usual level
            edges.insert(-1, WINDOW_DAYS - 1)
        least_step = max(LEAST_STEP, 2 * noise[issue])
        steps[issue] = _lasting_steps(levels[issue], quiet_levels[issue], rest[issue].astype(int), edges, least_step)
    return steps[:, ::-1]


def _partition(scores: Floats, rest: Bools) -> Ints:
    """For each issue and each end, the first day of the last stretch in the best split of the days before that end."""

    def totals(values: Floats | Bools) -> Floats:
        by_kind = np.stack([values * ~rest, values * rest])
        return np.pad(np.cumsum(by_kind, axis=2, dtype=float), ((0, 0), (0, 0), (1, 0)))

    counts, sums = totals(~np.isnan(scores)), totals(np.nan_to_num(scores))
    best, starts = np.zeros(counts.shape[1:]), np.zeros(counts.shape[1:], np.int64)
    for end in range(1, WINDOW_DAYS + 1):
        count, total = (each[:, :, end, None] - each[:, :, :end] for each in (counts, sums))
        # The sum of squares is the same for every split, so it is left out.
        costs = best[:, :end] + (LEVEL_PENALTY * (count > 0) - total**2 / np.maximum(count, 1)).sum(axis=0)
        starts[:, end], best[:, end] = costs.argmin(axis=1), costs.min(axis=1) + STRETCH_PENALTY
    return starts


def _lasting_steps(levels: Floats, quiet_levels: Floats, kinds: Ints, edges: list[int], least_step: float) -> Floats:
    """A change counts once two days agree on it. One day is enough to be back at the usual level."""
    steps, earlier, usual = np.zeros(len(levels)), list[Floats](), None
    for start, end in pairwise(edges):
        days, its_kinds = levels[start:end], kinds[start:end]
        if np.isnan(days).all():
            continue
        parts = days[its_kinds == 0], days[its_kinds == 1], quiet_levels[start:end]
        level = _for_both_kinds(np.array([_median(part) for part in parts]), earlier)
        moves = days - earlier[-1][its_kinds] if earlier else np.zeros(0)
        if _is_one_odd_weekend(moves, its_kinds, least_step):
            steps[start:end] -= np.where(np.abs(moves) > least_step, moves, 0.0)
            continue
        if len(moves := moves[np.abs(moves) > least_step]):
            disagree = len(moves) == 2 and np.ptp(moves) > max(least_step, MOST_DISAGREEMENT * np.abs(moves).max())
            if len(moves) == 1 or disagree:
                if usual is None or (np.abs(days - usual[its_kinds]) > np.abs(moves).min() / 2).any():
                    continue
                level = usual
            steps[:start] += _without_small(level - earlier[-1], least_step)[kinds[:start]]
        earlier.append(level)
        if usual is None and end - start >= USUAL_DAYS:
            usual = level
    return _without_small(steps, least_step)


def _is_one_odd_weekend(moves: Floats, kinds: Ints, least_step: float) -> bool:
    """Whether just two days of rest moved, far, and a working day since was as usual. That trip is over."""
    moved = np.flatnonzero(np.abs(moves) > least_step)
    if len(moved) != 2 or not kinds[moved].all() or np.abs(moves[moved]).min() < LEAST_TRIP_STEP:
        return False
    return bool(np.isfinite(moves[moved[-1] + 1 :]).any())


def _median(values: Floats) -> float:
    known = [value for value in values.tolist() if not math.isnan(value)]
    return statistics.median(known) if known else math.nan


def _without_small(steps: Floats, least_step: float) -> Floats:
    return np.where(np.abs(steps) > 0.75 * least_step, steps, 0.0)


def _for_both_kinds(level: Floats, earlier: list[Floats]) -> Floats:
    """The kind of day that a stretch has not had yet follows the other, from the most similar earlier stretch."""
    seen = int(np.isnan(level[0]))
    if not np.isnan(level).any() or not earlier:
        return np.where(np.isnan(level), level[seen], level)
    like = min(earlier, key=lambda each: abs(each[seen] - level[seen]))
    before_kw, other_kw, quiet_kw = np.exp(like[[seen, 1 - seen, 2]])
    # What the quiet hours did, every day does. The rest is activity, as in a shutdown, which a quiet day has less of.
    scaling = np.exp(level[2] - like[2])
    activity_share = np.clip((other_kw - quiet_kw) / max(before_kw - quiet_kw, 1e-9), 0, 1)
    new_kw = other_kw * scaling + activity_share * (np.exp(level[seen]) - before_kw * scaling)
    limits_kw = sorted([other_kw, other_kw * np.exp(level[seen] - like[seen])])
    return np.where(np.isnan(level), np.log(np.clip(new_kw, *limits_kw)), level)
