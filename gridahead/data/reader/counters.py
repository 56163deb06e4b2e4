"""A running counter of energy as the rise in each interval. No reset, dip or jitter adds energy."""

import re

import numpy as np

from gridahead.common.arrays import Floats
from gridahead.data.readings import HOUR_S, Flag, Readings, Seconds

_COUNTER_WORDS = r"(?i)cumul|kumul|counter|lifetime|z.{1,2}hlerstand|meterstand|reading|index|total|to.?day|daily"
# A counter that is read more often than this is thinned, since its last digit would make the rises jump about.
SHORTEST_UNEVEN_S = 300
LONGEST_DIP_READINGS = 2000
# A rise this many times the usual pace is another meter's count, not energy.
IMPOSSIBLE_PACE = 1000


def looks_like_counter(values: Floats, name: str) -> bool | None:
    """Energy per interval falls as much as it rises, and a counter hardly does. None if the values cannot tell."""
    values = values[~np.isnan(values)]
    changes = np.diff(values)
    rises = changes[changes > 0]
    if not len(rises):
        return False if (changes < 0).sum() > 1 else None
    usual = float(np.median(rises))
    drops = (changes < 0) & (values[1:] <= np.maximum(values[:-1] / 10, np.minimum(values[:-1] / 2, 2 * usual)))
    # One wrong reading may be off by any amount. It shows as a large change that the next undoes.
    undone = (np.abs(changes[:-1]) > 5 * usual) & (np.abs(changes[:-1] + changes[1:]) < np.abs(changes[:-1]) / 5)
    plain = changes[~(drops | np.r_[undone, False] | np.r_[False, undone])]
    # A meter that is replaced steps down once, by far more than it ever adds in a step.
    if (swaps := plain < -50 * usual).sum() <= len(rises) / 20:
        plain = plain[~swaps]
    slips = plain < 0
    steady = -plain[slips].sum() <= 0.25 * plain[~slips].sum() or slips.sum() <= 0.005 * len(rises)
    if (values < 0).any() or not steady or max(drops.sum(), undone.sum()) > max(1, len(rises) / 4):
        return False
    # A straight line up from next to nothing is no meter's count, but a made-up profile.
    if np.allclose(rises, usual) and values[0] < 50 * usual and not re.search(_COUNTER_WORDS, name):
        return None
    if values.max() >= 20 * usual and len(rises) > drops.sum():
        return True if len(rises) >= 12 or len(values) > 2 or re.search(_COUNTER_WORDS, name) else None
    if len(rises) >= 12 and (drops.sum() <= len(rises) / 8 or re.search(_COUNTER_WORDS, name)):
        return True
    return False if drops.any() else True if re.search(_COUNTER_WORDS, name) and len(rises) > 1 else None


def thinned(stamp_s: Seconds) -> Seconds:
    """The positions of the first reading, and of the last one in every five minutes."""
    last = np.diff((stamp_s - 1) // SHORTEST_UNEVEN_S, append=-2) != 0
    last[0] = True
    return np.flatnonzero(last)


def rises(stamp_s: Seconds, values: Floats, longest_wait_s: Seconds) -> tuple[Readings, int]:
    """The mean pace per hour between readings, and the number of resets. A rise across a gap is flagged."""
    changes = np.diff(values)
    usual = float(np.quantile(changes[changes > 0], 0.5, method="lower")) if (changes > 0).any() else 0.0
    if (changes < 0).any():
        values = np.array(_mended(values.tolist(), usual))
        kept = ~np.isnan(values)
        stamp_s, values, longest_wait_s = stamp_s[kept], values[kept], longest_wait_s[kept]
    length_s, changes = np.diff(stamp_s), np.diff(values)
    reset = changes < 0
    # What it has counted since it began again is known; what it counted just before is not.
    changes = np.where(reset, np.where(values[1:] <= 10 * usual, values[1:], np.nan), changes)
    pace = changes * HOUR_S / length_s
    if (moving := pace > 0).any():
        pace[pace > IMPOSSIBLE_PACE * np.quantile(pace[moving], 0.9, method="lower")] = np.nan
    spread = reset | ((length_s > longest_wait_s[:-1]) & (changes != 0))
    return Readings.of(stamp_s[:-1], length_s, pace, np.where(spread, Flag.SPREAD, Flag.GOOD)), int(reset.sum())


def _mended(values: list[float], usual: float) -> list[float]:
    """Jitter is held at the highest reading so far, and wrong readings become NaN. The falls that remain are resets."""
    top, before, at = values[0], -np.inf, 1
    while at < len(values):
        value, fall = values[at], top - values[at]
        if fall <= 0:
            top, before = value, top
        elif value > top / 2 and fall <= max(3 * usual, 1e-4 * top):
            values[at] = top
        elif value >= before > 0 and fall > 20 * usual:
            values[at - 1], top = np.nan, value
        elif fall > 5 * usual and (back := _jumps_back(values, at, top - 3 * usual, fall)):
            values[at:back] = [np.nan] * (back - at)
            at = back - 1
        else:
            top, before = value, -np.inf
        at += 1
    return values


def _jumps_back(values: list[float], at: int, level: float, fall: float) -> int | None:
    """Where a dip ends. A counter that was reset gets back to its old level by degrees, if at all."""
    for later in range(at + 1, min(at + LONGEST_DIP_READINGS, len(values))):
        if values[later] >= level:
            return later if values[later] - values[later - 1] > 0.9 * fall else None
        if values[later] > values[at] + fall / 10:
            return None
    return None
