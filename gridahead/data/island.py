"""The two files of `dispatch`: an island's units, and its demand and availability by the hour."""

import difflib
import re
from pathlib import Path

import numpy as np
import pandas as pd

from gridahead.common.errors import InputError
from gridahead.data.plain_table import numbers_in, read_plain_table
from gridahead.data.reader.numbers import holds_numbers
from gridahead.data.reader.request import quoted
from gridahead.data.reader.table import Table, plain_name

MAX_UNITS = 50
MAX_HOURS = 745  # a month, with a clock change
DEMAND_COLUMNS = ("demand_kw", "load_kw", "demand", "load")
HOUR_COLUMNS = ("hour", "time", "hour_ending", "timestamp")
AVAILABILITY_COLUMNS = ("{}_kw", "{}", "{}_available_kw", "available_{}_kw", "{}_available", "{}_max_kw")
WEATHER_KINDS = ("wind", "solar", "pv")


def read_units(path: Path) -> pd.DataFrame:
    """By unit: kind, max_kw, a, b, c, and Kron's coefficients k1 to kN, made symmetric."""
    table = read_plain_table(path, ["max_kw"], MAX_UNITS)
    if (names := _texts(table, "unit")) is None:
        raise InputError(f"{table.name} has no column unit. Add one that names each unit.")
    for row, name in enumerate(names):
        if not plain_name(name) or not name.isprintable() or plain_name(name) in map(plain_name, names[:row]):
            raise table.error(row, f"{quoted(name)} is not a new name. Give each unit a name of its own.")
    kinds = [kind.lower() for kind in _texts(table, "kind") or [""] * len(names)]
    units = pd.DataFrame({"kind": kinds, **{key: numbers_in(table, key) for key in ("max_kw", "a", "b", "c")}}, names)
    keys = [f"k{number}" for number in range(1, len(names) + 1)]
    given = [name for name in map(plain_name, table.header) if re.fullmatch(r"k\d+", name)]
    if sorted(given) != sorted(keys):
        raise InputError(
            f"{table.name} has {len(names)} units, so it needs the loss columns k1 to {keys[-1]}, but it has "
            f"{', '.join(given) or 'none'}. Give one for each unit, in the order of the rows; use 0 for no loss."
        )
    kron = np.column_stack([numbers_in(table, key, signed=True) for key in keys])
    units[keys] = kron = (kron + kron.T) / 2
    if np.linalg.eigvalsh(kron)[0] < -1e-9 * np.abs(kron).max():
        raise InputError(
            f"{table.name}: k1 to {keys[-1]} are not positive semidefinite, as the losses of real lines are. "
            "Check them against their source."
        )
    return units


def read_demand(path: Path, units: pd.DataFrame) -> tuple[pd.Series, pd.DataFrame, list[str]]:
    """Each hour's demand, what each unit has available in it, and what was assumed."""
    table = read_plain_table(path, DEMAND_COLUMNS, MAX_HOURS)
    demand_column = next(column for column in DEMAND_COLUMNS if table.position(column) is not None)
    hour_column = next((column for column in HOUR_COLUMNS if table.position(column) is not None), None)
    hours = pd.Index(_hours(table, hour_column), name="hour")
    available_kw, warnings = {}, []
    used = {table.position(column) for column in (demand_column, *HOUR_COLUMNS)}
    for name, kind, max_kw in units[["kind", "max_kw"]].itertuples():
        columns = (form.format(name) for form in AVAILABILITY_COLUMNS)
        column = next((each for each in columns if table.position(each) not in (None, *used)), None)
        values = numbers_in(table, column) if column else np.full(len(hours), max_kw)
        available_kw[name] = np.minimum(values, max_kw)
        if column:
            used.add(table.position(column))
        elif kind in WEATHER_KINDS:
            warnings.append(f"{table.name} has no column {name}_kw, so that {kind} unit has its max_kw in every hour.")
        if (values > max_kw).any():
            warnings.append(f"{table.place(int(values.argmax()))}: {name} is held to its max_kw of {max_kw:g}.")
        if 0 < values.max() <= 1 and max_kw >= 20:
            warnings.append(f"{table.name}: {name} never has more than 1 kW. Give its availability in kW, not shares.")
    _refuse_other_columns(table, used, list(units.index))
    return pd.Series(numbers_in(table, demand_column), hours), pd.DataFrame(available_kw, hours), warnings


def _texts(table: Table, column: str) -> list[str] | None:
    return None if (position := table.position(column)) is None else table.cells(position).to_pylist()


def _hours(table: Table, column: str | None) -> list[str]:
    """The rows' names, as they were written. They are read only to check that a row is an hour."""
    if column is None or (labels := _texts(table, column)) is None:
        return [str(number) for number in range(1, len(table) + 1)]
    for row, label in enumerate(labels):
        if not label[:1].isalnum() or not label.isprintable():
            raise table.error(row, f"{quoted(label)} does not name an hour. Give a number or a time.")
    minutes = [found[1] if (found := re.search(r"\d:(\d\d)", label)) else None for label in labels]
    if uneven := [row for row, minute in enumerate(minutes) if minute != minutes[0]]:
        raise table.error(uneven[0], "this is not a whole number of hours after the first row. Give a row an hour.")
    return labels


def _refuse_other_columns(table: Table, used: set[int | None], names: list[str]) -> None:
    """A misspelt unit would otherwise count as fully available."""
    for position, column in enumerate(table.header):
        if (
            column
            and position not in used
            and plain_name(column) not in ("date", "day")
            and holds_numbers(table, position)
        ):
            known = [f"{name}_kw" for name in names]
            hint = "".join(f" Did you mean {near}?" for near in difflib.get_close_matches(column[:80], known, n=1))
            raise InputError(
                f"{table.name}: the column {table.label(position)} is not known.{hint} "
                f"Give hour, demand_kw, and what a unit has available, like {known[0]}."
            )
