"""Which readings cannot be true. Every limit comes from the readings given, so the caller decides what is known."""

import numpy as np
import pandas as pd

from gridahead.common.arrays import Bools, Floats
from gridahead.data.catalogue import Series
from gridahead.data.readings import DAY_S, HOUR_S, Flag, Flags, Readings, runs

OVER_RATING = 1.5
SPIKE_OVER_DAILY_HIGH = 4
SPIKE_OVER_NEIGHBOURS = 3
LONGEST_SPIKE_S = 3 * HOUR_S

POSSIBLE = {
    "load": (0, np.inf),
    "irradiance": (-50, 2000),
    "temperature": (-90, 65),
    "rainfall": (0, 2000),
    "wind_speed": (0, 120),
    "wind_direction": (0, 360),
    "cloud_cover": (0, 100),
}
NEGATIVE_IS_ZERO = ("solar", "wind", "irradiance")
LONGEST_NIGHT_HOURS = 20
DUSK_SHARE_OF_HIGH = 0.25
DUSK_HOUR, DAWN_HOUR = 16, 9


def clean(series: Series, readings: Readings) -> tuple[Floats, Flags]:
    """The values, with NaN for each that cannot be true, and why. None is ever filled in."""
    flags = readings.flag.copy()
    values = readings.value
    if series.group != "prices" and len(readings):
        low, high = POSSIBLE.get(series.variable, (-np.inf, np.inf))
        if series.variable in NEGATIVE_IS_ZERO or series.group == "limits" or series.variable.startswith("draw_"):
            values = np.where(values >= low, np.maximum(values, 0.0), values)
        if rating_kw := series.source.rating_kw:
            low, high = max(low, -OVER_RATING * rating_kw), OVER_RATING * rating_kw
        flags[(values < low) | (values > high)] = Flag.IMPOSSIBLE
        if series.group == "meters":
            size = np.where(flags == Flag.GOOD, np.abs(values), 0.0)
            high_kw = _usual_daily_high(readings, size)
            if not rating_kw and series.variable != "battery":
                flags[_spikes(readings, size, high_kw)] = Flag.SPIKE
            flags[_stuck(readings, values, _may_rest(series.variable, size, high_kw))] = Flag.STUCK
        elif series.group == "weather" and series.variable in ("irradiance", "temperature"):
            flags[_stuck(readings, values, (values < 20) | (series.variable == "temperature"))] = Flag.STUCK
        if series.variable == "load":
            flags[_dropouts(values)] = Flag.DROPOUT
    return np.where(flags == Flag.GOOD, values, np.nan), flags


def _usual_daily_high(readings: Readings, size: Floats) -> Floats:
    """For each reading, what a high day reaches: in all the data, or in the week around it if that is more."""
    firsts, lengths = runs(readings.start_s // DAY_S)
    highs = np.maximum.reduceat(size, firsts)
    active = highs[highs > 0]
    if len(active) < 3:
        return np.full(len(size), np.inf)
    week = pd.Series(highs).rolling(7, center=True, min_periods=3).quantile(0.5, "lower").to_numpy()
    return np.repeat(np.fmax(week, np.quantile(active, 0.75, method="lower")), lengths)


def _spikes(readings: Readings, size: Floats, high_kw: Floats) -> Bools:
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


def _may_rest(variable: str, size: Floats, high_kw: Floats) -> Bools:
    """Levels that really are held for hours: standby, an inverter's limit, or a battery's set power."""
    if variable == "load":
        return np.zeros(len(size), bool)
    at_limit = (size > 0.9 * high_kw) & (size < 1.5 * high_kw)
    return np.asarray((size < 0.02 * high_kw) | at_limit | (variable in ("grid", "battery")))


def _stuck(readings: Readings, values: Floats, may_rest: Bools) -> Bools:
    """Repeats of one value, not zero, for longer than this meter's noise allows. The first of them was measured."""
    firsts, lengths = runs(values)
    if not (lengths >= 6).any():
        return np.zeros(len(values), bool)
    live = values[firsts] != 0
    # A fine meter hardly ever repeats itself; a coarse one, or a steady load, does so all the time.
    repeating = np.mean(lengths[live] > 1) if live.any() else 1.0
    hours = np.where(may_rest[firsts] | (repeating > 0.5), 24, 2 if repeating < 0.02 else 6)
    stuck = live & (lengths >= 6) & (np.add.reduceat(readings.length_s, firsts) >= hours * HOUR_S)
    if repeating > 0.5 and lengths[stuck].sum() > len(values) / 4:
        return np.zeros(len(values), bool)
    flagged = np.repeat(stuck, lengths)
    flagged[firsts] = False
    return flagged


def _dropouts(values: Floats) -> Bools:
    """Zeros in a load that otherwise never comes near zero: the meter or the supply was off."""
    zero: Bools = values == 0
    drawn = values[values > 0] if zero.any() else values[:0]
    if len(drawn) < 3 * zero.sum() or len(drawn) < 48:
        return np.zeros(len(values), bool)
    lowest, median = np.quantile(drawn, [0.01, 0.5])
    # A site that shuts down does so again and again.
    rare = np.count_nonzero(zero[1:] & ~zero[:-1]) <= max(3, len(values) / 1000)
    return zero & bool(rare and lowest > 0.05 * median)


def with_dark_nights(solar_kw: Floats, times: pd.DatetimeIndex, timezone: str) -> Floats:
    """Only for a gap from dusk to dawn, and only if the series has one on most nights."""
    missing = np.isnan(solar_kw)
    firsts, lengths = runs(missing)
    gaps = missing[firsts] & (firsts > 0)
    firsts, ends = firsts[gaps], (firsts + lengths)[gaps]
    if len(firsts) < 2:
        return solar_kw
    local = times[firsts].tz_convert(timezone)
    begins_hour = np.asarray(local.hour + local.minute / 60)
    hours = (ends - firsts) * ((times[1] - times[0]) / pd.Timedelta(hours=1))
    low = np.r_[solar_kw, 0.0] <= DUSK_SHARE_OF_HIGH * np.nanquantile(solar_kw, 0.99)
    ends_hour = begins_hour + hours - 24
    # The last gap may still be open: it is this evening's.
    until_dawn = (ends_hour < 12) & ((ends_hour > 2) | (ends == len(solar_kw)))
    nights = (begins_hour >= 13) & until_dawn & (hours <= LONGEST_NIGHT_HOURS) & low[firsts - 1] & low[ends]
    days_with_readings = len(np.unique(times[~missing].tz_convert(None).to_numpy("M8[D]")))
    if 2 * nights.sum() < days_with_readings:
        return solar_kw
    # Around dusk and dawn an inverter wakes for a moment, logs a zero, and sleeps again.
    beside_zero = (solar_kw[firsts - 1] == 0) | (np.r_[solar_kw, 0.0][ends] == 0)
    in_the_dark = (begins_hour - DUSK_HOUR) % 24 + hours <= (DAWN_HOUR - DUSK_HOUR) % 24
    nights |= beside_zero & in_the_dark & low[firsts - 1] & low[ends]
    filled = solar_kw.copy()
    for first, end in zip(firsts[nights], ends[nights], strict=True):
        filled[first:end] = 0
    return filled
