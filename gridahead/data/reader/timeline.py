"""A table's rows placed in UTC, through both clock changes."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gridahead.common.arrays import Bools, Floats
from gridahead.common.errors import InputError
from gridahead.data.reader.limits import MAX_YEARS
from gridahead.data.reader.stamp_columns import StampColumns, find_stamp_columns, form_of
from gridahead.data.reader.stamps import Stamps, parse_stamps, time_of_day_s
from gridahead.data.reader.table import Table, matches
from gridahead.data.readings import DAY_S, HOUR_S, Seconds

_BEGINS_AS_A_STAMP = r"^(\d|[a-zà-ž]+\.?,? +([a-z]+ +)?\d[^:]*\d\d[^:]*(\d:\d\d.*)?$|[a-z]{3,9}[-/]\d)"
OPEN_END_S = 366 * DAY_S  # for the last of some long periods, if its end is left empty
_SUMS = r"^\W*((grand |daily |day |sub-?)?totals?|sum|summe|gesamt|totaal|average|mean|min|max)\b"


@dataclass(frozen=True)
class Timeline:
    table: Table
    """The rows that have an instant."""
    stamp_s: Seconds
    length_s: Seconds | None
    """Each interval's length, if the file says; the stamps are then starts."""
    skipped: Table
    """The rows at a local time that the clocks skipped."""
    date_order: str | None
    is_local: bool
    """Whether any stamp lacks an offset."""
    runs_to_midnight: bool
    """The stamps go from one step after a midnight up to a midnight, as those that end intervals do."""
    has_24: bool


def read_timeline(
    table: Table, timezone: str, date_order: str | None = None, *, ends: bool = False, issue_column: int | None = None
) -> Timeline:
    key = (timezone, date_order, ends, issue_column)
    if key not in table.worked_out:
        rows = replace(table.keeping(_data_rows(table)))  # a copy, so that the table does not refer to itself
        stamps = parse_stamps(rows, rows.stamps, date_order)
        # A file of several forecasts passes through the same hours once for each.
        runs = np.zeros(len(rows), int)
        if issue_column is not None:
            runs = rows.cells(issue_column).dictionary_encode().indices.to_numpy()
        states_ends = stamps.length_s is not None and 2 * (stamps.length_s > 0).sum() >= len(rows) > 0
        utc_s = _to_utc(stamps, timezone, runs, ends and not states_ends)
        length_s = _stated_lengths_s(stamps, utc_s, timezone) if states_ends else None
        exists = ~np.isnan(utc_s)
        table.worked_out[key] = Timeline(
            rows.keeping(exists),
            utc_s[exists].astype(np.int64),
            None if length_s is None else length_s[exists],
            rows.keeping(~exists),
            stamps.date_order,
            bool(np.isnan(stamps.offset_s).any()),
            length_s is None and _runs_to_midnight(rows, stamps, timezone),
            stamps.has_24,
        )
    timeline: Timeline = table.worked_out[key]
    return timeline


def stamps_in(table: Table, position: int, key: str) -> StampColumns:
    """The stamps in a column that the setting `key` names."""
    rows = list(zip(*(table.sample(each) for each in range(len(table.header))), strict=True))
    stamps = find_stamp_columns(table.header, rows, position)
    if stamps is None or position not in (*stamps.date, stamps.clock):
        raise InputError(f"{table.name}: column {table.label(position)} holds no dates. Check `{key}`.")
    return stamps


def read_issue_times(table: Table, column: int, timezone: str, date_order: str | None) -> Seconds:
    """When each row's forecast was made. A doubtful local time is read as the later, so nothing is known too soon."""
    stamps = parse_stamps(table, StampColumns((column,), form_of(table.sample(column, 1)[0]) or "text"), date_order)
    wall = pd.DatetimeIndex(stamps.wall_s.astype("M8[s]"))
    local = wall.tz_localize(timezone, ambiguous=np.zeros(len(wall), bool), nonexistent="shift_forward")
    return np.where(np.isnan(stamps.offset_s), _seconds(local), stamps.wall_s - stamps.offset_s).astype(np.int64)


def _data_rows(table: Table) -> Bools:
    """All but blank rows, comments, sums, repeats of the header, and the notes under the last stamp."""
    position = table.stamps.date[0]
    cells = table.cells(position)
    keep = matches(cells, _BEGINS_AS_A_STAMP)
    for other in {0, table.stamps.clock} - {position, None}:
        keep &= ~matches(table.columns[other or 0], _SUMS + r"\W*$")
    # A last line like "96 rows" begins as a stamp does.
    for row in np.flatnonzero(keep)[:-6:-1]:
        if not matches(cells[row : row + 1], "[a-z]{3}")[0] or form_of(cells[row].as_py()):
            break
        keep[row] = False
    if keep.all() or not keep.any():
        return np.ones(len(table), bool)
    doubtful = ~keep & (np.arange(len(table)) < np.flatnonzero(keep)[-1])
    others = table.keeping(doubtful)
    blank = np.all([matches(column, r"^\s*$") for column in others.columns], axis=0)
    above = {row[position] for row in (table.header, table.units, *table.titles) if len(row) > position} - {""}
    repeated = np.array([cell in above for cell in others.cells(position).to_pylist()], bool)
    sums = matches(others.columns[0], rf"^\s*#( |$)|{_SUMS}") | matches(others.columns[position], _SUMS)
    if table.stamps.clock is not None:
        sums |= matches(others.columns[table.stamps.clock], _SUMS)
    keep[doubtful] = ~(blank | repeated | sums)
    return keep


