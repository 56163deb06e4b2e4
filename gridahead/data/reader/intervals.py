"""How long each reading lasts, from the spacing of the stamps."""

from dataclasses import dataclass

import numpy as np

from gridahead.data.readings import DAY_S, HOUR_S, Readings, Seconds, run_lengths

LONGEST_STEP_S = HOUR_S
# Fewer equal gaps in a row than this are missing rows, not a meter that was set to another step.
GAPS_THAT_SET_A_STEP = 6
# In uneven data, a wait of more than this many usual ones is a gap.
WAITS_THAT_MAKE_A_GAP = 5
SILENT_AFTER_WAITS = 12


@dataclass(frozen=True)
class Spacing:
    step_s: Seconds
    """The step in force at each stamp; for uneven stamps, the usual wait."""
    is_even: bool
    holds: bool = False
    """The rows stand where the value changes."""

    @property
    def longest_wait_s(self) -> Seconds:
        """Any more than this between two rows is a gap."""
        return (
            np.minimum(self.step_s * WAITS_THAT_MAKE_A_GAP, HOUR_S * 3 // 2)
            if not self.is_even
            else self.step_s * 3 // 2
        )


def spacing(stamp_s: Seconds, *, ends: bool) -> Spacing:
    """Of two or more sorted, distinct stamps."""
    gaps_s = np.diff(stamp_s)
    gaps_s = np.where(gaps_s >= 45, (gaps_s + 30) // 60 * 60, gaps_s)
    step_s = _steps_s(gaps_s, ends)
    on_step = (gaps_s == step_s[1:]) | (gaps_s == step_s[:-1])
    whole_steps = (gaps_s % step_s[1:] == 0) | (gaps_s % step_s[:-1] == 0)
    # Stamps in whole minutes are whole steps of one minute apart, however uneven they are.
    if on_step.mean() >= 0.7 or (whole_steps.mean() >= 0.9 and step_s.min() >= 300):
        return Spacing(step_s, True)
    wait_s = int(np.median(gaps_s))
    return Spacing(np.full(len(stamp_s), HOUR_S if HOUR_S < wait_s < 1.2 * HOUR_S else wait_s), False)


def _steps_s(gaps_s: Seconds, ends: bool) -> Seconds:
    settled = (run_lengths(gaps_s) >= GAPS_THAT_SET_A_STEP) & (gaps_s <= LONGEST_STEP_S)
    if not settled.any():
        gaps, counts = np.unique(gaps_s, return_counts=True)
        divides_all = gaps[0] <= LONGEST_STEP_S and not (gaps % gaps[0]).any()
        return np.full(len(gaps_s) + 1, gaps[0] if divides_all else gaps[np.argmax(counts)])
    in_force: Seconds = gaps_s[np.maximum.accumulate(np.where(settled, np.arange(len(gaps_s)), np.argmax(settled)))]
    return np.concatenate([in_force[:1], in_force] if ends else [in_force, in_force[-1:]])


def snapped(stamp_s: Seconds, step_s: Seconds) -> Seconds:
    """Loggers stamp a few seconds late, and some end an interval at 23:59:59."""
    grid_s = np.gcd(step_s, HOUR_S)
    nearest_s: Seconds = (stamp_s + grid_s // 2) // grid_s * grid_s
    return np.where(np.abs(nearest_s - stamp_s) <= np.minimum(step_s // 5, 60), nearest_s, stamp_s)


def uneven_lengths_s(stamp_s: Seconds, spaced: Spacing, *, ends: bool) -> Seconds:
    """Each reading lasts until the next, or since the last. Beside a gap it lasts the usual wait."""
    waits_s = np.diff(stamp_s)
    waits_s = np.r_[spaced.step_s[0], waits_s] if ends else np.r_[waits_s, spaced.step_s[-1]]
    return np.where(waits_s <= spaced.longest_wait_s, waits_s, spaced.step_s)


def are_changes(stamp_s: Seconds, spaced: Spacing) -> bool:
    """Whether the rows of a price or a limit stand where it changes, and not at a step with some missing."""
    waits_s = np.diff(stamp_s)
    return bool(spaced.step_s.max() > LONGEST_STEP_S or np.mean(waits_s > 1.5 * spaced.step_s[1:]) > 0.3)


def held_lengths_s(rows: Readings, logged_s: Seconds, *, is_level: bool) -> Seconds:
    """For a log of changes: each value lasts until the next, and the last one as long as the log goes on.

    `logged_s` has the times of all its rows, of any sensor. When all of them fall silent, the logger is off, and a
    measurement ends there. A level, such as a price, outlasts that.
    """
    start_s, waits_s = rows.start_s, np.diff(logged_s)
    last_s = HOUR_S if len(waits_s) and waits_s[-1] == HOUR_S else 300 - logged_s[-1] % 300
    end_s = np.r_[start_s[1:], logged_s[-1] + last_s]
    if not is_level and len(waits_s):
        patience_s = max(LONGEST_STEP_S * 11 // 10, int(SILENT_AFTER_WAITS * np.median(waits_s)))
        # Zero rests longer: nothing changes in a solar array's night.
        for resting, most_s in ((rows.value != 0, patience_s), (rows.value == 0, max(patience_s, DAY_S))):
            silent_s = np.r_[logged_s[:-1][waits_s > most_s], logged_s[-1]]
            off_s = silent_s[np.minimum(np.searchsorted(silent_s, start_s), len(silent_s) - 1)] + most_s
            end_s = np.where(resting, np.minimum(end_s, off_s), end_s)
    return np.asarray(np.maximum(end_s - start_s, 1))
