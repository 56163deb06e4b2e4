"""Which rows and which column of a table are one series. A table in long form has a row for each sensor or register."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from gridahead.common.errors import InputError
from gridahead.data.reader import units
from gridahead.data.reader.numbers import holds_numbers, unit_in_cells
from gridahead.data.reader.request import DoubtError, listed, quoted
from gridahead.data.reader.stamp_columns import says
from gridahead.data.reader.table import Table, as_mask, plain_name
from gridahead.data.readings import Seconds

MOST_KEYS = 5000
_SERIES_WORDS = "entity|sensor|channel|register|series|metric|variable|parameter|tag|topic|field"
_METER_WORDS = "meter|mpan|nmi|ean|serial|account|site|location|device|name|region|zone|area|id"
_NOT_A_VALUE = (
    r"(?i)(.*[ _](id|no\.?|number|ref|code)|id|no\.?|nr\.?|#|row|record|index|mp[ar]n|nmi|ean|meter|serial|m\d_code\d)"
)
_UNIT_NAMES = r"(?i)(.*[._])?(units?|uom|eenheid|einheit|unité|unidad|unit.?of.?measure(ment)?)"


@dataclass(frozen=True)
class Values:
    """A column of values, and the words that say what they are."""

    position: int
    label: str
    words: list[str]


class NoSuchColumnError(InputError):
    """Another sheet or file of an archive may have it."""


def select_rows(table: Table, column: int | str | None, meter: str | None, quantity: str | None) -> tuple[Table, str]:
    """The rows of the series; and `column`, if it names them and not a column."""
    if meter is not None:
        if (rows := _rows_named(table, meter)) is None:
            raise NoSuchColumnError(f'{table.name} has no meter "{meter}". {_advice(table, "meter")}')
        table = rows
    key = ""
    if column is not None and table.position(column) is None:
        if (rows := _rows_named(table, key := str(column))) is None:
            try:
                table.find(column, choices=series_names(table))
            except InputError as error:
                raise NoSuchColumnError(str(error)) from None
        table = table if rows is None else rows
    if (position := _unit_column(table)) is not None:
        named = table.cells(position).unique().to_pylist()[:MOST_KEYS]
        fitting = [unit for unit in named if not unit or units.look_up(quantity or "power", unit)]
        if any(fitting) and len(fitting) < len(named):
            table = table.keeping(as_mask(pc.is_in(table.cells(position), pc.cast(fitting, "string"))))
    return table, key


def refuse_several_series(table: Table, stamp_s: Seconds, setting: str) -> None:
    """Rows of several series share their times, or else name their sensors."""
    repeats = 0 if (np.diff(stamp_s) > 0).all() else len(stamp_s) - len(np.unique(stamp_s))
    for position, keys in _keys(table).items() if repeats or table.on_change or _names_sensors(table) else ():
        if len(keys) > 1 and (repeats >= 0.2 * len(stamp_s) or _is_sensor(table.header[position])):
            raise DoubtError(
                f"{table.name} has rows for several meters or registers, under {table.label(position)}. "
                f"Set `{setting}` to one of: {listed(keys)}.",
                setting,
                keys,
            )


def select_values(table: Table, column: int | str | None, key: str, quantity: str | None, unit: str | None) -> Values:
    position = _only_values(table, quantity, unit, key) if column is None or key else table.find(column)
    if position in table.stamps:
        raise InputError(f"{table.name}: column {table.label(position)} holds times. {_advice(table, 'column')}")
    return Values(position, quoted(key) if key else table.label(position), _words(table, position, key))


def value_columns(table: Table) -> list[int]:
    others = [position for position in range(len(table.header)) if position not in table.stamps]
    if table.on_change:
        return [position for position in others if plain_name(table.header[position]) == "state"]
    numeric = [position for position in others if holds_numbers(table, position)]
    measured = [
        at for at in numeric if not re.fullmatch(_NOT_A_VALUE, table.header[at]) and not _only_labels_rows(table, at)
    ]
    return measured or numeric or [at for at in others if table.header[at] and at not in _keys(table)] or others


def series_names(table: Table) -> list[str]:
    """What `column` may be."""
    columns = value_columns(table)
    keys = next(iter(_keys(table).values()), []) if len(columns) == 1 else []
    named = [table.header[position] for position in columns if table.header[position]]
    return keys if len(keys) > 1 or (keys and table.on_change) else named


def _only_values(table: Table, quantity: str | None, unit: str | None, key: str) -> int:
    """Where several columns hold numbers, their units may leave just one."""
    candidates = value_columns(table)
    if len(candidates) > 1:
        words = {position: " ".join(_words(table, position)[:2]) for position in candidates}
        kind = quantity or "power"
        stated = {position: units.unit_in_header(kind, words[position]) for position in candidates}
        fitting = [position for position in candidates if not units.names_another_unit(kind, words[position])]
        if unit:
            fitting = [position for position in fitting if stated[position] in (None, units.look_up(kind, unit))]
        if fitting and (quantity or any(stated.values()) or _unit_column(table) is not None):
            candidates = fitting
    if len(candidates) == 1:
        return candidates[0]
    if not candidates:
        raise InputError(f"{table.name} has times, but no column of values. Check the file.")
    names = [table.header[at] if table.header.count(table.header[at]) == 1 else "" for at in candidates]
    names = [name or str(at + 1) for at, name in zip(candidates, names, strict=True)]
    rows = f'Set `meter` to "{key}", and' if key else "Set"
    raise DoubtError(
        f"{table.name} has several columns of values. {rows} `column` to one of: {listed(names)}.", "column", names
    )


def _words(table: Table, position: int, key: str = "") -> list[str]:
    """Where a unit may be given, the most telling first."""
    words = [table.units[position] if table.units else "", table.header[position], unit_in_cells(table, position)]
    if (unit_column := _unit_column(table)) is not None and not re.search("(?i)cost", table.header[position]):
        named = {plain_name(unit): unit for unit in table.cells(unit_column).unique().to_pylist() if unit}
        if len(named) > 1:
            raise InputError(
                f"{table.name} gives one series in several units: {listed(list(named.values()))}. Split it."
            )
        words += named.values()
    titles = "\n".join(" ".join(row) for row in table.titles)
    return [*words, key, *re.findall(r"(?i)\b(?:units?|einheit|(?:values|werte) in)\W+(\S+)", titles)[:1]]


def _unit_column(table: Table) -> int | None:
    named = (at for at, name in enumerate(table.header) if re.fullmatch(_UNIT_NAMES, name))
    return next((position for position in named if not holds_numbers(table, position)), None)


def _only_labels_rows(table: Table, position: int) -> bool:
    cells = table.sample(position, 20)
    counting = any(cells == [str(first + row) for row in range(len(cells))] for first in (0, 1))
    is_serial = len(set(cells)) == 1 and cells[0].isdecimal() and len(cells[0]) >= 10
    return is_serial or (position == 0 and counting)


def _is_sensor(name: str) -> bool:
    return says(name, "entity|sensor|topic|metric")


def _names_sensors(table: Table) -> bool:
    return any(map(_is_sensor, table.header))


def _keys(table: Table) -> dict[int, list[str]]:
    """The columns that could tell series apart, the likeliest first, with what they hold."""
    keys = {}
    for position, name in enumerate(table.header):
        sample = [cell for cell in table.sample(position) if cell]
        numbers = [cell for cell in sample if re.fullmatch(r"(?i)[-+$€£]?[\d.,]+( ?[km]?wh?)?|nan?", cell)]
        names = all(map(str.isdecimal, numbers)) and bool(re.fullmatch(_NOT_A_VALUE + "|channel|sensor|register", name))
        is_status = says(name, "quality|status|notes?|state|validatiestatus")
        if sample and position not in table.stamps and (not numbers or names) and not is_status:
            distinct = table.cells(position).unique()
            if len(distinct) <= MOST_KEYS:
                keys[position] = [key for key in distinct.to_pylist() if key]

    def rank(position: int) -> tuple[bool, ...]:
        name = table.header[position]
        return len(keys[position]) < 2, not says(name, _SERIES_WORDS), not says(name, _METER_WORDS), says(name, "id")

    return {position: keys[position] for position in sorted(keys, key=rank)}


def _rows_named(table: Table, wanted: str) -> Table | None:
    """A name's first words are enough: `Afname` takes both `Afname Dag` and `Afname Nacht`."""
    keys = _keys(table)
    for fits in (
        lambda key: key == wanted,
        lambda key: plain_name(key) == plain_name(wanted),
        lambda key: key.casefold().startswith(f"{wanted.casefold()} "),
    ):
        for position, held in keys.items():
            if found := list(filter(fits, held)):
                return table.keeping(as_mask(pc.is_in(table.cells(position), pc.cast(found, "string"))))
    return None


def _advice(table: Table, setting: str) -> str:
    names = series_names(table) if setting == "column" else [key for keys in _keys(table).values() for key in keys]
    return f"Set `{setting}` to one of: {listed(names)}." if names else f"Check `{setting}`."
