"""What each column of a table is for: values, their unit, their status, or a label of the row.

A label tells series apart only if the rows need it to. One that merely changes as time passes, like a tariff period or
the serial number of a meter that was replaced, leaves the rows as one series.
"""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridahead.common.arrays import Ints
from gridahead.data.reader import names
from gridahead.data.reader.numbers import holds_numbers
from gridahead.data.reader.stamp_columns import says
from gridahead.data.reader.table import Table, plain_name
from gridahead.data.reader.units import quantity_in_header

MOST_LABELS = 5000
_NUMBER = re.compile(r"(?i)[-+−$€£]?[\d.,]+(e[-+]?\d+)?( ?[km]?wh?)?|nan?")
_SERIAL_NUMBER = re.compile(r"\d{8,}")
# Sensors that are stamped a moment apart follow each other this often. A status or a tariff period lasts longer.
ALTERNATING_SHARE = 0.4
MOST_ALTERNATING = 20  # more labels in turn are the hours or the periods of a day


@dataclass(frozen=True)
class Layout:
    values: list[int]
    units: list[int]
    statuses: list[int]
    labels: list[int]
    """Those that rows can be chosen by, the likeliest name of a series first."""

    def unit_column(self, position: int) -> int | None:
        """Each column of units belongs to the values before it, or after it in a table that gives the unit first."""
        if len(self.units) < 2 or not self.values:
            return next(iter(self.units), None)
        follows = self.units[0] > self.values[0]
        return min(self.units, key=lambda at: ((at > position) != follows, abs(at - position)))


def layout_of(table: Table) -> Layout:
    if Layout not in table.worked_out:
        table.worked_out[Layout] = _layout(table)
    layout: Layout = table.worked_out[Layout]
    return layout


def held_labels(table: Table, position: int) -> list[str]:
    return [label for label in table.cells(position).unique().to_pylist()[:MOST_LABELS] if label.strip("-–—")]


def separating(table: Table, labels: list[int]) -> list[int]:
    """Those of the columns `labels` that are needed to tell the table's series apart."""
    codes = {position: _codes(table.cells(position)) for position in labels if len(held_labels(table, position)) > 1}
    if not codes:
        return []
    found, moments = list[int](), _moments(table)
    # The one that tells the most rows apart comes first, so that a label which only follows it adds nothing.
    for position in sorted(codes, key=lambda at: -len(np.unique(_paired(moments, codes[at])))):
        is_named = not found and _names_series(table, position)
        if is_named or _shares_times(moments, codes[position]) or (not found and _alternates(moments, codes[position])):
            found.append(position)
            moments = _paired(moments, codes[position])
    return [position for position in labels if position in found]


def names_meters(table: Table, position: int) -> bool:
    """Whether a label is that of a meter, rather than of something that a meter measures."""
    header, held = table.header[position], held_labels(table, position)
    if says(header, names.REGISTER_NAMES) or any(map(names.meter_role, held)):
        return False
    return all(re.search(r"\d{4}|^\d+$", label) for label in held)


def stamp_cells(table: Table) -> pa.Array:
    parts = [table.cells(at) for at in (*table.stamps.date, table.stamps.clock, table.stamps.minute) if at is not None]
    return parts[0] if len(parts) == 1 else pc.binary_join_element_wise(*parts, " ")


def _layout(table: Table) -> Layout:
    others = [position for position in range(len(table.header)) if position not in table.stamps]
    states = [at for at in others if table.on_change and plain_name(table.header[at]) == "state"]
    samples = {at: [cell for cell in table.sample(at) if cell] for at in others if at not in states}
    worded = [at for at, cells in samples.items() if cells and not any(map(_NUMBER.fullmatch, cells))]
    statuses = [at for at in samples if _is_status(table.header[at], samples[at] if at in worded else [])]
    labels = [at for at in samples if (at in worded or _is_id(table, at, samples[at])) and at not in statuses]
    labels = [at for at in labels if pc.count_distinct(table.cells(at)).as_py() <= MOST_LABELS]
    labels += _short_ids(table, labels, [at for at in samples if at not in labels and _are_whole(samples[at])])
    numeric = [at for at in others if holds_numbers(table, at)]
    ids = [at for at in labels if at not in worded]
    measured = [at for at in numeric if at not in (*ids, *statuses) and not _only_numbers_rows(table, at)]
    # A number that never changes, beside one that does, is that of an account or a device.
    measured = [at for at in measured if not _is_fixed_number(table, at, samples.get(at, []))] or measured
    values = states or measured or numeric or [at for at in others if table.header[at] and at not in labels] or others
    named_units = [at for at in others if re.fullmatch(names.UNIT_NAMES, table.header[at]) and at not in numeric]
    units = named_units or [at for at in worded if any(re.fullmatch("(?i)[km]wh?|wh", cell) for cell in samples[at])]

    def rank(position: int) -> tuple[bool, ...]:
        name = table.header[position]
        is_register, is_meter = says(name, names.REGISTER_NAMES), says(name, names.METER_NAMES)
        return position in units, not is_register, names_meters(table, position), not is_meter, says(name, "id")

    return Layout(values, units, statuses, sorted(labels, key=rank))


