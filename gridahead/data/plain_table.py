"""A small table with named columns and no dates, from text or a workbook."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa

from gridahead.common.arrays import Floats
from gridahead.common.errors import InputError
from gridahead.data.reader.delimited import SEPARATORS, split_line
from gridahead.data.reader.files import ZIP, unpack
from gridahead.data.reader.numbers import read_numbers
from gridahead.data.reader.request import DoubtError, quoted
from gridahead.data.reader.stamp_columns import StampColumns
from gridahead.data.reader.table import Table, plain_name
from gridahead.data.reader.text import decode, read_bytes
from gridahead.data.reader.workbook import XLS, is_workbook, read_sheets

MAX_FILE_MB = 2
MAX_COLUMNS = 200
HEAD_LINES = 50
_NOT_DATA = re.compile(r"(?i)#( .*)?|[-=+:_ ]{3,}|(grand )?totals?:?|sum")


def read_plain_table(path: Path, key_columns: Sequence[str], max_rows: int) -> Table:
    """The header is the first row with one of the key columns. Titles, comments, blank rows and totals are left out."""
    name, keys = str(path), {plain_name(column) for column in key_columns}
    content = read_bytes(path, name, MAX_FILE_MB)
    members = unpack(content, name, 10**7 * MAX_FILE_MB) if content.startswith(ZIP) else {}
    if content.startswith(XLS) or is_workbook(members):
        sheets = [["\t".join(row) for row in rows] for _, rows in read_sheets(content, members, name)]
    else:
        sheets = [decode(content, name).split("\n")]
    for lines in sheets:
        for first, line in enumerate(lines[:HEAD_LINES]):
            for separator in [*(each for each in SEPARATORS if each in line), " " if " " in line.strip() else "\t"]:
                header = split_line(line.lstrip("# "), separator)
                if keys & set(map(plain_name, header)) and not (separator == " " and line.startswith("#")):
                    return _table(name, header, lines, first, separator, max_rows)
    raise InputError(f"{name} has no column {key_columns[0]}. Give it a header row that names its columns.")


def _table(name: str, header: list[str], lines: list[str], first: int, separator: str, max_rows: int) -> Table:
    if len(header) > MAX_COLUMNS:
        raise InputError(f"{name} has more than the limit of {MAX_COLUMNS} columns. Remove some.")
    names = [plain_name(column) for column in header]
    if twice := next((column for column in header if column and names.count(plain_name(column)) > 1), None):
        raise InputError(f"{name} has the column {quoted(twice)} twice. Remove one.")
    rows: dict[int, list[str]] = {}
    for number, line in enumerate(lines[first + 1 :], first + 2):
        row = split_line(line, separator)
        if not any(row) or row == header or _NOT_DATA.fullmatch(next(filter(None, row))):
            continue
        if not rows and len(row) > 1 and not any(re.match(r"[-+.,]?\d", cell) for cell in row):
            continue  # a row of units
        if any(row[len(header) :]):
            raise InputError(
                f"{name}, line {number}: {len(row)} cells stand under {len(header)} columns. "
                "If the numbers have commas, export with quotes or with semicolons between the columns."
            )
        rows[number] = row + [""] * len(header)
        if len(rows) > max_rows:
            raise InputError(f"{name} has more than the limit of {max_rows:,} rows. Shorten it.")
    if not rows:
        raise InputError(f"{name} has no rows of data.")
    columns = tuple(pa.array([row[at] for row in rows.values()], pa.string()) for at in range(len(header)))
    return Table(name, tuple(header), columns, np.array(list(rows)), StampColumns(()), separator)


def numbers_in(table: Table, column: str, *, signed: bool = False) -> Floats:
    if (position := table.position(column)) is None:
        raise InputError(f"{table.name} has no column {column}. Add it.")
    try:
        values = read_numbers(table, position).values
    except DoubtError as doubt:
        raise InputError(f"{str(doubt).partition(' Set `')[0]} Write it without thousands separators.") from None
    if (is_bad := np.isnan(values) | ((values < 0) & (not signed))).any():
        typed = str(table.cells(position)[row := int(is_bad.argmax())])
        wanted = "a number" if signed else "a number, 0 or more"
        raise table.error(row, f"{table.header[position]} is {quoted(typed) if typed else 'empty'}. Give {wanted}.")
    return values
