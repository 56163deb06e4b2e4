"""Finds the table in separated text: its separator, its header and its first row."""

import csv
import io
import re
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.csv

from gridahead.data.reader.stamps import stamp_columns
from gridahead.data.reader.table import Table
from gridahead.errors import InputError

MAX_COLUMNS = 2000
HEAD_LINES = 200
# The comma is last: it may be a decimal mark in a file that has any of the others.
SEPARATORS = "\t;|,"

_NUMBER = re.compile(r"\W{0,2}\d[\d.,' \u00a0\u202f]*([eE][-+]?\d+)?")
_UNIT = re.compile(r"[(\[].*[)\]]|[kM]?Wh?|\S*/\S+|°?[CF]|%|mm|", re.IGNORECASE)


class NoRowsError(InputError):
    """The file has no rows yet, as when a logger has just begun it."""


def read_delimited(text: str, name: str) -> Table:
    head = [line.rstrip("\n") for line in islice(io.StringIO(text[:2_000_000]), HEAD_LINES)]
    for separator in SEPARATORS:
        rows = [_split(line, separator) for line in head]
        if max(map(len, rows), default=0) > MAX_COLUMNS:
            raise InputError(f"{name} has more columns than the limit of {MAX_COLUMNS}. Export fewer.")
        if found := _first_row(rows):
            break
    else:
        if sum(bool(line.strip(SEPARATORS + " ")) for line in head) <= 1 and len(text) < 100_000:
            raise NoRowsError(f"{name} has no rows of data.")
        raise InputError(
            f"{name}: no row has a date and time, like 2024-02-21 13:30, beside a value. "
            "Columns may be separated by commas, semicolons, tabs or bars."
        )
    first, stamps = found
    header, units = _header(rows[:first], stamps[0])
    width = len(header) or max(map(len, rows[first:]))
    body = text[sum(len(line) + 1 for line in head[:first]) :]
    columns, lines = _read_even(body, separator, width) or _read_ragged(body, separator, width, name, first)
    return Table(name, tuple(header or [""] * width), columns, lines + first + 1, stamps, separator, tuple(units))


def _split(line: str, separator: str) -> list[str]:
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]
    except csv.Error:
        return []


def _first_row(rows: list[list[str]]) -> tuple[int, tuple[int, ...]] | None:
    """Where the data begins, and its columns of stamps. A title may hold a date too, but rarely a number beside it."""
    dated = [(index, stamps) for index, row in enumerate(rows) if len(row) > 1 and (stamps := stamp_columns(row))]
    valued = [
        (index, stamps)
        for index, stamps in dated
        if any(_NUMBER.fullmatch(cell) for position, cell in enumerate(rows[index]) if position not in stamps)
    ]
    if not dated:
        return None
    first, stamps = (valued or dated[-1:])[0]
    # Midnight is often written as a date alone, so a later row may show more of the layout.
    stamps = max((later for index, later in dated if index >= first and later[0] == stamps[0]), key=len)
    while first and _is_data(rows[first - 1], stamps[0]):
        first -= 1
    return first, stamps


def _is_data(row: list[str], stamp_column: int) -> bool:
    """Whether a row above the first good one is blank, or is data with a fault that must be reported."""
    stamp = row[stamp_column] if stamp_column < len(row) else ""
    if not stamp:
        return not any(row) or (len(row) > 1 and all(_NUMBER.fullmatch(cell) for cell in row if cell))
    return len(row) > 1 and (stamp[0].isdigit() or bool(stamp_columns([stamp])))


def _header(above: list[list[str]], stamp_column: int) -> tuple[list[str], list[str]]:
    """The names, and the units if a row of them stands under the names."""
    rows = [row for row in above if any(row)]
    if not rows or len(rows[-1]) <= max(1, stamp_column):
        return [], []
    last = rows[-1]
    if len(rows) > 1 and len(rows[-2]) == len(last) and sum(map(bool, rows[-2])) >= max(2, sum(map(bool, last))):
        cells = [cell for position, cell in enumerate(last) if position != stamp_column]
        if all(_UNIT.fullmatch(cell) for cell in cells):
            return rows[-2], last
    return last, []


def _read_even(body: str, separator: str, width: int) -> tuple[tuple[pa.Array, ...], np.ndarray] | None:
    """The quick way, for a file whose every line is one full row."""
    names = [str(position) for position in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(body.encode()),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    if len(table) != body.count("\n") + (not body.endswith("\n")):
        return None
    return tuple(column.combine_chunks() for column in table.columns), np.arange(len(table))


def _read_ragged(
    body: str, separator: str, width: int, name: str, lines_above: int
) -> tuple[tuple[pa.Array, ...], np.ndarray]:
    columns: list[list[str]] = [[] for _ in range(width)]
    lines: list[int] = []
    reader = csv.reader(io.StringIO(body), delimiter=separator, skipinitialspace=separator != "\t", strict=True)
    line = 0
    try:
        for row in reader:
            if any(cell.strip() for cell in row[width:]) and stamp_columns([cell.strip() for cell in row]):
                raise InputError(
                    f"{name}, line {lines_above + line + 1}: {len(row)} cells stand under {width} columns. "
                    "If the numbers have commas, export with quotes or with semicolons between the columns."
                )
            for column, cell in zip(columns, row + [""] * width, strict=False):
                column.append(cell)
            lines.append(line)
            line = reader.line_num
    except csv.Error:
        raise InputError(f"{name}, line {lines_above + line + 1}: a quotation mark is not closed. Mend it.") from None
    return tuple(pa.array(column, pa.string()) for column in columns), np.array(lines, dtype=np.int64)
