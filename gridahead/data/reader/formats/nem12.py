"""NEM12, the Australian meter data format: a 200 row opens a channel, and each 300 row is a day of it."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from gridahead.common.errors import InputError
from gridahead.data.reader.delimited import split_line
from gridahead.data.reader.limits import check_size
from gridahead.data.reader.request import NoRowsError
from gridahead.data.reader.stamp_columns import StampColumns
from gridahead.data.reader.table import Table, as_text
from gridahead.data.reader.written import parse_date
from gridahead.data.readings import DAY_S, HOUR_S

NAME = "NEM12"
MARKET_CLOCK, _MARKET_LEAD_S = "UTC+10:00", 10 * HOUR_S
_OPENING = re.compile(r'(?im)^"?(?:100"?([,;\t]) *"?NEM1[23]|200"?([,;\t]).*\n\s*"?300"?[,;\t] *"?\d{8})')


@dataclass
class _Day:
    line: int
    channel: tuple[str, str, str]
    """The meter, the channel and the unit."""
    midnight_s: int
    values: list[str]
    quality: list[str]


def is_nem12(text: str) -> bool:
    return bool(_OPENING.search(text[:2000]))


def read(text: str, name: str) -> Table:
    opening = _OPENING.search(text[:2000])
    assert opening
    separator = opening[1] or opening[2]
    check_size(name, max(text.count(separator), text.count("\n")), 1)
    days: list[_Day] = []
    channel, intervals = None, 0
    for line, typed in enumerate(text.split("\n"), 1):
        kind, *cells = split_line(typed, separator) or [""]
        try:
            if kind == "200":
                channel, intervals = (cells[0], cells[3], cells[6]), _intervals_a_day(cells[7])
            elif kind == "300" and channel:
                days.append(_day(line, channel, intervals, cells))
            elif kind == "400":
                first, last = int(cells[0]), int(cells[1])
                if not 1 <= first <= last <= len(days[-1].values):
                    raise ValueError
                days[-1].quality[first - 1 : last] = [cells[2][:1]] * (last - first + 1)
            elif kind == "250":
                raise InputError(f"{name} is NEM13, whose readings are too coarse to schedule on. Ask for NEM12.")
            elif kind not in ("", "100", "500", "900") and (channel or kind == "300"):
                raise ValueError
        except (ValueError, IndexError):
            raise InputError(
                f"{name}, line {line}: this is not a whole NEM12 {kind[:3]} row. Download the file again."
            ) from None
    if not days:
        raise NoRowsError(f"{name} has no rows of data.")
    return _table(days, name, separator)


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
    return _Day(line, channel, midnight_s, cells[1 : intervals + 1], [quality] * intervals)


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
