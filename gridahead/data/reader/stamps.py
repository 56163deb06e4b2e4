"""Columns of dates and times as seconds on a wall clock, with the offset that was given."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridahead.common.arrays import Floats
from gridahead.data.reader import written
from gridahead.data.reader.date_order import read_dates
from gridahead.data.reader.limits import FIRST_YEAR, LAST_YEAR, MAX_YEARS
from gridahead.data.reader.request import quoted
from gridahead.data.reader.stamp_columns import StampColumns, form_of
from gridahead.data.reader.table import Table, matches
from gridahead.data.readings import DAY_S, HOUR_S

_SERIAL_OF_1970 = 25569
_PERIODS_A_DAY = {24: (23, 24, 25), 48: (46, 48, 50), 96: (92, 96, 100), 144: (144,), 288: (276, 288, 300)}


@dataclass(frozen=True)
class Stamps:
    wall_s: Floats
    """Seconds since 1970 on the file's clock; NaN where the cell is no date and time."""
    offset_s: Floats
    """That clock's lead on UTC; NaN where the stamp does not say."""
    length_s: Floats | None = None
    """How long each interval is, if the file says; the stamp is then its start."""
    date_order: str | None = None
    """The order in which dates like 01/02/2024 were read."""
    midnight_s: Floats | None = None
    """For periods that are numbered from 1, the midnight that they count from."""
    has_24: bool = False
    """Whether midnight is written as 24:00."""


def parse_stamps(table: Table, columns: StampColumns, date_order: str | None) -> Stamps:
    """Refuses a row whose stamp cannot be read, or lies outside the limits."""
    cells = _joined([table.cells(position) for position in columns.date], "-")
    if columns.form in ("epoch", "serial"):
        stamps = _from_numbers(cells, columns)
    else:
        stamps = _from_iso(cells) or _from_text(table, cells, date_order)
    if columns.clock is not None:
        stamps = _with_clock(table, columns, stamps)
    if columns.end is not None and stamps.length_s is None:
        ends = _joined([table.cells(at) for at in (columns.end_date, columns.end) if at is not None], " ")
        if columns.form in ("epoch", "serial") and columns.clock is None:
            stamps = replace(stamps, length_s=_from_numbers(ends, columns).wall_s - stamps.wall_s)
        else:
            # An end is written on the file's own clock, and the quick reading of ISO stamps has given UTC.
            start_s = time_of_day_s(cells) if columns.clock is None else stamps.wall_s
            stamps = replace(stamps, length_s=_until(table, ends, stamps, np.nan_to_num(start_s)))
    _check(table, columns, stamps.wall_s)
    return stamps


