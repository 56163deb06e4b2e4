"""Dates and times as they are written, as seconds on a wall clock with the offset that was given."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridahead.data.reader.table import Mask, Table, as_mask, matches
from gridahead.data.readings import DAY_S, Floats
from gridahead.errors import InputError

FIRST_YEAR, LAST_YEAR = 1970, 2100

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_MONTH = f"(?:{'|'.join(_MONTHS)})[a-z]*"
_DATE = (
    rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +)?(?P<first>\d{{4}}|\d\d?|{_MONTH})(?P<mark>[-/. ]) ?"
    rf"(?P<second>\d\d?|{_MONTH})(?:[-/. ]|, ) ?(?P<third>\d{{4}}|\d\d?)"
)
_TIME = (
    r"(?P<hour>\d\d?)[:.](?P<minute>\d\d)(?:[:.](?P<seconds>\d\d)(?:[.,]\d+)?)?"
    "[ \u00a0\u202f]*"
    r"(?:(?P<half>[ap])\.?m\.?)?"
    r" *(?P<utc>z|utc|gmt)?(?:(?P<sign>[-+])(?P<offset_hours>\d\d?):?(?P<offset_minutes>\d\d)?)?"
)
_STAMP = rf"(?i)^{_DATE}(?:(?:t|,? +|_){_TIME})?$"
_EPOCH = r"^[12]\d{9}(?:\d{3})?(?:\.0+)?$"


@dataclass(frozen=True)
class Stamps:
    wall_s: Floats
    """Seconds since 1970 on the file's clock; NaN where the cell is no date and time."""
    offset_s: Floats
    """That clock's lead on UTC; NaN where the stamp does not say."""


def stamp_columns(row: list[str]) -> tuple[int, ...]:
    """Where a row has its stamp, or its date and its time; empty if it has none."""
    for position, cell in enumerate(row):
        if found := re.match(_STAMP, cell.strip("'")):
            timed = (
                position + 1 < len(row) and ":" in row[position + 1] and re.fullmatch(f"(?i){_TIME}", row[position + 1])
            )
            return (position, position + 1) if timed and not found["hour"] else (position,)
    return (0,) if row and re.match(_EPOCH, row[0]) else ()


