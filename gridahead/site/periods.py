"""Times of the day, week and year, and prices that depend on them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property, partial
from typing import Annotated, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, model_validator

from gridahead.site.holidays import is_holiday, weekend_days
from gridahead.site.values import (
    DAY,
    HOUR,
    MINUTE,
    ClockTime,
    Fraction,
    NonNegative,
    Number,
    Section,
    Timezone,
    typed_as,
)

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
MAX_PERIODS = 1000


def _words(typed: Any) -> list[str]:
    items = typed if isinstance(typed, list | tuple | set | frozenset) else str(typed).split(",")
    if not items:
        raise ValueError("the list is empty. Name at least one, or leave the key out.")
    return [str(item).strip().lower() for item in items]


def _positions(word: str, names: tuple[str, ...], advice: str) -> list[int]:
    """The positions that a name, or a range such as `mon-fri` or `nov-feb`, stands for."""
    ends = []
    for part in map(str.strip, re.split("[-–]", word, maxsplit=1)):
        if names is MONTHS and part.isdecimal() and len(part) < 5 and 1 <= int(part) <= len(MONTHS):
            part = MONTHS[int(part) - 1]
        found = [position for position, name in enumerate(names) if len(part) >= 3 and name.startswith(part)]
        if not found:
            raise ValueError(f'"{word}" is not known. {advice}')
        ends.append(found[0])
    return [(ends[0] + ahead) % len(names) for ahead in range((ends[-1] - ends[0]) % len(names) + 1)]


def _parse_days(typed: Any) -> frozenset[str]:
    days: set[str] = set()
    for word in _words(typed):
        group = word.removesuffix("s")
        if group in ("holiday", "workday"):
            days.add(group)
        else:
            span = {"weekday": "mon-fri", "weekend": "sat-sun"}.get(group, word)
            advice = "Use mon to sun, a range like mon-fri, weekday, weekend, workday or holiday."
            days.update(WEEKDAYS[position] for position in _positions(span, WEEKDAYS, advice))
    return frozenset(days)


def _parse_months(typed: Any) -> frozenset[int]:
    advice = "Use 1 to 12, jan to dec, or a range like nov-feb."
    return frozenset(position + 1 for word in _words(typed) for position in _positions(word, MONTHS, advice))


Months = Annotated[frozenset[int], BeforeValidator(_parse_months), typed_as("string", "integer", "array")]


@dataclass(frozen=True)
class LocalTimes:
    """Times on one clock. What is worked out for one period serves the next."""

    times: pd.DatetimeIndex
    country: str | None

    @cached_property
    def minute_of_day(self) -> NDArray[np.int32]:
        return np.asarray(self.times.hour * 60 + self.times.minute)

    @cached_property
    def day_of_week(self) -> NDArray[np.int32]:
        return np.asarray(self.times.day_of_week)

    @cached_property
    def month(self) -> NDArray[np.int32]:
        return np.asarray(self.times.month)

    @cached_property
    def holiday(self) -> NDArray[np.bool_]:
        return is_holiday(self.times, self.country)

    @cached_property
    def workday(self) -> NDArray[np.bool_]:
        weekend = weekend_days(self.country or "")
        return ~self.holiday & ~np.isin(self.day_of_week, weekend)


class Calendar(Section):
    """The days on which something applies."""

    days: Annotated[frozenset[str], BeforeValidator(_parse_days), typed_as("string", "array")] | None = None
    """The days on which it applies, such as `mon-fri` or `workday`. Unit: days of the week. Default: every day."""
    months: Months | None = None
    """The months in which it applies, such as `nov-feb`. Default: all months."""

    @property
    def needs_holidays(self) -> bool:
        return bool(self.days and self.days & {"holiday", "workday"})

    def on_days(self, local: pd.DatetimeIndex, country: str | None) -> NDArray[np.bool_]:
        return self.applies_at(LocalTimes(local, country))

    def applies_at(self, local: LocalTimes) -> NDArray[np.bool_]:
        applies = np.ones(len(local.times), bool)
        if self.days is not None:
            applies = np.array([day in self.days for day in WEEKDAYS])[local.day_of_week]
            if "holiday" in self.days:
                applies |= local.holiday
            if "workday" in self.days:
                applies |= local.workday
        if self.months is not None:
            applies &= np.array([month in self.months for month in range(13)])[local.month]
        return applies


class Period(Calendar):
    """A period is a part of the day, on some days. In a list, the first period that matches counts. `days` and `months`
    are those of the moment itself: with `days: fri`, 22:00 to 06:00 is Friday's early morning and late evening."""

    opens: ClockTime | None = Field(None, alias="from")
    """When the period begins. Give both `from` and `to`, or neither. Default: the whole day."""
    closes: ClockTime | None = Field(None, alias="to")
    """When the period ends. If this is not after `from`, the period crosses midnight. Default: the whole day."""
    clock: Timezone | None = None
    """Another time zone for this period, such as `UTC` for a meter that ignores summer time. Unit: IANA time zone.
    Default: the site's."""

    @model_validator(mode="after")
    def _both_edges_or_none(self) -> Self:
        if (self.opens is None) != (self.closes is None):
            raise ValueError("give both `from` and `to`, or neither for the whole day.")
        return self

    @property
    def is_always(self) -> bool:
        return self.opens is None and not self.days and not self.months

    def applies_at(self, local: LocalTimes) -> NDArray[np.bool_]:
        applies = super().applies_at(local)
        if self.opens is not None and self.closes is not None:
            since_opening = (local.minute_of_day - self.opens // MINUTE) % (DAY // MINUTE)
            applies &= since_opening < window_length(self.opens, self.closes) // MINUTE
        return applies


class PricePeriod(Period):
    """A price in one period. In place of a list of periods you may give one number, or 24 hourly numbers."""

    price: Number
    """The price in this period. It may be negative. Unit: that of the key that holds the list."""


class PowerPeriod(Period):
    """A power in one period. In place of a list of periods you may give one number, or 24 hourly numbers."""

    kw: NonNegative
    """The power in this period."""


class SocPeriod(Period):
    """A battery's reserve in one period."""

    soc: Fraction
    """The state of charge that is kept in this period."""


def window_length(opens: timedelta, closes: timedelta) -> timedelta:
    """A window whose `to` is not after its `from` ends the next day."""
    return (closes - opens) % DAY or DAY


def as_periods(typed: Any, key: str = "price") -> Any:
    if isinstance(typed, dict):
        return [typed]
    if not isinstance(typed, list | tuple):
        return [{key: typed}]
    if typed and not any(isinstance(item, dict | Period) for item in typed):
        if len(typed) != 24:
            what = "prices" if key == "price" else "values"
            raise ValueError(f"a list of {what} needs one for each of the 24 hours, not {len(typed)}.")
        return [{"from": hour * HOUR, "to": (hour + 1) * HOUR, key: value} for hour, value in enumerate(typed)]
    return typed


Prices = Annotated[
    tuple[PricePeriod, ...],
    Field(min_length=1, max_length=MAX_PERIODS, fail_fast=True),
    BeforeValidator(as_periods, json_schema_input_type=float | PricePeriod | list[PricePeriod] | list[float]),
]
Powers = Annotated[
    tuple[PowerPeriod, ...],
    Field(min_length=1, max_length=MAX_PERIODS, fail_fast=True),
    BeforeValidator(
        partial(as_periods, key="kw"), json_schema_input_type=float | PowerPeriod | list[PowerPeriod] | list[float]
    ),
]
Socs = Annotated[
    tuple[SocPeriod, ...],
    Field(min_length=1, max_length=MAX_PERIODS, fail_fast=True),
    BeforeValidator(
        partial(as_periods, key="soc"), json_schema_input_type=Fraction | SocPeriod | list[SocPeriod] | list[Fraction]
    ),
]


def first_covering(
    periods: Sequence[Period], instants: pd.DatetimeIndex, timezone: str, country: str | None
) -> NDArray[np.int64]:
    """The position of the first period that covers each instant; −1 where none does."""
    positions = np.full(len(instants), -1)
    local = {
        clock: LocalTimes(instants.tz_convert(clock or timezone).tz_localize(None), country)
        for clock in {period.clock for period in periods}
    }
    for position, period in reversed(list(enumerate(periods))):
        positions[period.applies_at(local[period.clock])] = position
    return positions


def first_gap(periods: Sequence[Period], timezone: str, country: str | None) -> pd.Timestamp | None:
    """The first time of a leap year that no period covers. A gap can begin only at midnight or where a period ends."""
    if any(period.is_always for period in periods):
        return None
    days, edges = pd.date_range("2024-01-01", "2024-12-31").to_numpy(), []
    for clock in {None, *(period.clock for period in periods)}:
        ends = {timedelta(0), *(period.closes for period in periods if period.closes and period.clock == clock)}
        wall = pd.DatetimeIndex(np.add.outer(days, pd.to_timedelta(list(ends)).to_numpy()).ravel())
        instants = wall.tz_localize(clock or timezone, ambiguous=np.ones(len(wall), bool), nonexistent="shift_forward")
        edges.append(instants.tz_convert(timezone))
    times = pd.DatetimeIndex(edges[0].append(edges[1:]))
    uncovered = times[first_covering(periods, times, timezone, country) < 0]
    return uncovered.min() if len(uncovered) else None