def _is_status(name: str, cells: list[str]) -> bool:
    held = set(cells)
    is_worded_so = 2 * sum(bool(re.fullmatch(names.STATUS_VALUES, cell)) for cell in held) > len(held)
    return is_worded_so or (says(name, names.STATUS_NAMES) and not says(name, "charge|soc"))


def _are_whole(cells: list[str]) -> bool:
    return bool(cells) and all(map(str.isdecimal, cells))


def _is_id(table: Table, position: int, cells: list[str]) -> bool:
    """By its name; or as long numbers that hardly ever change, which no counter's do."""
    if not cells or not all(cell.isdecimal() for cell in cells if _NUMBER.fullmatch(cell)):
        return False
    if re.fullmatch(names.ID_NAMES, table.header[position]):
        return True
    are_long = all(map(_SERIAL_NUMBER.fullmatch, cells))
    return are_long and 20 * (len(held_labels(table, position)) - 1) < len(table) and len(cells[0]) >= 10


def _is_fixed_number(table: Table, position: int, cells: list[str]) -> bool:
    name = table.header[position]
    if (
        len(table) < 24
        or not _are_whole(cells)
        or len(cells[0]) < 4
        or quantity_in_header(name)
        or names.meter_role(name)
    ):
        return False
    return len(held_labels(table, position)) == 1


def _short_ids(table: Table, labels: list[int], whole: list[int]) -> list[int]:
    """A column of whole numbers is a label if each time has a row for each of them, and nothing else explains that."""
    few = [position for position in whole if 1 < len(held_labels(table, position)) <= len(table) / 12]
    if not few or pc.count_distinct(stamp_cells(table)).as_py() > 0.7 * len(table) or separating(table, labels):
        return []
    moments = _moments(table)
    most_rows = np.bincount(moments).max()
    return [
        position
        for position in few
        if len(held_labels(table, position)) <= 2 * most_rows
        and len(np.unique(_paired(moments, _codes(table.cells(position))))) >= 0.98 * len(table)
    ][:1]


def _only_numbers_rows(table: Table, position: int) -> bool:
    cells = table.sample(position, 20)
    counting = any(cells == [str(first + row) for row in range(len(cells))] for first in (0, 1))
    return bool(re.fullmatch(names.ID_NAMES, table.header[position])) or (position == 0 and counting)


def _names_series(table: Table, position: int) -> bool:
    """Sensors are apart even if they share no time, and so are import and export."""
    name, roles = table.header[position], {names.meter_role(label) for label in held_labels(table, position)}
    is_beside_export = roles == {"", "export"} and not says(name, names.METER_NAMES)
    return says(name, names.SENSOR_NAMES) or len(roles - {""}) > 1 or is_beside_export


def _shares_times(moments: Ints, codes: Ints) -> bool:
    """Whether most rows of some label stand at a time that another label has too."""
    _, firsts = np.unique(_paired(moments, codes), return_index=True)
    is_shared = np.bincount(moments[firsts])[moments] > 1
    shared, rows = np.bincount(codes, is_shared), np.bincount(codes)
    return bool(((2 * shared > rows) & (shared >= min(3, len(codes) // 2))).any())


def _alternates(moments: Ints, codes: Ints) -> bool:
    in_order = codes[np.argsort(moments, kind="stable")]
    return (
        len(codes) > 24
        and codes.max() < MOST_ALTERNATING
        and bool(np.mean(in_order[1:] != in_order[:-1]) > ALTERNATING_SHARE)
    )


def _moments(table: Table) -> Ints:
    """A number for each row's stamp. Sorted as text, the stamps of one day are in order, whatever their form."""
    return np.asarray(pc.rank(stamp_cells(table), tiebreaker="dense").to_numpy(), np.int64)


def _codes(cells: pa.Array) -> Ints:
    return np.asarray(cells.dictionary_encode().indices.to_numpy(), np.int64)


def _paired(moments: Ints, codes: Ints) -> Ints:
    return np.unique(moments * (codes.max() + 1) + codes, return_inverse=True)[1]