def parse_stamps(table: Table, cells: pa.Array, date_order: str | None) -> Stamps:
    for kind, offset_s in ((pa.timestamp("s"), np.nan), (pa.timestamp("s", "UTC"), 0.0)):
        try:
            cells[:1].cast(kind)  # failing on the whole column is slow
            return Stamps(cells.cast(kind).cast(pa.int64()).to_numpy().astype(float), np.full(len(cells), offset_s))
        except pa.ArrowInvalid:
            continue
    if matches(cells[:1], _EPOCH).any():
        epoch = _numbers(cells, matches(cells, _EPOCH))
        return Stamps(np.where(epoch > 1e11, epoch // 1000, epoch), np.zeros(len(cells)))
    found = pc.extract_regex(cells, _STAMP)
    parts = {field.name: pc.fill_null(part, "") for field, part in zip(found.type, found.flatten(), strict=True)}
    offset = _whole(parts["offset_hours"]) * 3600 + np.nan_to_num(_whole(parts["offset_minutes"])) * 60
    offset = np.where(_is(parts["sign"], "-"), -offset, offset)
    offset[np.isnan(offset) & ~_is(parts["utc"], "")] = 0
    wall_s = _days(table, cells, parts, date_order) * DAY_S + _time_of_day_s(parts)
    return Stamps(np.where(np.abs(offset) > 14 * 3600, np.nan, wall_s), offset)


def _is(cells: pa.Array, text: str) -> Mask:
    return as_mask(pc.equal(pc.ascii_lower(cells), text))


def _numbers(cells: pa.Array, valid: Mask) -> Floats:
    return np.array(pc.if_else(valid, cells, None).cast(pa.float64()).to_numpy(zero_copy_only=False))


def _whole(cells: pa.Array) -> Floats:
    return _numbers(cells, as_mask(pc.ascii_is_decimal(cells)))


def _named_month(cells: pa.Array) -> Floats:
    position = pc.index_in(pc.ascii_lower(pc.utf8_slice_codeunits(cells, 0, 3)), pa.array(_MONTHS))
    return np.asarray(position.to_numpy(zero_copy_only=False) + 1.0)


def _time_of_day_s(parts: dict[str, pa.Array]) -> Floats:
    hour, minute, second = (np.nan_to_num(_whole(parts[name])) for name in ("hour", "minute", "seconds"))
    twelve_hour = ~_is(parts["half"], "")
    wrong = (twelve_hour & (hour > 12)) | (minute > 59) | (second > 59)
    hour = np.where(twelve_hour, hour % 12 + 12 * _is(parts["half"], "p"), hour)
    seconds = hour * 3600 + minute * 60 + second
    return np.where(wrong | (seconds > DAY_S), np.nan, seconds)


def _days(table: Table, cells: pa.Array, parts: dict[str, pa.Array], date_order: str | None) -> Floats:
    first, second, third = (_whole(parts[name]) for name in ("first", "second", "third"))
    year = np.where(third < 100, third + np.where(third < 70, 2000, 1900), third)
    plain = np.fmax(
        _day_number(year, _named_month(parts["first"]), second), _day_number(year, _named_month(parts["second"]), first)
    )
    plain = np.where(first > 99, _day_number(first, np.fmax(second, _named_month(parts["second"])), third), plain)
    open_order = (first <= 99) & ~np.isnan(second)
    if not open_order.any():
        return plain
    by_order = {"dmy": _day_number(year, second, first), "mdy": _day_number(year, first, second)}
    if date_order is None and _is(parts["mark"], ".")[open_order].all():
        date_order = "dmy"  # nobody writes the month first with dots
    date_order = date_order or _evident_order(by_order["dmy"][open_order], by_order["mdy"][open_order])
    if date_order is None:
        row = int(np.argmax(open_order))
        raise table.error(
            row,
            f'"{cells[row]}" may have the day or the month first. '
            "Set `date_order: dmy` or `date_order: mdy`, or write dates like 2024-02-21.",
        )
    return np.where(open_order, by_order[date_order], plain)


def _evident_order(day_first: Floats, month_first: Floats) -> str | None:
    """The order in which more of the dates exist, or else the only one in which they are an unbroken run."""
    faults = np.isnan(day_first).sum(), np.isnan(month_first).sum()
    if faults[0] != faults[1] or faults[0] or np.array_equal(day_first, month_first):
        return "dmy" if faults[0] <= faults[1] else "mdy"
    runs = [len(days) > 1 and np.ptp(days) < 2 * len(days) for days in map(np.unique, (day_first, month_first))]
    return None if runs[0] == runs[1] else "dmy" if runs[0] else "mdy"


def _day_number(year: Floats, month: Floats, day: Floats) -> Floats:
    """Days since 1970; NaN for a date that does not exist."""
    valid = (month >= 1) & (month <= 12) & (day >= 1) & (year >= 1)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(np.int64)
    begins, ends = ((months + later).astype("M8[M]").astype("M8[D]").astype(float) for later in (0, 1))
    return np.where(valid & (day <= ends - begins), begins + day - 1, np.nan)


def check_stamps(table: Table, cells: pa.Array, stamps: Stamps) -> None:
    earliest, latest = (np.datetime64(str(year), "s").astype(float) for year in (FIRST_YEAR, LAST_YEAR + 1))
    if (wrong := ~((stamps.wall_s >= earliest) & (stamps.wall_s < latest))).any():
        raise _stamp_error(table, int(np.argmax(wrong)), cells, stamps)


def _stamp_error(table: Table, row: int, cells: pa.Array, stamps: Stamps) -> InputError:
    typed = str(cells[row])[:60]
    if np.isnan(stamps.wall_s[row]):
        return table.error(row, f'"{typed}" is not a date and time. Write it like 2024-02-21 13:30, or remove the row.')
    return table.error(row, f'"{typed}" is outside the years {FIRST_YEAR} to {LAST_YEAR}. Correct or remove the row.')
