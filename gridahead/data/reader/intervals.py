"""How long each reading lasts, from the spacing of the stamps."""

import numpy as np

from gridahead.data.readings import Seconds, run_lengths

LONGEST_STEP_S = 3600
# Fewer equal gaps in a row than this are missing rows, not a meter that was set to another step.
GAPS_THAT_SET_A_STEP = 6


def usual_step_s(stamp_s: Seconds) -> int:
    """The commonest gap between sorted, distinct stamps."""
    gaps, counts = np.unique(_gaps_s(stamp_s), return_counts=True)
    if gaps[0] <= LONGEST_STEP_S and not (gaps % gaps[0]).any():
        return int(gaps[0])
    return int(gaps[np.argmax(counts)])


def is_even(stamp_s: Seconds, steps_s: Seconds) -> bool:
    """Whether the stamps keep to their step, but for missing rows and a few strays."""
    gaps_s = _gaps_s(stamp_s)
    return len(gaps_s) == 0 or bool(np.mean((gaps_s % steps_s[1:] == 0) | (gaps_s % steps_s[:-1] == 0)) >= 0.8)


def steps_s(stamp_s: Seconds, *, ends: bool) -> Seconds:
    """The step in force at each of two or more sorted, distinct stamps."""
    gaps_s = _gaps_s(stamp_s)
    settled = (run_lengths(gaps_s) >= GAPS_THAT_SET_A_STEP) & (gaps_s <= LONGEST_STEP_S)
    if not settled.any():
        return np.full(len(stamp_s), usual_step_s(stamp_s))
    in_force = gaps_s[np.maximum.accumulate(np.where(settled, np.arange(len(gaps_s)), np.argmax(settled)))]
    return np.r_[in_force[0], in_force] if ends else np.r_[in_force, in_force[-1]]


def snapped(stamp_s: Seconds, step_s: Seconds) -> Seconds:
    """Loggers stamp a few seconds late, and some end an interval at 23:59:59."""
    grid_s = np.gcd(step_s, 3600)
    nearest_s = (stamp_s + grid_s // 2) // grid_s * grid_s
    return np.where(np.abs(nearest_s - stamp_s) <= np.minimum(step_s // 5, 60), nearest_s, stamp_s)


def _gaps_s(stamp_s: Seconds) -> Seconds:
    gaps_s = np.diff(stamp_s)
    return np.where(gaps_s >= 45, (gaps_s + 30) // 60 * 60, gaps_s)
