"""Finds the table in separated text."""

import csv
import io
import re
from collections.abc import Iterable
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.csv

from gridahead.common.errors import InputError
from gridahead.data.reader.heading import Row, find_heading
from gridahead.data.reader.limits import check_size
from gridahead.data.reader.request import NoRowsError, NoTableError
from gridahead.data.reader.stamp_columns import find_stamp_columns, form_of
from gridahead.data.reader.table import PADDING, Table

HEAD_LINES = 200
# The comma is last: it may be a decimal mark in a file that has any of the others.
SEPARATORS = "\t;|,"
# Columns that only spaces part: several of them; or one, except within a stamp; or any.
_SPACES = (r"(?<=\S)  +(?=\S)", r"(?<=\S) +(?!\d\d?:\d\d|[AaPp][Mm]\b|[(\[])(?=\S)", r"(?<=\S) +(?![(\[])(?=\S)")

Cells = tuple[tuple[pa.Array, ...], np.ndarray]


def read_delimited(text: str, name: str, separators: str = SEPARATORS) -> Table:
    start = re.match(r"\n*", text)
    check_size(name, text.count("\n"), 1)
    blank = start.end() if start else 0
    head = [""] * min(blank, 10_000) + text[blank : blank + 2_000_000].split("\n", HEAD_LINES)[:HEAD_LINES]
    lines_with = {separator: sum(separator in line for line in head) for separator in separators}
    for separator in sorted(separators, key=lambda each: 2 * lines_with[each] < max(lines_with.values())):
        if lines_with[separator] and (table := _read(text, head, separator, name)) is not None:
            return table
    if separators == SEPARATORS and (table := _read_spaced(text, head, name)) is not None:
        return table
    if sum(bool(line.strip(SEPARATORS + " ")) for line in head) <= 1 and len(text) < 100_000:
        raise NoRowsError(f"{name} has no rows of data.")
    raise NoTableError(f"{name}: no row has a date and time, like 2024-02-21 13:30, beside a value. Check the file.")


def read_rows(rows: Iterable[Iterable[str]], name: str) -> Table:
    """The table in cells that are already apart, as a sheet's are."""
    flat = str.maketrans('\t\n\r\x00"', "    '")
    return read_delimited("".join("\t".join(cell.translate(flat) for cell in row) + "\n" for row in rows), name, "\t")


def split_line(line: str, separator: str) -> Row:
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip(PADDING) for cell in cells]


def _read(text: str, head: list[str], separator: str, name: str) -> Table | None:
    check_size(name, 1, max(line.count(separator) for line in head) // 2)  # before a huge row is split
    rows = [split_line(line, separator) for line in _rejoined(head)]
    check_size(name, 1, max(map(len, rows)))
    if not (heading := find_heading(rows)):
        return None
    sample = [row for row in rows[heading.first :] if any(row)]
    width = len(heading.names) or max(map(len, sample), default=0)
    header = heading.names or [""] * width
    if not (stamps := find_stamp_columns(header, sample)):
        return None
    body = text[sum(len(line) + 1 for line in head[: heading.first]) :]
    check_size(name, body.count("\n"), width)
    whole, cut_line = _without_broken_end(body, separator), None
    if len(whole) < len(body):
        cut_line = heading.first + whole.count("\n") + 1
    columns, lines = _read_even(whole, separator, width) or _read_ragged(whole, separator, width, name, heading.first)
    units = (*heading.units, *[""] * width)[:width] if heading.units else ()
    titles = tuple(tuple(row) for row in heading.titles if any(row))
    lines = lines + heading.first + 1
    return Table(name, tuple(header), columns, lines, stamps, separator, units, titles, cut_line=cut_line)


def _rejoined(head: list[str]) -> list[str]:
    """A quoted cell may hold a line break. Its second line is left blank, so that the others keep their numbers."""
    lines = list(head)
    for at in range(len(lines) - 1):
        if lines[at].count('"') % 2 and lines[at + 1].count('"') % 2:
            lines[at : at + 2] = [f"{lines[at]} {lines[at + 1]}", ""]
    return lines


def _read_spaced(text: str, head: list[str], name: str) -> Table | None:
    for pattern in _SPACES if sum(map(len, head)) < 200_000 else ():
        lines = [re.sub(pattern, "\t", line) for line in head]
        rows = [split_line(line, "\t") for line in lines]
        heading = find_heading(rows)
        fits = heading and len(heading.names or rows[heading.first]) == max(map(len, rows[heading.first :]))
        if heading and fits and (heading.names or not heading.titles or pattern == _SPACES[-1]):
            return _read(re.sub(pattern, "\t", text), lines, "\t", name)
    return None


def _without_broken_end(body: str, separator: str) -> str:
    """A logger may be caught halfway through a line."""
    last = body.rfind("\n") + 1
    before = body[body.rfind("\n", 0, max(last - 1, 0)) + 1 : last]
    is_data = body[last : last + 1].isdigit() and before[:1].isdigit()
    return body[:last] if is_data and body.count(separator, last) < before.count(separator) else body


def _read_even(body: str, separator: str, width: int) -> Cells | None:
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


def _read_ragged(body: str, separator: str, width: int, name: str, lines_above: int) -> Cells:
    chunks: list[list[pa.Array]] = [[pa.array([], pa.string())] for _ in range(width)]
    lines: list[int] = []
    reader = csv.reader(io.StringIO(body), delimiter=separator, skipinitialspace=separator != "\t", strict=True)
    line = 0
    try:
        while True:
            rows = []
            for row in islice(reader, 20_000):
                if len(row) > width and "".join(row[width:]).strip() and any(form_of(each.strip()) for each in row[:9]):
                    raise InputError(
                        f"{name}, line {lines_above + line + 1}: {len(row)} cells stand under {width} columns. "
                        "If the numbers have commas, export with quotes or with semicolons between the columns."
                    )
                rows.append(row if len(row) >= width else row + [""] * (width - len(row)))
                lines.append(line)
                line = reader.line_num
            if not rows:
                return tuple(map(pa.concat_arrays, chunks)), np.array(lines, dtype=np.int64)
            for chunk, cells in zip(chunks, zip(*rows, strict=False), strict=False):
                chunk.append(pa.array(cells, pa.string()))
    except csv.Error:
        raise InputError(f"{name}, line {lines_above + line + 1}: a quotation mark is not closed. Mend it.") from None
