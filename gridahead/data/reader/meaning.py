"""What a column's numbers are: their quantity, their unit, and the values themselves."""

import numpy as np

from gridahead.common.arrays import Floats
from gridahead.data.reader import names, units
from gridahead.data.reader.layout import held_labels
from gridahead.data.reader.numbers import read_numbers
from gridahead.data.reader.request import DoubtError, Remarks, Request, count, listed, quoted
from gridahead.data.reader.selection import Values
from gridahead.data.reader.table import Table, matches
from gridahead.data.readings import Flag, Flags
from gridahead.site.currencies import dear_kwh_price
from gridahead.site.sources import Source

BRIGHTEST_KW_M2 = 1.6


def evident_quantity(column: Values) -> str | None:
    return units.quantity_in_header(" ".join(column.words[1:2] + column.words[:1])) or next(
        filter(None, map(units.quantity_in_header, column.words)), None
    )


def unit_of(
    table: Table, column: Values, numbers: Floats, request: Request, quantity: str, remarks: Remarks
) -> units.Unit:
    source = request.source
    stated = next(filter(None, (units.unit_in_header(quantity, words) for words in column.words if words)), None)
    if stated and stated.name == "cents_per_kWh" and source.scale != 1:
        stated = units.usual_unit(quantity)  # the scale is there to turn cents into money
    if source.unit is None:
        unit = stated or units.usual_unit(quantity)
        if unit is None or (not stated and source.scale == 1 and _looks_otherwise(numbers, quantity, request)):
            raise no_unit(table, column, quantity)
        origin = "as the file says" if stated else "since the file names no unit"
        remarks.assumed.append(f"{column.label} is read in {unit.name}, {origin}")
        return unit
    unit = units.named_unit(quantity, source.unit)
    if stated not in (None, unit) and source.scale == 1 and len(_row_units(table, column, quantity)) < 2:
        remarks.warnings.append(f"Column {column.label} is read as {unit.name}, against the file's word. Check `unit`.")
    return unit


def converted(
    table: Table, column: Values, numbers: Floats, unit: units.Unit, quantity: str | None, remarks: Remarks
) -> Floats:
    """In the quantity's first unit. Where the unit changes from row to row, each row has its own."""
    values = numbers * unit.factor + unit.shift
    row_units = _row_units(table, column, quantity) if quantity else {}
    if len(set(row_units.values())) > 1 and column.unit_column is not None:
        remarks.assumed.append(f"each row has its own unit: {listed(list(row_units))}")
        cells = table.cells(column.unit_column).to_numpy(zero_copy_only=False)
        for name, own in row_units.items():
            values = np.where(cells == name, numbers * own.factor + own.shift, values)
    return values


def _row_units(table: Table, column: Values, quantity: str) -> dict[str, units.Unit]:
    held = [] if column.unit_column is None else held_labels(table, column.unit_column)
    return {name: unit for name in held if (unit := units.look_up(quantity, name))}


def _looks_otherwise(numbers: Floats, quantity: str, request: Request) -> bool:
    """Whether the values suit a unit a hundred or a thousand times from the usual one."""
    sizes = np.abs(numbers[np.isfinite(numbers) & (numbers != 0)])
    if not len(sizes):
        return False
    if quantity == "price":
        return bool(np.median(sizes) > dear_kwh_price(request.currency))
    return quantity == "irradiance" and len(sizes) >= 6 and 0.2 < sizes.max() < BRIGHTEST_KW_M2 and np.ptp(sizes) > 0.2


def no_unit(table: Table, column: Values, quantity: str = "power") -> DoubtError:
    known = [unit.name for unit in units.UNITS[quantity] if unit.name != "per_Wh"]
    lack = "no unit of power or energy" if quantity == "power" else "no unit, and its values leave that in doubt"
    message = f"{table.name}: {column.label} names {lack}. Set `unit` to one of: {', '.join(known)}."
    return DoubtError(message, "unit", known)


def values_of(table: Table, column: Values, source: Source, remarks: Remarks) -> Floats:
    numbers = read_numbers(table, column.position, source.decimal)
    if unreadable := int(numbers.unreadable.sum()):
        row = int(np.argmax(numbers.unreadable))
        fault = f"{quoted(table.cells(column.position)[row])} in column {column.label} is not a number"
        if unreadable > np.isfinite(numbers.values).sum():
            raise table.error(row, f"{fault}, nor is most of the column. Check `column` and `decimal`.")
        remarks.warnings.append(f"{table.place(row)}: {fault}. {count(unreadable, 'such cell')} read as missing.")
    is_void = np.any([matches(table.columns[position], names.NO_VALUE) for position in column.statuses], axis=0)
    return np.where(is_void & (numbers.values == 0), np.nan, numbers.values)


def flags_of(table: Table, column: Values) -> Flags:
    """A utility fills its own gaps with estimates, and says so."""
    flags = np.zeros(len(table), np.int8)
    for position in column.statuses:
        flags[matches(table.columns[position], names.ESTIMATED)] = Flag.ESTIMATED
    return flags
