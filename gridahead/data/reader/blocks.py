"""A file of several tables, one under the other, each with its own header."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from gridahead.common.arrays import Ints
from gridahead.data.reader.layout import stamp_cells
from gridahead.data.reader.stamp_columns import TIME_WORDS, form_of, says
from gridahead.data.reader.table import Table, matches

MOST_HEADERS, MOST_TABLES, MOST_TITLE_ROWS = 5000, 50, 100


def as_blocks(table: Table) -> list[Table]:
    """Blocks with one header are one table, unless they are for the same times."""
    if table.format or not (headers := _later_headers(table)):
        return [table]
    by_header = defaultdict[tuple[str, ...], list[Ints]](list)
    for above, end in zip([-1, *headers], [*headers, len(table)], strict=True):
        last = end
        while last > max(above + 1, end - MOST_TITLE_ROWS) and not _is_data(table, last - 1):
            last -= 1
        if last > above + 1:
            by_header[_row(table, above) if above >= 0 else table.header].append(np.arange(above + 1, last))
    stamps, blocks = stamp_cells(table), []
    for header, parts in by_header.items():
        whole = np.concatenate(parts)
        each_own = sum(pc.count_distinct(stamps.take(rows)).as_py() for rows in parts)
        repeats = each_own - pc.count_distinct(stamps.take(whole)).as_py()
        are_apart = 4 * repeats >= min(map(len, parts)) and len(parts) <= MOST_TABLES
        blocks += [(header, rows) for rows in (parts if are_apart else [whole])]
    if not 0 < len(blocks) <= MOST_TABLES:
        return [table]
    tables = [replace(table.keeping(np.isin(np.arange(len(table)), rows)), header=header) for header, rows in blocks]
    if len(tables) == 1:
        return tables
    return [
        replace(each, name=f"{table.name}, block {number}", part=f"{table.part} block {number}".strip())
        for number, each in enumerate(tables, 1)
    ]


def _later_headers(table: Table) -> list[int]:
    """The rows that name the stamps again, and have as many names as the header."""
    position = table.stamps.date[0]
    cells, name = table.columns[position], table.header[position]
    worded = np.flatnonzero(matches(cells, r"^\W*\pL\D*$")).tolist() if name else []
    if len(worded) > 10 * MOST_HEADERS:
        return []
    rows = {row: _row(table, row) for row in worded}
    return [
        row
        for row, names in rows.items()
        if (names[position] == name or says(names[position], TIME_WORDS))
        and sum(map(bool, names)) == sum(map(bool, table.header))
        and not any(cell[:1].isdigit() for cell in set(names) - set(table.header))
    ][:MOST_HEADERS]


def _row(table: Table, row: int) -> tuple[str, ...]:
    return tuple(column[row].as_py().strip() for column in table.columns)


def _is_data(table: Table, row: int) -> bool:
    cell = _row(table, row)[table.stamps.date[0]]
    return cell[:1].isdigit() or form_of(cell) is not None
