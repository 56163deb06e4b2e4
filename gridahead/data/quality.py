"""What a series holds and what cleaning does to it, in words."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gridahead.common.errors import InputError
from gridahead.data.catalogue import OVER_RATING, Series
from gridahead.data.cleaning import NEGATIVE_IS_ZERO, clean
from gridahead.data.reader.limits import MAX_YEARS
from gridahead.data.reader.request import Remarks, count
from gridahead.data.readings import DAY_S, HOUR_S, Flag, Readings, Seconds, runs
from gridahead.data.set_aside import CAUSES, set_aside_warnings
from gridahead.site.currencies import UNITS_PER_DOLLAR, dear_kwh_price
from gridahead.site.values import MINUTE, show_duration

SHARE_WORTH_A_WARNING = 0.2


@dataclass(frozen=True, eq=False)
class Quality:
    summary: str
    days: pd.DataFrame
    """For each local day, the share of its time that is `used` and that is `left_out`. The rest has no reading."""


def check_plausible(series: Series, readings: Readings, currency: str) -> None:
    """Refuse a series that as a whole has the wrong unit or sign."""
    if len(readings) and readings.start_s[-1] - readings.start_s[0] > MAX_YEARS * 365.25 * DAY_S:
        first, last = (pd.Timestamp(each, unit="s").year for each in readings.start_s[[0, -1]])
        raise InputError(f"the files span {first} to {last}, and the limit is {MAX_YEARS} years. Check their dates.")
    if series.group == "prices" and len(readings) and currency.upper() in UNITS_PER_DOLLAR:
        usual = float(np.median(np.abs(readings.value)))
        if usual > 5 * dear_kwh_price(currency):
            raise InputError(
                f"a kWh usually costs {usual:,.6g} {currency} here, which no market charges. "
                "Set `unit` to per_MWh or cents_per_kWh, or correct `scale`."
            )
    if series.group not in ("meters", "stores") or not len(readings):
        return
    if series.variable == "load" and np.mean(readings.value < 0) > 0.5:
        raise InputError(
            "most of the load is negative. Set `scale: -1` if the meter counts it so, "
            "or give it as `grid` if it measures the grid connection."
        )
    rating_kw = series.source.rating_kw
    if rating_kw and (high_kw := usual_high(readings)) > 2 * OVER_RATING * rating_kw:
        hint = "They look like W or Wh: set `unit` so." if high_kw > 100 * rating_kw else "Check `unit` and `scale`."
        raise InputError(f"the values reach {high_kw:,.0f} kW on a usual day, but `rating_kw` is {rating_kw:g}. {hint}")
    if not rating_kw and series.most_set_by and (high_kw := usual_high(readings)) > 2 * series.most:
        raise InputError(
            f"the values reach {high_kw:,.0f} kW on a usual day, far beyond {series.most_set_by}. "
            "They look like W or Wh: set `unit` so. If they are right, state their limit as `rating_kw`."
        )


def usual_high(readings: Readings) -> float:
    """What a day on which anything happens usually reaches."""
    highs = np.maximum.reduceat(np.abs(readings.value), runs(readings.start_s // DAY_S)[0])
    return float(np.quantile(highs[highs > 0], 0.5, method="lower")) if highs.any() else 0.0


def describe(
    series: Series, readings: Readings, timezone: str, remarks: Remarks, stepped: pd.Series | None, new_from_s: int
) -> Quality:
    """What cleaning does goes to `remarks`, as a warning if it is recent or later than `new_from_s`.

    For solar, `stepped` is the cleaned series, with its nights.
    """
    if not len(readings):
        remarks.warnings.append("there are no readings yet.")
        return Quality("no readings", pd.DataFrame(columns=["used", "left_out"]))

    def local(instant_s: int) -> str:
        return f"{pd.Timestamp(instant_s, unit='s', tz='UTC').tz_convert(timezone):%Y-%m-%d %H:%M}"

    reach_s = np.maximum.accumulate(readings.end_s)
    gaps_s = readings.start_s[1:] - reach_s[:-1]
    gaps_s[gaps_s < np.maximum(readings.length_s[1:] // 2, 60)] = 0
    covered_s = readings.length_s.copy()
    if stepped is not None and (nights := _is_night(reach_s[:-1], gaps_s, stepped)).any():
        remarks.notes.append("the inverter logs nothing at night, so the hours from dusk to dawn count as zero")
        covered_s[:-1] += gaps_s * nights
        gaps_s[nights] = 0
    missing = gaps_s.sum() / (reach_s[-1] - readings.start_s[0])
    if gaps_s.any():
        longest = int(np.argmax(gaps_s))
        remarks.notes.append(
            f"{count(int(np.count_nonzero(gaps_s)), 'gap')} left empty, {missing:.1%} of the time; "
            f"the longest is {_length(gaps_s[longest])} from {local(reach_s[longest])}"
        )
    _, flags = clean(series, readings)
    for flag, cause in CAUSES.items():
        if len(found := np.flatnonzero(flags == flag)):
            remarks.notes.append(
                f"left out {count(len(found), 'reading')} {cause}, the first at {local(readings.start_s[found[0]])}"
            )
    remarks.warnings += set_aside_warnings(series, readings, flags, timezone, new_from_s)
    negative = (readings.value < 0) & (flags == Flag.GOOD)
    if series.variable in NEGATIVE_IS_ZERO and negative.any():
        remarks.notes.append(f"{count(int(negative.sum()), 'negative reading')} counted as zero")
        if -readings.value[negative].sum() > readings.value[readings.value > 0].sum():
            remarks.warnings.append(
                "it is mostly negative, which counts as zero. If it has the wrong sign, set `scale: -1`."
            )
    if missing > SHARE_WORTH_A_WARNING:
        longest = int(np.argmax(gaps_s))
        span = f"{local(reach_s[longest])} to {local(readings.start_s[longest + 1])}"
        remarks.warnings.append(f"{missing:.0%} of its whole history has no reading. The longest gap is from {span}.")
    if (left_out := np.mean((flags != Flag.GOOD) & (flags != Flag.SPREAD))) > SHARE_WORTH_A_WARNING:
        remarks.warnings.append(f"{left_out:.0%} of the readings are left out. Check the sensor, `column` and `unit`.")
    lengths_s = readings.length_s[flags == Flag.GOOD]
    lengths_s = np.unique(lengths_s[runs(lengths_s)[0]])
    steps = " and ".join(map(_length, lengths_s)) if 0 < len(lengths_s) <= 3 else "uneven times"
    summary = f"{count(len(readings), 'reading')} at {steps}, {local(readings.start_s[0])} to {local(reach_s[-1])}"
    return Quality(summary, _days(readings.start_s, covered_s, flags == Flag.GOOD, timezone))


def _is_night(gap_start_s: Seconds, gaps_s: Seconds, solar_kw: pd.Series) -> NDArray[np.bool_]:
    """The gaps of an hour or more in whose middle the cleaned series is zero."""
    steps_s = pd.DatetimeIndex(solar_kw.index).tz_convert(None).to_numpy("M8[s]").astype(np.int64)
    long = np.flatnonzero(gaps_s >= HOUR_S)
    middles = np.searchsorted(steps_s, gap_start_s[long] + gaps_s[long] // 2, "right")
    nights = np.zeros(len(gaps_s), bool)
    nights[long] = np.r_[np.nan, solar_kw][middles] == 0
    return nights


def _days(start_s: Seconds, covered_s: Seconds, used: NDArray[np.bool_], timezone: str) -> pd.DataFrame:
    # Forecasts made at several times cover the same interval; it counts once.
    covered_s = np.minimum(covered_s, np.diff(start_s, append=start_s[-1] + covered_s[-1]))
    first_s, last_s = start_s[0], start_s[-1] + covered_s[-1]
    first, last = (pd.Timestamp(each, unit="s", tz="UTC").tz_convert(timezone).date() for each in (first_s, last_s - 1))
    days = pd.date_range(first, periods=(last - first).days + 2)
    midnights = days.tz_localize(timezone, ambiguous=np.ones(len(days), bool), nonexistent="shift_forward")
    edges_s = np.clip(midnights.tz_convert(None).to_numpy("M8[s]").astype(np.int64), first_s, last_s)
    at = np.searchsorted(start_s, edges_s, "right") - 1
    shares = {}
    for name, seconds in (("used", covered_s * used), ("left_out", covered_s * ~used)):
        so_far_s = np.cumsum(seconds)[at] - seconds[at] + np.minimum(edges_s - start_s[at], seconds[at])
        shares[name] = np.diff(so_far_s) / np.maximum(np.diff(edges_s), 1)
    return pd.DataFrame(shares, index=days[:-1])


def _length(seconds: int) -> str:
    if seconds >= 2 * DAY_S:
        return f"{seconds / DAY_S:.0f} days"
    return show_duration(int(seconds) // 60 * MINUTE) if seconds >= 60 else f"{seconds}s"
