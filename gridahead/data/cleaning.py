"""Which readings cannot be true. Every limit comes from the readings given, so the caller decides what is known."""

import numpy as np
import pandas as pd

from gridahead.common.arrays import Bools, Floats
from gridahead.data import sensor_faults as faults
from gridahead.data.catalogue import Series
from gridahead.data.readings import DAY_S, HOUR_S, Flag, Flags, Readings, runs

PRICE_SPIKE_OVER_USUAL = 2000
IDLE_KW = 0.05  # below this, a meter shows only its own noise
BRIGHT_W_M2, SUDDEN_C = 50, 2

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
    flags, values = readings.flag.copy(), readings.value
    if not len(readings):
        return values, flags
    low, high = POSSIBLE.get(series.variable, (-np.inf, np.inf))
    if series.variable in NEGATIVE_IS_ZERO or series.group == "limits" or series.variable.startswith("draw_"):
        values = np.where(values >= low, np.maximum(values, 0.0), values)
    flags[(values < max(low, -series.most)) | (values > min(high, series.most))] = Flag.IMPOSSIBLE
    if not series.source.trusted:
        if series.group == "meters":
            _flag_meter(series, readings, values, flags)
        elif series.group == "prices":
            _flag_prices(series, readings, flags)
        elif series.variable in ("irradiance", "temperature"):
            _flag_weather(series, readings, values, flags)
    return np.where(flags == Flag.GOOD, values, np.nan), flags


def _flag_meter(series: Series, readings: Readings, values: Floats, flags: Flags) -> None:
    if series.variable == "load":
        flags[faults.dropouts(readings, values)] = Flag.DROPOUT
    size = np.where(flags == Flag.GOOD, np.abs(values), 0.0)
    high_kw = faults.usual_daily_high(readings, size)
    if not series.source.rating_kw and series.variable != "battery":
        flags[faults.spikes(readings, size, high_kw)] = Flag.SPIKE
    is_stuck = faults.stuck(readings, values, _may_rest(series.variable, size, high_kw))
    flags[is_stuck & (flags != Flag.DROPOUT)] = Flag.STUCK
    if series.variable == "solar" and (place := series.location):
        is_lit = faults.lit_at_night(readings, size, high_kw, place.latitude, place.longitude)
        flags[is_lit & (flags == Flag.GOOD)] = Flag.IN_THE_DARK
    # Wind and a battery rest for days, and solar lies under snow. Beside a rating, no other scale is needed.
    if series.variable == "load" or (series.variable in ("grid", "solar") and not series.source.rating_kw):
        size = np.where((flags == Flag.GOOD) & ((size > IDLE_KW) | (series.variable == "load")), size, np.nan)
        is_off = faults.off_scale(readings, size, faults.OFF_SCALE_POWER, may_fall=series.variable != "load")
        flags[is_off] = Flag.OFF_SCALE


def _may_rest(variable: str, size: Floats, high_kw: Floats) -> Bools:
    """Levels that really are held for hours: standby, an inverter's limit, or a battery's set power."""
    if variable == "load":
        return np.zeros(len(size), bool)
    at_limit = (size > 0.9 * high_kw) & (size < 1.5 * high_kw)
    return np.asarray((size < 0.02 * high_kw) | at_limit | (variable in ("grid", "battery")))


def _flag_prices(series: Series, readings: Readings, flags: Flags) -> None:
    """Markets spike to some hundred times their usual price, and fall through zero. Both stay."""
    size = np.abs(readings.value - series.source.offset)
    # Markets do clear at zero for many hours, but not through a whole day, and seldom up to the last hour published.
    blank = faults.placeholders(readings, size == 0, least_s=faults.WHOLE_DAY_S, least_at_end_s=6 * HOUR_S)
    flags[blank] = Flag.PLACEHOLDER
    if (size > 0).sum() >= 24:
        flags[size > PRICE_SPIKE_OVER_USUAL * np.quantile(size[size > 0], 0.75)] = Flag.SPIKE
    is_off = faults.off_scale(readings, size, faults.OFF_SCALE_PRICE, may_fall=True)
    flags[is_off | faults.sunk(readings, size, faults.OFF_SCALE_PRICE) | faults.leapt(readings, size)] = Flag.OFF_SCALE


def _flag_weather(series: Series, readings: Readings, values: Floats, flags: Flags) -> None:
    is_air = series.variable == "temperature"
    if series.group == "weather":
        flags[faults.stuck(readings, values, (values < 20) | is_air)] = Flag.STUCK
    # A day without any light follows a bright one only if the feed has failed. The polar night comes by degrees.
    blank = faults.placeholders(readings, values == 0, least_s=DAY_S, least_at_end_s=DAY_S)
    firsts, lengths = runs(blank)
    for first, length in zip(firsts[blank[firsts]], lengths[blank[firsts]], strict=True):
        day_before = values[np.searchsorted(readings.start_s, readings.start_s[first] - DAY_S) : first]
        if len(day_before) and (abs(day_before[-1]) > SUDDEN_C if is_air else day_before.max() > BRIGHT_W_M2):
            flags[first : first + length] = Flag.PLACEHOLDER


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
