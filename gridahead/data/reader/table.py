"""Cells of text under named columns: what every file format is brought to."""

import difflib
import re
import unicodedata
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from gridahead.errors import InputError

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Table:
    name: str
    """The file, as messages name it."""
    header: tuple[str, ...]
    """A name for each column; all are empty if the file has no header."""
    columns: tuple[pa.Array, ...]
    lines: NDArray[np.int64]
    """Each row's line in the file."""
    stamp_columns: tuple[int, ...]
    """The column of stamps, or the columns of dates and of times."""
    separator: str = ","
    units: tuple[str, ...] = ()
    """The row of units under the header, if there is one."""

    def __len__(self) -> int:
        return len(self.lines)

    def cells(self, position: int) -> pa.Array:
        return pc.utf8_trim(self.columns[position], " \t\u00a0\u202f'\"")

    def keeping(self, rows: Mask) -> "Table":
        if rows.all():
            return self
        return replace(self, columns=tuple(column.filter(rows) for column in self.columns), lines=self.lines[rows])

    def label(self, position: int) -> str:
        return f'"{self.header[position][:60]}"' if self.header[position] else str(position + 1)

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.name}, line {self.lines[row]}: {message}")

    def find(self, column: int | str, key: str = "column") -> int:
        """The position from 0 of a column that the setting `key` gives by name, or by position from 1."""
        if isinstance(column, int) and 1 <= column <= len(self.header):
            return column - 1
        for form in (str, plain_name):
            found = [position for position, name in enumerate(self.header) if form(name) == form(str(column))]
            if len(found) == 1:
                return found[0]
            if found:
                places = " or ".join(str(position + 1) for position in found)
                raise InputError(f'{self.name}: several columns are named "{column}". Set `{key}` to {places}.')
        if isinstance(column, int) or not any(self.header):
            advice = f"Set `{key}` to a position from 1 to {len(self.header)}."
        elif nearest := difflib.get_close_matches(column, self.header, n=1):
            advice = f'Did you mean "{nearest[0]}"?'
        else:
            advice = f"Set `{key}` to one of: {self.labels(list(range(len(self.header))))}."
        raise InputError(f'{self.name} has no column "{column}". {advice}')

    def labels(self, positions: list[int]) -> str:
        return ", ".join(self.label(position) for position in positions[:12]) + (", …" if len(positions) > 12 else "")


def plain_name(name: str) -> str:
    """A column's name without its case, spaces and punctuation."""
    return re.sub(r"[\s_\-()\[\]]+", "", unicodedata.normalize("NFKC", name).casefold())


def matches(cells: pa.Array, pattern: str) -> Mask:
    return as_mask(pc.match_substring_regex(cells, pattern, ignore_case=True))


def as_mask(flags: pa.Array) -> Mask:
    return np.asarray(flags.to_numpy(zero_copy_only=False), dtype=bool)
