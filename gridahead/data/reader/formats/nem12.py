"""NEM12, the Australian meter data format: a 200 row opens a channel, and each 300 row is a day of it."""

import re
from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np
import pyarrow as pa

from gridahead.common.errors import InputError
from gridahead.data.reader.delimited import split_line
from gridahead.data.reader.limits import check_size
from gridahead.data.reader.request import NoRowsError, quoted
from gridahead.data.reader.stamp_columns import StampColumns
from gridahead.data.reader.table import Table, as_text
from gridahead.data.reader.written import parse_date
from gridahead.data.readings import DAY_S, HOUR_S

NAME = "NEM12"
MARKET_CLOCK, _MARKET_LEAD_S = "UTC+10:00", 10 * HOUR_S
_OPENING = re.compile(r'(?im)^"?(?:100"?([,;\t]) *"?NEM1[23]|200"?([,;\t]).*\n\s*"?300"?[,;\t] *"?\d{8})')
_UNIT = re.compile(r"(?i)([km]?)(wh?|varh?|vah?)")
_POWERS_OF_TEN = {"": -3, "k": 0, "m": 3}
_NUMBER = re.compile(r"[-+]?(\d{1,20}[.,]?\d{0,20}|[.,]\d{1,20})([eE][-+]?\d\d?)?")


@dataclass
class _Day:
    line: int
    channel: tuple[str, str, str]
    """The meter, the channel and the unit."""
    midnight_s: int
    values: list[str]
    quality: list[str]
    updated: int
    """When the provider last changed the day, as the digits of a time; 0 if the row does not say."""


def is_nem12(text: str) -> bool:
    return bool(_OPENING.search(text[:2000]))


def read(text: str, name: str) -> Table:
    opening = _OPENING.search(text[:2000])
    assert opening
    separator = opening[1] or opening[2]
    check_size(name, max(text.count(separator), text.count("\n")), 1)
    days: list[_Day] = []
    channel, intervals, day = None, 0, None
    for line, typed in enumerate(text.split("\n"), 1):
        kind, *cells = split_line(typed, separator) or [""]
        try:
            if kind == "200":
                channel = (cells[0][:40], cells[3][:10], cells[6][:10])
                intervals, day = _intervals_a_day(cells[7]), None
            elif kind == "300" and channel:
                day = _day(line, channel, intervals, cells)
                days.append(day)
            elif kind == "400":
                first, last = int(cells[0]), int(cells[1])
                if day is None or not 1 <= first <= last <= intervals:
                    raise ValueError
                day.quality[first - 1 : last] = [cells[2][:1].upper()] * (last - first + 1)
            elif kind == "250":
                raise InputError(f"{name} is NEM13, whose readings are too coarse to schedule on. Ask for NEM12.")
            elif kind not in ("100", "500", "900") and (kind or any(cells)) and (channel or kind == "300"):
                raise ValueError
        except (ValueError, IndexError):
            raise InputError(
                f"{name}, line {line}: this is not a whole NEM12 {f'{kind[:3]} row'.strip()}. Download the file again."
            ) from None
    if not days:
        raise NoRowsError(f"{name} has no rows of data.")
    return _table(_in_one_unit(_latest(days), name), name, separator)


def _intervals_a_day(minutes: str) -> int:
    if not 1 <= int(minutes) <= 60 or 1440 % int(minutes):
        raise ValueError
    return 1440 // int(minutes)


def _day(line: int, channel: tuple[str, str, str], intervals: int, cells: list[str]) -> _Day:
    # The quality's letter shows that the row has as many values as its channel says.
    quality = cells[intervals + 1][:1].upper()
    if not quality.isalpha():
        raise ValueError
    midnight_s = int(parse_date(cells[0]).ymd) * DAY_S - _MARKET_LEAD_S
    updated = "".join(cells[intervals + 4 : intervals + 5])
    digits = updated.ljust(14, "0") if re.fullmatch(r"\d{8,14}", updated) else "0"
    return _Day(line, channel, midnight_s, cells[1 : intervals + 1], [quality] * intervals, int(digits))


def _latest(days: list[_Day]) -> list[_Day]:
    """A day that was sent again replaces the whole of the older one. Rows that are equally new are all kept."""
    versions: dict[tuple[str, str, int], list[_Day]] = {}
    for day in days:
        versions.setdefault((*day.channel[:2], day.midnight_s), []).append(day)
    kept: list[_Day] = []
    for rows in versions.values():
        newest = max(day.updated for day in rows)
        counting = [day for day in rows if day.updated in (newest, 0)]
        kept += [day for day in counting if len(day.values) == len(counting[-1].values)]
    return kept


def _in_one_unit(days: list[_Day], name: str) -> list[_Day]:
    """A channel that changes between Wh, kWh and MWh is given in kWh."""
    units: dict[tuple[str, str], set[str]] = {}
    for day in days:
        units.setdefault(day.channel[:2], set()).add(day.channel[2].lower())
    return [_in_kilo(day, name) if len(units[day.channel[:2]]) > 1 else day for day in days]


def _in_kilo(day: _Day, name: str) -> _Day:
    if not (unit := _UNIT.fullmatch(day.channel[2])):
        raise InputError(
            f"{name}, line {day.line}: the channel's unit changes to {quoted(day.channel[2])}, which is not known. "
            "Download the file again."
        )
    power = _POWERS_OF_TEN[unit[1].lower()]
    # With an exponent, 1.500 cannot be taken for a number with a thousands separator.
    values = [
        f"{Decimal(value.replace(',', '.')).scaleb(power):e}" if _NUMBER.fullmatch(value) else value
        for value in day.values
    ]
    return replace(day, channel=(*day.channel[:2], f"k{unit[2].capitalize()}"), values=values)


def _table(days: list[_Day], name: str, separator: str) -> Table:
    counts = np.array([len(day.values) for day in days])
    owner = np.repeat(np.arange(len(days)), counts)
    length_s = (DAY_S // counts)[owner]
    number = np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
    start_s = np.array([day.midnight_s for day in days])[owner] + number * length_s
    values = ["" if mark == "N" else value for day in days for value, mark in zip(day.values, day.quality, strict=True)]
    quality = ["estimated" if mark in ("E", "S", "F") else "" for day in days for mark in day.quality]
    columns = (
        as_text(start_s),
        as_text(start_s + length_s),
        *(as_text(part).take(owner) for part in zip(*(day.channel for day in days), strict=True)),
        pa.array(values, pa.string()),
        pa.array(quality, pa.string()),
    )
    return Table(
        name,
        ("start", "end", "NMI", "channel", "unit", "value", "quality"),
        columns,
        np.array([day.line for day in days])[owner],
        StampColumns((0,), "epoch", end=1),
        separator,
        format=NAME,
        timezone=MARKET_CLOCK,
    )
