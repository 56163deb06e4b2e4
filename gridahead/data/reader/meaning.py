"""What a column's numbers are: their quantity, their unit, and the values themselves."""

import numpy as np

from gridahead.common.arrays import Floats
from gridahead.data.reader import units
from gridahead.data.reader.numbers import read_numbers
from gridahead.data.reader.request import DoubtError, Remarks, count, quoted
from gridahead.data.reader.selection import Values
from gridahead.data.reader.stamp_columns import says
from gridahead.data.reader.table import Table, matches
from gridahead.data.readings import Flag, Flags
from gridahead.site.sources import Source


def evident_quantity(column: Values) -> str | None:
    return units.quantity_in_header(" ".join(column.words[1:2] + column.words[:1])) or next(
        filter(None, map(units.quantity_in_header, column.words)), None
    )


def unit_of(table: Table, column: Values, source: Source, quantity: str, remarks: Remarks) -> units.Unit:
    stated = next(filter(None, (units.unit_in_header(quantity, words) for words in column.words if words)), None)
    if stated and stated.name == "cents_per_kWh" and source.scale != 1:
        stated = units.usual_unit(quantity)  # the scale is there to turn cents into money
    if source.unit is None:
        if unit := stated or units.usual_unit(quantity):
            origin = "as the file says" if stated else "since the file names no unit"
            remarks.assumed.append(f"{column.label} is read in {unit.name}, {origin}")
            return unit
        raise no_unit(table, column)
    unit = units.named_unit(quantity, source.unit)
    if stated not in (None, unit) and source.scale == 1:
        remarks.warnings.append(f"Column {column.label} is read as {unit.name}, against the file's word. Check `unit`.")
    return unit


def no_unit(table: Table, column: Values) -> DoubtError:
    known = [unit.name for unit in units.UNITS["power"]]
    message = (
        f"{table.name}: {column.label} names no unit of power or energy. Set `unit` to one of: {', '.join(known)}."
    )
    return DoubtError(message, "unit", known)


def values_of(table: Table, column: Values, source: Source, remarks: Remarks) -> Floats:
    numbers = read_numbers(table, column.position, source.decimal)
    if unreadable := int(numbers.unreadable.sum()):
        row = int(np.argmax(numbers.unreadable))
        fault = f"{quoted(table.cells(column.position)[row])} in column {column.label} is not a number"
        if unreadable > np.isfinite(numbers.values).sum():
            raise table.error(row, f"{fault}, nor is most of the column. Check `column` and `decimal`.")
        remarks.warnings.append(f"{table.place(row)}: {fault}. {count(unreadable, 'such cell')} read as missing.")
    return numbers.values


def flags_of(table: Table) -> Flags:
    """A utility fills its own gaps with estimates, and says so."""
    flags = np.zeros(len(table), np.int8)
    for position, name in enumerate(table.header):
        if says(name, "quality|status|notes?|validatiestatus|read type"):
            flags[matches(table.columns[position], "estimat|substitut|geschat|geschätzt|ersatz")] = Flag.ESTIMATED
    return flags
