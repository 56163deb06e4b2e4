"""One column of a table, with its source's settings, as readings in our units."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from gridahead.data.reader import intervals
from gridahead.data.reader.numbers import holds_numbers, read_numbers
from gridahead.data.reader.table import Table
from gridahead.data.reader.timeline import read_issue_times, read_timeline
from gridahead.data.reader.units import UNITS, Unit, named_unit, unit_in_header, usual_unit
from gridahead.data.readings import NOT_ISSUED, Floats, Readings, Seconds
from gridahead.errors import InputError
from gridahead.site.sources import Source


@dataclass
class Remarks:
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def read_series(
    table: Table, source: Source, quantity: str, timezone: str, remarks: Remarks, known_step_s: int | None = None
) -> Readings:
    """Rows without a value are kept, as NaN. `known_step_s` serves a file with one row, which shows no step."""
    timezone = source.timezone or timezone
    issue_column = None if source.issue_column is None else table.find(source.issue_column, "issue_column")
    table = _with_stamp_column(table, source, issue_column)
    column = _value_column(table, source)
    ends = source.stamps == "end" if source.stamps else _names_an_end(table.header[table.stamp_columns[0]])
    timeline = read_timeline(table, timezone, source.date_order, ends=ends, issue_column=issue_column)
    table, stamp_s = timeline.table, timeline.stamp_s
    if skipped := timeline.skipped_lines:
        remarks.warnings.append(
            f"{table.name}, line {skipped[0]}: dropped {count(len(skipped), 'row')} at a time that the clocks in "
            f"{timezone} skipped. If the file's clock never changes, set `timezone` to a fixed one, like UTC."
        )
    unit = _unit(table, column, source, quantity, remarks)
    values = _values(table, column, source, remarks) * unit.factor + unit.shift
    if not len(table):
        return Readings.none()
    step_s = _steps_s(table, stamp_s, ends, unit, known_step_s)
    if unit.per_interval:
        values = values * (3600 / step_s)
    readings = Readings(
        start_s=intervals.snapped(stamp_s, step_s) - (step_s if ends else 0),
        length_s=step_s,
        value=values * source.scale + source.offset,
        issued_s=np.full(len(table), NOT_ISSUED)
        if issue_column is None
        else read_issue_times(table, issue_column, timezone, source.date_order),
        flag=np.zeros(len(table), np.int8),
        origin=np.zeros(len(table), np.int32),
    )
    return _without_duplicates(table, readings, remarks)


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _names_an_end(header: str) -> bool:
    return bool(re.search(r"(?i)(?<![a-z])end(ing)?(?![a-z])|^settlementdate$", header))


def _with_stamp_column(table: Table, source: Source, issue_column: int | None) -> Table:
    if source.time_column is not None:
        position = table.find(source.time_column, "time_column")
        return table if position == table.stamp_columns[0] else replace(table, stamp_columns=(position,))
    if issue_column == table.stamp_columns[0]:
        raise InputError(f"{table.name}: the first stamp in a row is the issue time. Name the other in `time_column`.")
    return table


def _value_column(table: Table, source: Source) -> int:
    if source.column is not None:
        return table.find(source.column)
    others = [position for position in range(len(table.header)) if position not in table.stamp_columns]
    candidates = [position for position in others if holds_numbers(table, position)] or others
    if len(candidates) != 1:
        raise InputError(
            f"{table.name} has several columns of values. Set `column` to one of: {table.labels(candidates)}."
        )
    return candidates[0]


def _unit(table: Table, column: int, source: Source, quantity: str, remarks: Remarks) -> Unit:
    stated = unit_in_header(quantity, " ".join((table.header[column], *table.units[column : column + 1])))
    if source.unit is None:
        if unit := stated or usual_unit(quantity):
            return unit
        known = ", ".join(unit.name for unit in UNITS[quantity])
        raise InputError(f"{table.name}: column {table.label(column)} names no unit. Set `unit` to one of: {known}.")
    unit = named_unit(quantity, source.unit)
    if stated not in (None, unit) and source.scale == 1:
        remarks.warnings.append(f"Column {table.label(column)} is read as {unit.name}, against its name. Check `unit`.")
    return unit


def _values(table: Table, column: int, source: Source, remarks: Remarks) -> Floats:
    numbers = read_numbers(table, column, source.decimal)
    if unreadable := int(numbers.unreadable.sum()):
        row = int(np.argmax(numbers.unreadable))
        fault = f'"{str(table.cells(column)[row])[:40]}" in column {table.label(column)} is not a number'
        if unreadable > np.isfinite(numbers.values).sum():
            raise table.error(row, f"{fault}, nor is most of the column. Check `column` and `decimal`.")
        remarks.warnings.append(
            f"{table.name}, line {table.lines[row]}: {fault}. {count(unreadable, 'such cell')} read as missing."
        )
    return numbers.values


def _steps_s(table: Table, stamp_s: Seconds, ends: bool, unit: Unit, known_step_s: int | None) -> Seconds:
    in_order = bool((np.diff(stamp_s) > 0).all())
    distinct_s, places = (stamp_s, np.arange(len(stamp_s))) if in_order else np.unique(stamp_s, return_inverse=True)
    if len(distinct_s) == 1:
        if known_step_s is None or (len(stamp_s) > 2 and stamp_s[0] % 900 == 0):
            raise table.error(0, "this is the only time in the file, so its step is not known. Export more of it.")
        return np.full(len(stamp_s), known_step_s)
    step_s = intervals.steps_s(distinct_s, ends=ends)
    if step_s.max() > intervals.LONGEST_STEP_S:
        raise InputError(
            f"{table.name} has a reading every {step_s.max() / 3600:g} hours, which is too coarse to schedule on. "
            "Export it at a step of 60 minutes or less."
        )
    if not intervals.is_even(distinct_s, step_s):
        if unit.per_interval:
            raise InputError(f"{table.name} has {unit.name} at uneven times. Export it at a fixed step.")
        step_s = np.full(len(distinct_s), min(int(np.median(np.diff(distinct_s))), intervals.LONGEST_STEP_S))
    return step_s[places]


def _without_duplicates(table: Table, readings: Readings, remarks: Remarks) -> Readings:
    """Of the rows for one time, the last that has a value counts."""
    if (np.diff(readings.start_s) > 0).all():
        return readings
    order = np.lexsort((~np.isnan(readings.value), readings.issued_s, readings.start_s))
    readings = readings[order]
    repeated = (np.diff(readings.start_s) == 0) & (np.diff(readings.issued_s) == 0)
    differing = repeated & (np.abs(np.diff(readings.value)) > 0)
    if differing.any():
        row = int(order[np.argmax(differing) + 1])
        if differing.sum() > max(12, (~repeated).sum() / 2):
            raise table.error(
                row,
                "this time, like most, has several values, as if for several meters or forecasts. "
                "Export one meter to a file; for forecasts, set `issue_column`.",
            )
        remarks.warnings.append(
            f"{table.name}, line {table.lines[row]}: {count(int(differing.sum()), 'duplicate time')} "
            "with another value; the later row counts."
        )
    if same := int((repeated & ~differing).sum()):
        remarks.notes.append(f"{table.name}: dropped {count(same, 'duplicate row')}")
    return readings[np.r_[~repeated, True]]
