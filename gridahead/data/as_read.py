"""The meters and prices as they were read, for a bill.

A forecast is better off without an odd reading, but the utility bills it. So here it stays, and is named.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np
import pandas as pd

from gridahead.common.arrays import Bools, Floats
from gridahead.common.formats import Span, clock, listing
from gridahead.data.catalogue import OVER_RATING, Series, site_series
from gridahead.data.cleaning import NEGATIVE_IS_ZERO, clean, with_dark_nights
from gridahead.data.history import History
from gridahead.data.readings import Flag, Readings, runs
from gridahead.data.resampling import Steps, amounts_per_step, to_steps
from gridahead.site.settings import Site
from gridahead.site.values import show_duration

JITTER_S = 59  # a logger's clock leaves holes of seconds, which are no gaps
_BILLED_AS_READ = {
    Flag.SPIKE: "is far above its usual high, and is billed as read unless `rating_kw` rules it out",
    Flag.STUCK: "stays at one value, which is billed as read",
    Flag.DROPOUT: "is zero, which is unusual here and is billed as read",
    Flag.OFF_SCALE: "is hundreds of times off its usual level, as if in another unit, and is billed as read",
    Flag.SPREAD: "is a counter's rise across a gap or a reset, which is spread evenly and may hide a peak",
    Flag.ESTIMATED: "is marked as estimated, and is billed as given",
}


@dataclass(frozen=True, eq=False)
class Caveat:
    """Something to know about some of the steps."""

    words: str
    times: pd.DatetimeIndex
    """Those steps, on the site's clock."""
    step: timedelta
    is_gap: bool = False
    """Whether the bill lacks something in them."""

    def within(self, begins: pd.Timestamp, ends: pd.Timestamp) -> "Caveat":
        """With only the steps between two instants."""
        return replace(self, times=self.times[self.times.searchsorted(begins) : self.times.searchsorted(ends)])

    def sentence(self, most_spans: int) -> str:
        """The words, with how long and when."""
        numbers = np.asarray((self.times - self.times[0]) // self.step)
        firsts, lengths = runs(numbers - np.arange(len(numbers)))
        spans = [
            _span((self.times[first], self.times[first + length - 1] + self.step))
            for first, length in zip(firsts[:most_spans].tolist(), lengths.tolist(), strict=False)
        ]
        more = [f"{len(firsts) - most_spans:,} more"] if len(firsts) > most_spans else []
        return (
            f"{self.words}: {listing(spans + more, most_spans + 1)} ({show_duration(len(numbers) * self.step)} in all)."
        )


def _span(times: Span) -> str:
    begins, ends = times
    return (
        f"{begins.date()} {clock(begins)} to {'' if ends.date() == begins.date() else f'{ends.date()} '}{clock(ends)}"
    )


@dataclass(frozen=True, eq=False)
class AsRead:
    grid_kw: pd.Series
    """The grid meter, or the load less solar and wind, on the site's clock. NaN where a meter has no reading."""
    prices: pd.DataFrame
    """The prices in the data, per kWh and before any formula."""
    caveats: list[Caveat]


def billed_meters(site: Site) -> list[Series]:
    """The grid meter; or else the load, followed by what is taken off it."""
    names = ("grid",) if site.data.grid else ("load", "solar", "wind")
    return [series for series in site_series(site) if series.name in names]


def as_read(history: History, begins: pd.Timestamp, ends: pd.Timestamp, step: timedelta) -> AsRead:
    """The steps from `begins` to `ends`."""
    site = history.site
    steps = Steps(int(begins.timestamp()), int(step.total_seconds()), -((begins - ends) // step))
    times, meters_kw, caveats = steps.index().tz_convert(site.timezone), [], []
    for series in billed_meters(site):
        meter_kw, found = _meter(series, history.readings[series.name], steps, site.timezone)
        meters_kw.append(meter_kw)
        caveats += [Caveat(f"data.{series.name} {words}", times[where], step, is_gap) for words, where, is_gap in found]
    prices = {
        series.name: _prices(series, history.readings[series.name], steps)
        for series in site_series(site)
        if series.group == "prices"
    }
    return AsRead(pd.Series(meters_kw[0] - sum(meters_kw[1:]), times), pd.DataFrame(prices, times), caveats)


def usual_length(history: History, begins: pd.Timestamp, ends: pd.Timestamp) -> timedelta:
    """The longest readings that a billed meter has for a tenth of its time or more."""
    longest_s = 0
    for series in billed_meters(history.site):
        readings = history.readings[series.name].starting_before(int(ends.timestamp()))
        lengths_s = np.sort(readings.length_s[(readings.end_s > begins.timestamp()) & (readings.value != 0)])
        if len(lengths_s):
            longest_s = max(longest_s, int(lengths_s[np.searchsorted(np.cumsum(lengths_s), 0.9 * lengths_s.sum())]))
    return timedelta(minutes=round(longest_s / 60))


def _meter(
    series: Series, readings: Readings, steps: Steps, timezone: str
) -> tuple[Floats, list[tuple[str, Bools, bool]]]:
    """A meter in kW, and the words, steps and `is_gap` of each caveat."""
    readings = _from(replace(readings, flag=clean(series, readings)[1]), steps)

    def cover(chosen: Bools) -> Floats:
        some = readings[chosen]
        return np.nan_to_num(amounts_per_step(replace(some, value=np.ones(len(some))), steps))

    found, believed = [], np.ones(len(readings), bool)
    for words, impossible in _impossible(series, readings.value):
        found.append((f"{words}, which is set aside and not billed", cover(impossible) > 0, True))
        believed &= ~impossible
    if series.variable in NEGATIVE_IS_ZERO:
        found.append(("is negative, which counts as zero", cover(believed & (readings.value < 0)) > 0, False))
        readings = replace(readings, value=np.maximum(readings.value, 0))
    for flag, words in _BILLED_AS_READ.items():
        found.append((words, cover(believed & (readings.flag == flag)) > 0, False))

    whole, covered, read = 1 - JITTER_S / steps.step_s, cover(believed), cover(np.ones(len(readings), bool))
    meter_kw = amounts_per_step(readings[believed], steps) / np.where(covered >= whole, covered, 1.0)
    if series.variable == "solar":
        is_missing, meter_kw = np.isnan(meter_kw), with_dark_nights(meter_kw, steps.index(), timezone)
        found.append(("has no reading at night, which counts as zero", is_missing & ~np.isnan(meter_kw), False))
    return meter_kw, [
        ("has no reading, so nothing is billed", (read == 0) & np.isnan(meter_kw), True),
        ("covers only a part of each step, and just that part counts", (read > 0) & (read < whole), True),
        *found,
    ]


def _impossible(series: Series, values_kw: Floats) -> Iterator[tuple[str, Bools]]:
    """Only what site.yaml itself rules out."""
    if series.variable == "load":
        yield "is negative (give a meter that exports as data.grid)", values_kw < 0
    if series.source.rating_kw:
        yield f"is over {OVER_RATING:g} × `rating_kw`", np.abs(values_kw) > series.most
    elif series.most_set_by:
        yield f"is far beyond {series.most_set_by}", np.abs(values_kw) > series.most


def _prices(series: Series, readings: Readings, steps: Steps) -> Floats:
    """Of a price that was published more than once, the last one counts."""
    readings = readings[np.diff(readings.start_s, append=-1) != 0]
    readings = _from(replace(readings, value=clean(series, readings)[0]), steps)
    return to_steps(series.variable, readings, readings.value, steps)


def _from(readings: Readings, steps: Steps) -> Readings:
    """Those that touch the steps. One that began before them is cut."""
    readings = readings.starting_before(steps.first_s + steps.count * steps.step_s)
    readings = readings[(readings.end_s > steps.first_s) & ~np.isnan(readings.value)]
    start_s = np.maximum(readings.start_s, steps.first_s)
    return replace(readings, start_s=start_s, length_s=readings.end_s - start_s)
