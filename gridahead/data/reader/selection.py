"""Which rows and which column of a table are one series. A table in long form has a row for each sensor or register."""

import re
from contextlib import suppress
from dataclasses import dataclass

import pyarrow.compute as pc

from gridahead.common.errors import InputError
from gridahead.data.reader import units
from gridahead.data.reader.layout import Layout, held_labels, layout_of, names_meters, separating
from gridahead.data.reader.names import METER_NAMES
from gridahead.data.reader.numbers import unit_in_cells
from gridahead.data.reader.request import DoubtError, Remarks, count, listed, quoted
from gridahead.data.reader.stamp_columns import says
from gridahead.data.reader.table import Table, as_mask, plain_name
from gridahead.site.sources import Source


@dataclass(frozen=True)
class Values:
    """A column of values, and what says what they are."""

    position: int
    label: str
    words: list[str]
    """Where a unit may be given, the most telling first."""
    unit_column: int | None
    statuses: list[int]
    serial_numbers: list[int]
    """The columns that name the meter, where one takes the place of another."""


class NoSuchColumnError(InputError):
    """Another sheet or file of an archive may have it."""


def select(
    table: Table, column: int | str | None, source: Source, quantity: str | None, remarks: Remarks
) -> tuple[Table, Values]:
    """The rows of the series that `column` and the source's `meter` name, and its values."""
    layout, key, whole = layout_of(table), "", table
    if source.meter is not None:
        if (rows := rows_named(table, layout, source.meter)) is None:
            labels = separating(table, layout.labels) or layout.labels
            held = [label for position in labels for label in held_labels(table, position)]
            raise NoSuchColumnError(f'{table.name} has no meter "{source.meter}". {_advice("meter", held)}')
        table = rows
    if column is not None and table.position(column) is None:
        if (rows := rows_named(table, layout, key := str(column))) is None:
            try:
                table.find(column, choices=series_names(whole))
            except InputError as error:
                raise NoSuchColumnError(str(error)) from None
        table = table if rows is None else rows
    if column is None or key:
        candidates = _fitting_values(table, layout, quantity, source.unit)
        position = candidates[0] if len(candidates) == 1 else None
    else:
        candidates, position = [], table.find(column)
    if position is not None and position in table.stamps:
        advice = _advice("column", series_names(whole))
        raise InputError(f"{table.name}: column {table.label(position)} holds times. {advice}")
    unit_column = None if position is None else layout.unit_column(position)
    if unit_column is not None:
        table = _in_fitting_units(table, unit_column, quantity or "power", source.unit, remarks)
    if source.issue_column is None:
        _refuse_several_series(table, layout, may_be_column=column is None and position is not None)
    if position is None:
        raise _which_column(table, candidates, key)
    label = quoted(key) if key else table.label(position)
    serial_numbers = [at for at in layout.labels if says(table.header[at], METER_NAMES) or names_meters(table, at)]
    serial_numbers = [at for at in serial_numbers if len(held_labels(table, at)) > 1]
    words = _words(table, position, unit_column, key)
    return table, Values(position, label, words, unit_column, layout.statuses, serial_numbers)


def series_names(table: Table) -> list[str]:
    """What `column` may be: the sensors or registers of a table in long form, or else its columns of values."""
    layout = layout_of(table)
    if len(_fitting_values(table, layout, None, None)) == 1:
        if layout.units and not table.on_change:  # registers of reactive power are no choice
            with suppress(DoubtError):
                table = _in_fitting_units(table, layout.units[0], "power", None, Remarks())
        labels = layout.labels[:1] if table.on_change else separating(table, layout.labels)
        registers = [at for at in labels if at not in layout.units and not names_meters(table, at)]
        if registers:
            return held_labels(table, registers[0])
    return [_name(table, position) for position in layout.values if table.header[position] or len(layout.values) > 1]