def period_length_s(highest: float) -> int | None:
    """How long the periods are, of a day whose last has this number."""
    return next((DAY_S // usual for usual, counts in _PERIODS_A_DAY.items() if highest in counts), None)


def _joined(parts: list[pa.Array], between: str) -> pa.Array:
    return parts[0] if len(parts) == 1 else pc.binary_join_element_wise(*parts, between)


def _each(cells: pa.Array, parse: Callable[[str], Any], width: int) -> Floats:
    """A column has few different dates and times, so each is read once."""
    coded = pc.fill_null(cells, "?").dictionary_encode()
    parsed = np.array([parse(cell) for cell in coded.dictionary.to_pylist()], float).reshape(-1, width)
    return np.asarray(parsed[coded.indices.to_numpy()].T)


def _numbers(cells: pa.Array) -> Floats:
    cells = pc.replace_substring(cells, ",", ".")
    valid = matches(cells, r"^(\d{1,20}(\.\d*)?|\.\d+)(e-\d\d?)?$")
    return np.array(pc.if_else(valid, cells, None).cast(pa.float64()).to_numpy(zero_copy_only=False))


def _from_numbers(cells: pa.Array, columns: StampColumns) -> Stamps:
    numbers = _numbers(cells)
    if columns.form == "serial":
        return Stamps(np.round((numbers - _SERIAL_OF_1970) * DAY_S), np.full(len(cells), np.nan))
    # Seconds, milliseconds, microseconds or nanoseconds.
    thousands = np.searchsorted([1e11, 1e14, 1e17], np.median(np.nan_to_num(numbers)) if len(numbers) else 0)
    return Stamps(np.floor(numbers / 1000.0**thousands + 1e-4), np.zeros(len(cells)))


def _from_iso(cells: pa.Array) -> Stamps | None:
    for kind, offset_s in ((pa.timestamp("s"), np.nan), (pa.timestamp("s", "UTC"), 0.0)):
        try:
            cells[:1].cast(kind)  # failing on the whole column is slow
            # Offsets that are all different are the ends of ranges like 00:00-00:15.
            if offset_s == 0 and _range_pattern(cells):
                return None
            return Stamps(cells.cast(kind).cast(pa.int64()).to_numpy().astype(float), np.full(len(cells), offset_s))
        except pa.ArrowInvalid:
            continue
    return None


def _from_text(table: Table, cells: pa.Array, date_order: str | None) -> Stamps:
    first = cells[0].as_py()[:200] if len(cells) else ""
    for pattern, turned in ((written.TIME_FIRST, r"\2 \1"), (written.YEAR_LAST, r"\1 \3 \2")):
        if re.match(pattern, first):
            cells = pc.replace_substring_regex(cells, pattern, turned)
    cells, ends = _split_ranges(cells)
    dates, times = _dates_and_times(cells)
    days, date_order = read_dates(table, dates, date_order)
    seconds, offset_s = _each(times, written.parse_time, 2)
    return _stamps(table, days * DAY_S, seconds, offset_s, ends, date_order)


def _dates_and_times(cells: pa.Array) -> tuple[pa.Array, pa.Array]:
    """Most stamps part at their first space, which is many times quicker than matching each."""
    halves = pc.split_pattern(cells, " ", max_splits=1)
    if len(cells) > 1000 and pc.min(pc.list_value_length(halves)).as_py() == 2:
        dates, times = (pc.list_element(halves, half) for half in (0, 1))
        if matches(dates.unique(), r"^\d+[-/.]\d+[-/.]\d+$").all() and matches(times.unique(), r"^\d").all():
            return dates, times
    dates, times = pc.extract_regex(cells, written.STAMP).flatten()
    return dates, times


def _stamps(
    table: Table, midnight_s: Floats, seconds: Floats, offset_s: Floats, ends: pa.Array | None, order: str | None
) -> Stamps:
    starts = Stamps(midnight_s + seconds, offset_s, None, order, has_24=bool((seconds == DAY_S).any()))
    return starts if ends is None else replace(starts, length_s=_until(table, ends, starts, seconds))


def _range_pattern(cells: pa.Array) -> str | None:
    first = [cell[:200] for cell in cells[:200].unique()[:2].to_pylist()]
    if first and re.match(written.RANGE, first[0]):
        return written.RANGE
    tight = [found for cell in first if (found := re.match(written.TIGHT_RANGE, cell))]
    if len(tight) < 2 or tight[0]["end"] == tight[1]["end"]:
        return None
    start = re.findall(r"\d\d?:\d\d(?::\d\d)?$", tight[0]["start"])[0]
    length_s = (written.parse_time(tight[0]["end"])[0] - written.parse_time(start)[0]) % DAY_S
    return written.TIGHT_RANGE if 0 < length_s <= HOUR_S else None


def _split_ranges(cells: pa.Array) -> tuple[pa.Array, pa.Array | None]:
    if pattern := _range_pattern(cells):
        starts, ends = (pc.fill_null(half, "") for half in pc.extract_regex(cells, pattern).flatten())
        return starts, ends
    return cells, None


def time_of_day_s(cells: pa.Array) -> Floats:
    times = pc.extract_regex(cells, r"(?i)(?P<time>\d\d?:\d\d(?::\d\d)?(?: ?[ap]\.?m)?)").flatten()[0]
    return np.asarray(_each(times, written.parse_time, 2)[0])


def _until(table: Table, ends: pa.Array, starts: Stamps, start_time_s: Floats) -> Floats:
    """How long each interval is; NaN if it has no end. 00:59 means the end of that minute."""
    length_s = (time_of_day_s(ends) - start_time_s) % DAY_S
    # The clocks' going back makes an interval seem to last nearly a day.
    length_s[length_s > DAY_S - 2 * HOUR_S] = np.nan
    if any(form_of(cell[:200]) == "text" for cell in ends[:5].to_pylist()):
        dated = _from_iso(ends) or _from_text(table, ends, starts.date_order)
        between_s = dated.wall_s - starts.wall_s - np.nan_to_num(dated.offset_s - starts.offset_s)
        if not matches(ends, ":").any() and not np.isin(dated.wall_s, starts.wall_s).any():
            between_s += DAY_S  # a last day is included, unless the next row begins on it
        is_comparable = np.isnan(dated.offset_s) == np.isnan(starts.offset_s)
        length_s = np.where(is_comparable & (between_s > 0), between_s, length_s)
    length_s = np.ceil(length_s / 60) * 60
    return np.where(length_s % 300 == 240, length_s + 60, length_s)


def _with_clock(table: Table, columns: StampColumns, dates: Stamps) -> Stamps:
    assert columns.clock is not None
    cells, midnight_s = table.cells(columns.clock), dates.wall_s
    if columns.clock_form == "fraction":
        return replace(dates, wall_s=midnight_s + np.round(_numbers(cells) * DAY_S))
    if columns.clock_form == "period":
        return _with_periods(table, columns, dates, _numbers(cells))
    cells, ends = _split_ranges(pc.utf8_lpad(cells, 4, "0") if columns.clock_form == "hhmm" else cells)
    seconds, offset_s = _each(cells, lambda cell: written.parse_time(cell or "?"), 2)
    return _stamps(table, midnight_s, seconds, offset_s, ends, dates.date_order)


def _with_periods(table: Table, columns: StampColumns, dates: Stamps, numbers: Floats) -> Stamps:
    if columns.minute is not None:
        return replace(dates, wall_s=dates.wall_s + numbers * HOUR_S + _numbers(table.cells(columns.minute)) * 60)
    from_zero, highest = bool((numbers == 0).any()), np.nan_to_num(numbers).max(initial=0)
    length_s = columns.period_s or period_length_s(highest + from_zero)
    if length_s is None:
        raise table.error(0, f"periods numbered up to {highest:g} do not make a day. Export whole days, or give times.")
    numbers = np.where(numbers * length_s > DAY_S + HOUR_S, np.nan, numbers)
    if from_zero:
        return replace(dates, wall_s=dates.wall_s + numbers * length_s)
    wall_s = dates.wall_s + (numbers - 1) * length_s
    return replace(dates, wall_s=wall_s, length_s=np.full(len(numbers), float(length_s)), midnight_s=dates.wall_s)


def _check(table: Table, columns: StampColumns, wall_s: Floats) -> None:
    earliest, latest = (np.datetime64(str(year), "s").astype(float) for year in (FIRST_YEAR, LAST_YEAR + 1))
    if (wrong := ~((wall_s >= earliest) & (wall_s < latest))).any():
        row = int(np.argmax(wrong))
        fault = f"is outside the years {FIRST_YEAR} to {LAST_YEAR}. Correct or remove the row."
        if np.isnan(wall_s[row]):
            fault = "is not a date and time. Write it like 2024-02-21 13:30, or remove the row."
    elif len(wall_s) and np.ptp(wall_s) > MAX_YEARS * 365.25 * DAY_S:
        row = int(np.argmax(np.abs(wall_s - np.median(wall_s))))
        fault = f"makes the file span more than the limit of {MAX_YEARS} years. Correct or remove the row."
    else:
        return
    typed = " ".join(str(table.cells(at)[row]) for at in (*columns.date, columns.clock) if at is not None)
    raise table.error(row, f"{quoted(typed)} {fault}")
