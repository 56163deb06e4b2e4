"""A file of several tables, one under the other, each with its own header."""

from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from gridahead.data.reader.layout import stamp_cells
from gridahead.data.reader.stamp_columns import form_of
from gridahead.data.reader.table import Table, as_mask

MOST_BLOCKS = 50


def as_blocks(table: Table) -> list[Table]:
    """Exports of one series that were merely joined end to end stay one table."""
    position = table.stamps.date[0]
    if not table.header[position] or table.format:
        return [table]
    headers = np.flatnonzero(as_mask(pc.equal(table.cells(position), table.header[position]))).tolist()
    if not 0 < len(headers) < MOST_BLOCKS:
        return [table]
    blocks, titles = [], table.titles
    for number, (above, end) in enumerate(zip([-1, *headers], [*headers, len(table)], strict=True), 1):
        last = end
        while last > max(above + 1, end - 100) and not _is_data(table, last - 1):
            last -= 1
        rows = table.keeping((np.arange(len(table)) > above) & (np.arange(len(table)) < last))
        header, part = _row(table, above) if above >= 0 else table.header, f"{table.part} block {number}".strip()
        blocks.append(replace(rows, name=f"{table.name}, block {number}", header=header, titles=titles, part=part))
        titles = tuple(cells for row in range(last, end) if any(cells := _row(table, row)))
    blocks = [block for block in blocks if len(block)]
    distinct_stamps = sum(pc.count_distinct(stamp_cells(block)).as_py() for block in blocks)
    repeats = distinct_stamps - pc.count_distinct(stamp_cells(table)).as_py()
    if len({block.header for block in blocks}) == 1 and 4 * repeats < min(map(len, blocks)):
        return [table.keeping(np.isin(table.lines, np.concatenate([block.lines for block in blocks])))]
    return blocks or [table]


def _row(table: Table, row: int) -> tuple[str, ...]:
    return tuple(column[row].as_py().strip() for column in table.columns)


def _is_data(table: Table, row: int) -> bool:
    cell = _row(table, row)[table.stamps.date[0]]
    return cell[:1].isdigit() or form_of(cell) is not None
