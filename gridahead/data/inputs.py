"""inputs.csv: the forecasts and prices that `solve` is given. Every step must be there, as none is made up."""

import difflib
from datetime import timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from gridahead.common.arrays import Floats
from gridahead.common.errors import InputError
from gridahead.data.reader.files import read_tables
from gridahead.data.reader.numbers import read_numbers
from gridahead.data.reader.request import DoubtError, quoted
from gridahead.data.reader.table import Table, plain_name
from gridahead.data.reader.text import read_bytes
from gridahead.data.reader.timeline import Timeline, read_timeline
from gridahead.site.settings import Site
from gridahead.site.values import HOUR, MINUTE, show_duration

COLUMNS = ("load_kw", "solar_kw", "wind_kw", "import_price", "export_price")
MAX_DAYS = 7
MAX_FILE_MB = 20


def read_inputs(path: str | Path, site: Site) -> pd.DataFrame:
    """The columns of inputs.csv that the file has, at even steps, with an index in UTC."""
    name = str(path)
    tables = read_tables(read_bytes(Path(path), name, MAX_FILE_MB), name)
    table, *others = [table for table in tables if table.position("load_kw") is not None] or tables[:1]
    if others:
        raise InputError(f"{name} has load_kw in several sheets or files. Keep one.")
    if table.cut_line:
        raise InputError(f"{name}, line {table.cut_line}: the file breaks off in this row. Complete or remove it.")
    positions = _find_columns(table, site)
    timeline = _timeline(table, table.timezone or site.timezone)
    if len(timeline.skipped):
        raise InputError(
            f"{timeline.skipped.place(0)}: the clocks in {site.timezone} skip this time. "
            "Remove the row, or give each time its offset, like 2024-02-21T00:00+01:00."
        )
    times = pd.DatetimeIndex(pd.to_datetime(timeline.stamp_s, unit="s", utc=True), name="time").as_unit("us")
    order = np.argsort(timeline.stamp_s, kind="stable")
    _check_steps(timeline.table, times[order].tz_convert(site.timezone), order)
    values = {column: _values(timeline.table, column, position) for column, position in positions.items()}
    return pd.DataFrame(values, index=times).iloc[order]


def _timeline(table: Table, timezone: str) -> Timeline:
    try:
        return read_timeline(table, timezone)
    except DoubtError as doubt:
        raise InputError(f"{str(doubt).partition(' Set `')[0]} Write dates like 2024-02-21.") from None


def _find_columns(table: Table, site: Site) -> dict[str, int]:
    """Other columns are passed over, unless one looks like a column that is absent: that would be read as zero."""
    names = [plain_name(name) for name in table.header]
    known = {plain_name(column): column for column in COLUMNS}
    further = ["max_import_kw", "max_export_kw", *(each.draw_column for each in site.heat_stores)]
    further += ["temperature"] * any(each.follows_temperature for each in site.heat_stores)
    known |= {plain_name(column): column for column in further if plain_name(column) in names}
    for name, column in known.items():
        if names.count(name) > 1:
            raise InputError(f"{table.name} has the column {column} twice. Remove one.")
    absent = [name for name in known if name not in names]
    for position, name in enumerate(names):
        if name and name not in known and position not in table.stamps:
            related = [other for other in absent if other.removesuffix("kw") in name or other.startswith(name)]
            if name.startswith("pv") and "solarkw" in absent:
                related = ["solarkw"]
            if nearest := difflib.get_close_matches(name, absent, n=1, cutoff=0.7) or related:
                raise InputError(
                    f"{table.name}: the column {table.label(position)} is not known. "
                    f"Did you mean {known[nearest[0]]}? Rename or remove it."
                )
    if "loadkw" in absent:
        raise InputError(
            f"{table.name} has no column load_kw. Its header needs time and load_kw, "
            f"and may have {', '.join(COLUMNS[1:])}."
        )
    return {column: names.index(name) for name, column in known.items() if name in names}


def _check_steps(table: Table, times: pd.DatetimeIndex, rows: np.ndarray) -> None:
    if len(times) < 2:
        return
    gaps = pd.Series(times[1:] - times[:-1])
    if (repeated := gaps == timedelta(0)).any():
        at = int(repeated.argmax()) + 1
        raise table.error(
            rows[at], f"{times[at]:%Y-%m-%d %H:%M} is also on line {table.lines[rows[at - 1]]}. Remove one."
        )
    step = gaps.mode().min()
    if (uneven := gaps != step).any():
        at = int(uneven.argmax()) + 1
        if gaps[at - 1] % step == timedelta(0):
            fault = f"there is a gap before this row, from {times[at - 1] + step:%Y-%m-%d %H:%M}. Add the missing rows."
        else:
            fault = (
                f"this row is {gaps[at - 1].total_seconds() / 60:g} minutes after the one before, but the step is "
                f"{show_duration(step)}. Make the steps even."
            )
        raise table.error(rows[at], fault)
    if step < MINUTE or HOUR % step or step % MINUTE:
        raise table.error(
            rows[1],
            f"the step is {step.total_seconds() / 60:g} minutes. Use one that divides an hour, like 5, 15 or 60.",
        )
    # Seven local days are an hour longer when the clocks go back.
    end = times[-1] + step
    span = min(end - times[0], end.tz_localize(None) - times[0].tz_localize(None))
    if span > timedelta(days=MAX_DAYS):
        raise InputError(
            f"{table.name} covers {span.total_seconds() / 86400:.2f} days, and the limit is {MAX_DAYS} days. "
            "Solve it in parts, or use `gridahead backtest`."
        )


def _values(table: Table, column: str, position: int) -> Floats:
    values = read_numbers(table, position).values
    if np.isnan(values).any():
        row = int(np.argmax(np.isnan(values)))
        typed = str(table.cells(position)[row])
        fault = f"is {quoted(typed)}, which is not a usable number" if typed else "is empty"
        raise table.error(row, f"{column} {fault}. Give a value for every step.")
    if column == "load_kw" and (values < 0).any():
        row = int(np.argmax(values < 0))
        raise table.error(row, f"load_kw is negative ({values[row]:g}). Put generation in solar_kw or wind_kw.")
    if column.startswith(("max_", "draw_")) and (values < 0).any():
        row = int(np.argmax(values < 0))
        raise table.error(row, f"{column} is negative ({values[row]:g}). Give it as a positive number.")
    return np.maximum(values, 0.0) if column in ("solar_kw", "wind_kw") else values