def rows_named(table: Table, layout: Layout, wanted: str) -> Table | None:
    """A name's first words are enough: `Afname` takes both `Afname Dag` and `Afname Nacht`."""
    labels = {position: held_labels(table, position) for position in layout.labels}
    for fits in (
        lambda label: label == wanted,
        lambda label: plain_name(label) == plain_name(wanted),
        lambda label: label.isdecimal() and label.lstrip("0") == wanted.lstrip("0"),
        lambda label: label.casefold().startswith(f"{wanted.casefold()} "),
    ):
        for position, held in labels.items():
            if found := list(filter(fits, held)):
                return _with_cells(table, position, found)
    return None


def _with_cells(table: Table, position: int, cells: list[str]) -> Table:
    return table.keeping(as_mask(pc.is_in(table.cells(position), pc.cast(cells, "string"))))


def _in_fitting_units(table: Table, position: int, quantity: str, wanted: str | None, remarks: Remarks) -> Table:
    """Without the rows of other quantities, like kVArh. Of power and energy side by side, `unit` chooses."""
    held = held_labels(table, position)
    fitting = {name: unit for name in held if (unit := units.look_up(quantity, name))}
    if len({unit.per_interval for unit in fitting.values()}) > 1:
        if not (chosen := wanted and units.look_up(quantity, wanted)):
            message = f"{table.name} has rows of both power and energy. Set `unit` to one of: {listed(list(fitting))}."
            raise DoubtError(message, "unit", list(fitting))
        fitting = {name: unit for name, unit in fitting.items() if unit.per_interval == chosen.per_interval}
    if not fitting or len(fitting) == len(held):
        return table
    kept = _with_cells(table, position, [*fitting, ""])
    others = listed([name for name in held if name not in fitting])
    remarks.notes.append(f"{table.name}: dropped {count(len(table) - len(kept), 'row')} with the unit {others}")
    return kept


def _refuse_several_series(table: Table, layout: Layout, *, may_be_column: bool) -> None:
    for position in separating(table, layout.labels):
        setting = "column" if may_be_column and not names_meters(table, position) else "meter"
        held = held_labels(table, position)
        raise DoubtError(
            f"{table.name} has rows for several meters or registers, under {table.label(position)}. "
            + _advice(setting, held),
            setting,
            held,
        )


def _fitting_values(table: Table, layout: Layout, quantity: str | None, unit: str | None) -> list[int]:
    """Where several columns hold numbers, their units may leave fewer."""
    if len(layout.values) < 2:
        return layout.values
    words = {position: " ".join(_words(table, position)[:2]) for position in layout.values}
    kind = quantity or "power"
    stated = {position: units.unit_in_header(kind, words[position]) for position in layout.values}
    fitting = [position for position in layout.values if not units.names_another_unit(kind, words[position])]
    if unit:
        fitting = [position for position in fitting if stated[position] in (None, units.look_up(kind, unit))]
    return fitting if fitting and (quantity or any(stated.values()) or layout.units) else layout.values


def _which_column(table: Table, candidates: list[int], key: str) -> InputError:
    if not candidates:
        return InputError(f"{table.name} has times, but no column of values. Check the file.")
    names = [_name(table, position) for position in candidates]
    rows = f'Set `meter` to "{key}", and' if key else "Set"
    message = f"{table.name} has several columns of values. {rows} `column` to one of: {listed(names)}."
    return DoubtError(message, "column", names)


def _name(table: Table, position: int) -> str:
    """A column without a name of its own goes by its position."""
    name = table.header[position]
    return name if name and table.header.count(name) == 1 else str(position + 1)


def _words(table: Table, position: int, unit_column: int | None = None, key: str = "") -> list[str]:
    words = [table.units[position] if table.units else "", table.header[position], unit_in_cells(table, position)]
    if unit_column is not None and not re.search("(?i)cost", table.header[position]):
        words += held_labels(table, unit_column)[:1]
    titles = "\n".join(" ".join(row) for row in table.titles)
    in_titles = re.findall(r"(?i)\b(?:units?|einheit|(?:values|werte) in)\W+(\S+)", titles)[:1]
    return [*words, key, *in_titles, *re.findall(r"(?i)\b[a-z€$£]{1,4} ?/ ?[km]wh\b", titles)[:1]]


def _advice(setting: str, choices: list[str]) -> str:
    return f"Set `{setting}` to one of: {listed(choices)}." if choices else f"Check `{setting}`."