def _runs_to_midnight(table: Table, stamps: Stamps, timezone: str) -> bool:
    """On the clock that the stamps are written in, or on the site's."""
    if len(stamps.wall_s) < 3:
        return False
    first, second = np.partition(stamps.wall_s, 1)[:2]
    edges = np.array([np.argmin(stamps.wall_s), np.argmax(stamps.wall_s)])
    clocks_s = [stamps.wall_s[edges]]
    if not np.isnan(utc_s := stamps.wall_s[edges] - stamps.offset_s[edges]).any():
        written_s = time_of_day_s(table.cells(table.stamps.date[0]).take(edges))
        clocks_s += [written_s, utc_s + _lead_s(utc_s, timezone)]
    return any(
        begins % DAY_S == second - first > 0 and (stamps.has_24 or ends % DAY_S == 0) for begins, ends in clocks_s
    )


def _stated_lengths_s(stamps: Stamps, utc_s: Floats, timezone: str) -> Seconds:
    """An interval is shorter or longer by a clock change within it. One with no usable end takes its neighbour's."""
    assert stamps.length_s is not None
    length_s = np.minimum(stamps.length_s, MAX_YEARS * 365.0 * DAY_S)
    if len(long := np.flatnonzero((length_s > HOUR_S) & np.isnan(stamps.offset_s) & ~np.isnan(utc_s))):
        length_s[long] -= _lead_s(utc_s[long] + length_s[long], timezone) - _lead_s(utc_s[long], timezone)
    last = np.argmax(stamps.wall_s)
    if np.isnan(length_s[last]) and np.nanmedian(length_s) >= DAY_S:
        length_s[last] = OPEN_END_S
    usable = pd.Series(np.where(length_s > 0, length_s, np.nan))
    return usable.ffill().bfill().fillna(HOUR_S).to_numpy().astype(np.int64)


def _lead_s(utc_s: Floats, timezone: str) -> Floats:
    """How far the local clock is ahead of UTC."""
    local = pd.DatetimeIndex(utc_s.astype(np.int64).astype("M8[s]"), tz="UTC").tz_convert(timezone)
    return np.asarray(local.tz_localize(None).to_numpy("M8[s]").astype(float) - utc_s)


def _to_utc(stamps: Stamps, timezone: str, runs: Seconds, ends: bool) -> Floats:
    utc_s = stamps.wall_s - stamps.offset_s
    local = np.flatnonzero(np.isnan(stamps.offset_s))
    if not len(local):
        return utc_s
    if np.sign(np.diff(stamps.wall_s[local])).sum() < 0:
        local = local[::-1]
    wall_s = stamps.wall_s[local]
    utc_s[local] = _localise(wall_s, timezone, runs[local])
    if ends:
        # The interval that ends as the clocks change is stamped on the new clock by some meters, on the old by others.
        on_old_clock = _localise(wall_s - 1, timezone, runs[local]) + 1
        for night in np.unique(wall_s[utc_s[local] != on_old_clock] // DAY_S):
            rows = np.flatnonzero(np.abs(wall_s - (night + 0.5) * DAY_S) < DAY_S)
            if _unevenness(on_old_clock[rows]) < _unevenness(utc_s[local[rows]]):
                utc_s[local[rows]] = on_old_clock[rows]
    return utc_s if stamps.midnight_s is None else _counted_from_midnight(stamps, timezone, utc_s)


def _unevenness(utc_s: Floats) -> tuple[int, int]:
    distinct = np.unique(utc_s[~np.isnan(utc_s)])
    return -len(distinct), int((np.diff(utc_s) < 0).sum())


def _counted_from_midnight(stamps: Stamps, timezone: str, by_clock_s: Floats) -> Floats:
    """On a day of 23 or 25 hours the periods count the time that has passed, unless there are as many as ever."""
    assert stamps.midnight_s is not None
    assert stamps.length_s is not None
    passed_s = stamps.wall_s - stamps.midnight_s
    reach_s = pd.Series(passed_s + stamps.length_s).groupby(stamps.midnight_s).transform("max").to_numpy()
    midnights = pd.DatetimeIndex(stamps.midnight_s.astype(np.int64).astype("M8[s]"))
    local = midnights.tz_localize(timezone, ambiguous=np.ones(len(midnights), bool), nonexistent="shift_forward")
    return np.where(reach_s == DAY_S, by_clock_s, _seconds(local) + passed_s)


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
