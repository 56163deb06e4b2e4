"""A table's rows placed in UTC, through both clock changes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gridahead.data.reader.stamps import Stamps, check_stamps, parse_stamps
from gridahead.data.reader.table import Mask, Table, matches
from gridahead.data.readings import DAY_S, Floats, Seconds


@dataclass(frozen=True)
class Timeline:
    table: Table
    """The rows that have an instant."""
    stamp_s: Seconds
    skipped_lines: list[int]
    """Rows at a local time that the clocks skipped."""


def read_timeline(
    table: Table, timezone: str, date_order: str | None = None, *, ends: bool = False, issue_column: int | None = None
) -> Timeline:
    table = table.keeping(_data_rows(table))
    cells = _stamp_cells(table)
    stamps = parse_stamps(table, cells, date_order)
    check_stamps(table, cells, stamps)
    # A file of several forecasts passes through the same hours once for each.
    runs = np.zeros(len(table), int)
    if issue_column is not None:
        runs = table.cells(issue_column).dictionary_encode().indices.to_numpy()
    utc_s = _to_utc(stamps, timezone, runs, ends)
    exists = ~np.isnan(utc_s)
    return Timeline(table.keeping(exists), utc_s[exists].astype(np.int64), table.lines[~exists].tolist())


def read_issue_times(table: Table, column: int, timezone: str, date_order: str | None) -> Seconds:
    """When each row's forecast was made. A doubtful local time is read as the later, so nothing is known too soon."""
    cells = table.cells(column)
    stamps = parse_stamps(table, cells, date_order)
    check_stamps(table, cells, stamps)
    wall = pd.DatetimeIndex(stamps.wall_s.astype("M8[s]"))
    local = wall.tz_localize(timezone, ambiguous=np.zeros(len(wall), bool), nonexistent="shift_forward")
    return np.where(np.isnan(stamps.offset_s), _seconds(local), stamps.wall_s - stamps.offset_s).astype(np.int64)


def _stamp_cells(table: Table) -> pa.Array:
    cells = [table.cells(position) for position in table.stamp_columns]
    return cells[0] if len(cells) == 1 else pc.utf8_rtrim_whitespace(pc.binary_join_element_wise(*cells, " "))


def _data_rows(table: Table) -> Mask:
    """All but blank rows, comments, repeats of the header, and the totals or notes under the last stamp."""
    cells = table.cells(table.stamp_columns[0])
    keep = matches(cells, r"^(\d|[a-z]+,? ([a-z]+ )?\d\d?,? .*\d\d:\d\d)|^[a-z]{3}[a-z]*[-/ ]\d\d?[-/, ]+\d\d")
    if keep.all() or not keep.any():
        return np.ones(len(table), bool)
    doubtful = ~keep & (np.arange(len(table)) < np.flatnonzero(keep)[-1])
    others = table.keeping(doubtful)
    blank = np.all([matches(column, r"^\s*$") for column in others.columns], axis=0)
    stamp_name = table.header[table.stamp_columns[0]]
    repeated = [bool(stamp_name) and cell.lstrip("\ufeff") == stamp_name for cell in cells.filter(doubtful).to_pylist()]
    keep[doubtful] = ~(blank | np.array(repeated, bool) | matches(others.columns[0], r"^\s*#( |$)"))
    return keep


def _to_utc(stamps: Stamps, timezone: str, runs: Seconds, ends: bool) -> Floats:
    utc_s = stamps.wall_s - stamps.offset_s
    local = np.flatnonzero(np.isnan(stamps.offset_s))
    if not len(local):
        return utc_s
    if np.sign(np.diff(stamps.wall_s[local])).sum() < 0:
        local = local[::-1]
    wall_s = stamps.wall_s[local]
    readings = [_localise(wall_s, timezone, runs[local])]
    if ends:
        # The interval that ends as the clocks change is stamped on the new clock by some meters, on the old by others.
        readings.append(_localise(wall_s - 1, timezone, runs[local]) + 1)
    utc_s[local] = max(readings, key=lambda reading: pd.Series(reading).nunique()) if ends else readings[0]
    return utc_s


def _localise(wall_s: Floats, timezone: str, runs: Seconds) -> Floats:
    """In a repeated hour, a time is on its second pass if it was seen before or the clock has gone back."""
    wall = pd.DatetimeIndex(wall_s.astype(np.int64).astype("M8[s]"))
    utc_s = _seconds(wall.tz_localize(timezone, ambiguous="NaT", nonexistent="NaT"))
    if len(unsure := np.flatnonzero(np.isnan(utc_s))):
        passes = [
            _seconds(wall[unsure].tz_localize(timezone, ambiguous=np.full(len(unsure), summer), nonexistent="NaT"))
            for summer in (True, False)
        ]
        rows = pd.DataFrame({"run": runs[unsure], "night": wall_s[unsure] // DAY_S, "wall": wall_s[unsure]})
        second = rows.duplicated() | (rows["wall"] < rows.groupby(["run", "night"])["wall"].cummax())
        utc_s[unsure] = np.where(second, np.maximum(*passes), np.minimum(*passes))
    return utc_s


def _seconds(times: pd.DatetimeIndex) -> Floats:
    return np.where(times.isna(), np.nan, times.tz_convert(None).to_numpy("M8[s]").astype(float))
