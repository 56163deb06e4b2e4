"""The ways in which a sensor or a feed fails, as the series' own past shows them. Each gives the readings hit."""

import numpy as np
import pandas as pd

from gridahead.common.arrays import Bools, Floats
from gridahead.common.sun import sine_of_elevation
from gridahead.data.readings import DAY_S, HOUR_S, Readings, runs

SPIKE_OVER_DAILY_HIGH = 4
SPIKE_OVER_NEIGHBOURS = 3
LONGEST_SPIKE_S = 3 * HOUR_S
# Between kW and W lies a factor of 1,000. A holiday, a new tenant or a week of scarcity comes nowhere near these.
OFF_SCALE_POWER, OFF_SCALE_PRICE = 200, 500
MOST_STRETCHES = 2
IN_CENTS = 30  # times the usual price, in every hour of a day
NEAR_ZERO_SHARE = 0.05
WHOLE_DAY_S = 20 * HOUR_S


def usual_daily_high(readings: Readings, size: Floats) -> Floats:
    """For each reading, what a high day reaches: in all the data, or in the week around it if that is more."""
    firsts, lengths = runs(readings.start_s // DAY_S)
    highs = np.maximum.reduceat(size, firsts)
    active = highs[highs > 0]
    if len(active) < 3:
        return np.full(len(size), np.inf)
    week = pd.Series(highs).rolling(7, center=True, min_periods=3).quantile(0.5, "lower").to_numpy()
    return np.repeat(np.fmax(week, np.quantile(active, 0.75, method="lower")), lengths)


def spikes(readings: Readings, size: Floats, high_kw: Floats) -> Bools:
    """Short leaps far above the usual. A rise that lasts, or that comes by degrees, is real."""
    over = size > SPIKE_OVER_DAILY_HIGH * high_kw
    if not over.any():
        return over
    firsts, lengths = runs(over)
    padded = np.r_[0.0, size, 0.0]
    neighbours = np.maximum(padded[firsts], padded[firsts + lengths + 1])
    short = np.add.reduceat(readings.length_s, firsts) <= LONGEST_SPIKE_S
    sudden = np.maximum.reduceat(size, firsts) > SPIKE_OVER_NEIGHBOURS * neighbours
    return np.asarray(over & np.repeat(short & sudden, lengths))


def stuck(readings: Readings, values: Floats, may_rest: Bools) -> Bools:
    """One value, not zero, for longer than this meter's noise allows. The first of its readings was measured."""
    firsts, lengths = runs(values)
    is_held = (lengths >= 6) | (readings.length_s[firsts] >= DAY_S)  # a log of changes has one long reading
    if not is_held.any():
        return np.zeros(len(values), bool)
    live = values[firsts] != 0
    # A fine meter hardly ever repeats itself; a coarse one, or a steady load, does so all the time.
    repeating = np.mean(lengths[live] > 1) if live.any() else 1.0
    hours = np.where(may_rest[firsts] | (repeating > 0.5), 24, 2 if repeating < 0.02 else 6)
    is_stuck = live & is_held & (np.add.reduceat(readings.length_s, firsts) >= hours * HOUR_S)
    if repeating > 0.5 and lengths[is_stuck].sum() > len(values) / 4:
        return np.zeros(len(values), bool)
    flagged = np.repeat(is_stuck, lengths)
    flagged[firsts[lengths > 1]] = False
    return flagged


def dropouts(readings: Readings, values: Floats) -> Bools:
    """Zero, or noise around it, in a load that otherwise never comes near zero: the meter or the supply was off.

    A site that closes keeps a small load above zero, and one that does fall to zero does so again and again.
    """
    none = np.zeros(len(values), bool)
    if not (values <= 0).any():
        return none
    days = runs(readings.start_s // DAY_S)[0]
    lows = np.minimum.reduceat(np.where(values > 0, values, np.inf), days)
    lows = lows[np.isfinite(lows)]
    if not len(lows):
        return none
    near_zero = np.abs(values) < NEAR_ZERO_SHARE * np.quantile(lows, 0.9, method="lower")
    firsts, lengths = runs(near_zero)
    is_dead = near_zero[firsts] & (np.minimum.reduceat(values, firsts) <= 0)
    dead = np.repeat(is_dead, lengths)
    drawn = values[~dead & (values > 0)]
    if len(drawn) < 48 or is_dead.sum() > min(max(3, len(values) / 1000), max(1, len(days) / 2)):
        return none
    lowest, median = np.quantile(drawn, [0.01, 0.5])
    return dead if lowest > NEAR_ZERO_SHARE * median else none


def off_scale(readings: Readings, size: Floats, factor: float, *, may_fall: bool) -> Bools:
    """Stretches at a level `factor` times above or below that of most days, as when an export changes its unit.

    `size` is NaN where a reading is set aside already. A series that `may_fall` to next to nothing has only a top.
    """
    firsts, lengths = runs(readings.start_s // DAY_S)
    counted = np.nan_to_num(size) > 0
    counts = np.add.reduceat(counted, firsts)
    levels = np.add.reduceat(np.where(counted, size, 0.0), firsts)[counts > 0] / counts[counts > 0]
    if len(levels) < 3 or levels.max() < factor * levels.min() / 20:
        return np.zeros(len(size), bool)
    usual = float(np.quantile(levels, 0.5, method="lower"))
    flagged = np.zeros(len(size), bool)
    # A stretch goes on through the readings that lie nearer to its own level than to the usual one.
    ratios = [size / usual] + ([] if may_fall else [usual / np.where(counted, size, np.nan)])
    for ratio in ratios:
        firsts, lengths = runs(pd.Series(ratio).ffill().to_numpy() > np.sqrt(factor))
        logs = np.add.reduceat(np.log(np.where(counted, ratio, 1.0)), firsts)
        is_far = logs > np.log(factor) * np.add.reduceat(counted, firsts)
        # A unit holds day and night. A pump or a kiln, beside a small standby load, runs for hours and runs again.
        seconds = np.add.reduceat(readings.length_s, firsts)
        lasts = (seconds >= WHOLE_DAY_S) | ((seconds > LONGEST_SPIKE_S) & (firsts + lengths == len(size)))
        if (is_far & (seconds > LONGEST_SPIKE_S)).sum() <= MOST_STRETCHES:
            flagged |= np.repeat(is_far & lasts, lengths) & counted
    return flagged


def sunk(readings: Readings, size: Floats, factor: float) -> Bools:
    """Whole days that lie `factor` times under most days, straight after one that does not. A glut comes by degrees."""
    firsts, lengths = runs(readings.start_s // DAY_S)
    highs = np.maximum.reduceat(size, firsts)
    if len(highs) < 3 or not highs.any():
        return np.zeros(len(size), bool)
    top = np.quantile(highs[highs > 0], 0.5, method="lower") / factor
    firsts, lengths = runs(size < 2 * top)
    before = np.r_[0.0, size][firsts]
    is_sunk = (before > 100 * top) & (np.add.reduceat(readings.length_s, firsts) >= WHOLE_DAY_S)
    is_sunk &= (size[firsts] < 2 * top) & (np.add.reduceat(size > 0, firsts) > 0.9 * lengths)
    return np.repeat(is_sunk, lengths)


def leapt(readings: Readings, size: Floats) -> Bools:
    """Prices that are suddenly far higher all day, yet move as ever. Scarcity builds up, or sits at a cap."""
    if not (size > 0).any():
        return np.zeros(len(size), bool)
    ratio = size / np.quantile(size[size > 0], 0.5)
    firsts, lengths = runs(ratio > IN_CENTS)
    moves = np.add.reduceat(np.r_[True, np.diff(readings.value) != 0] * readings.length_s, firsts)
    seconds = np.add.reduceat(readings.length_s, firsts)
    is_sudden = (ratio[firsts] > IN_CENTS) & (np.r_[np.inf, ratio][firsts] < IN_CENTS / 10)
    return np.repeat(is_sudden & (seconds >= WHOLE_DAY_S) & (moves > seconds / 5), lengths)


def lit_at_night(readings: Readings, size: Floats, high_kw: Floats, latitude: float, longitude: float) -> Bools:
    """The days either side of a midnight at which solar gives power: whatever the sensor shows, it is not the sun's."""
    sun_s = readings.start_s + readings.length_s // 2 + round(longitude * 240)
    from_midnight_s = (sun_s + DAY_S // 2) % DAY_S - DAY_S // 2
    lit = np.flatnonzero((np.abs(from_midnight_s) < 2 * HOUR_S) & (size > 0.1 * high_kw))
    instants = pd.to_datetime(readings.start_s[lit], unit="s", utc=True)
    lit = lit[sine_of_elevation(instants, latitude, longitude) < -0.1]
    nights, night_of = np.unique((sun_s[lit] + DAY_S // 2) // DAY_S, return_inverse=True)
    nights = nights[np.bincount(night_of, readings.length_s[lit], len(nights)) >= 2 * HOUR_S]
    return np.isin(sun_s // DAY_S, np.r_[nights - 1, nights])


def placeholders(readings: Readings, is_zero: Bools, *, least_s: int, least_at_end_s: int) -> Bools:
    """Zeros that a feed writes for what it does not know yet. Where they come again and again, they are meant."""
    firsts, lengths = runs(is_zero)
    seconds = np.add.reduceat(readings.length_s, firsts) * (is_zero[firsts] & (lengths >= 6))
    is_long = seconds >= least_s
    if seconds[-1] >= max(least_at_end_s, 2 * seconds[:-1].max(initial=0)):
        is_long[-1] = True
    weeks = (readings.start_s[-1] - readings.start_s[0]) / (7 * DAY_S)
    if is_zero.all() or is_long.sum() > max(2, weeks / 2):
        return np.zeros(len(is_zero), bool)
    return np.repeat(is_long, lengths)
