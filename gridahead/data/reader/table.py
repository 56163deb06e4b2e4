"""Cells of text under named columns: what every file format is brought to."""

import difflib
import re
import unicodedata
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from gridahead.common.arrays import Bools
from gridahead.common.errors import InputError
from gridahead.data.reader.request import listed, quoted
from gridahead.data.reader.stamp_columns import StampColumns

PADDING = " \t\u00a0\u202f\u200b\u200e\u200f\ufeff'\"="
_CODE_PAGES = "cp1250 cp1251 cp1253 cp1254 cp1257 cp850 mac_roman cp932 gbk cp949 big5 cp874".split()


@dataclass(frozen=True)
class Table:
    name: str
    """The file, as messages name it."""
    header: tuple[str, ...]
    """A name for each column; all are empty if the file has no header."""
    columns: tuple[pa.Array, ...]
    lines: NDArray[np.int64]
    """Each row's line in the file."""
    stamps: StampColumns
    separator: str = ","
    units: tuple[str, ...] = ()
    """The row of units under the header, if there is one."""
    titles: tuple[tuple[str, ...], ...] = ()
    """The rows above the header."""
    part: str = ""
    """The sheet, or the file in an archive."""
    row_word: str = "line"
    cut_line: int | None = None
    """A last line that breaks off, and is not among the rows."""

    # What a known format says of itself.
    format: str = ""
    timezone: str | None = None
    end_stamped: frozenset[int] = frozenset()
    """The columns whose stamps end their intervals."""
    centred: bool = False
    on_change: bool = False
    """A row is written only when the value changes, so the value holds until the next."""

    worked_out: dict[object, Any] = field(default_factory=dict, init=False, repr=False, compare=False)
    """Results that several series of one file share."""

    def __len__(self) -> int:
        return len(self.lines)

    def cells(self, position: int) -> pa.Array:
        return pc.utf8_trim(self.columns[position], PADDING)

    def sample(self, position: int, rows: int = 200) -> list[str]:
        return [cell.strip(PADDING) for cell in self.columns[position][:rows].to_pylist()]

    def keeping(self, rows: Bools) -> "Table":
        if rows.all():
            return self
        return replace(self, columns=tuple(column.filter(rows) for column in self.columns), lines=self.lines[rows])

    def label(self, position: int) -> str:
        return quoted(self.header[position]) if self.header[position] else str(position + 1)

    def place(self, row: int) -> str:
        return f"{self.name}, {self.row_word} {self.lines[row]}"

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.place(row)}: {message}")

    def position(self, column: int | str, key: str = "column") -> int | None:
        """The position from 0 of a column that the setting `key` gives by name, or by position from 1."""
        if isinstance(column, int) and 1 <= column <= len(self.header):
            return column - 1
        wanted = str(column)
        with_units = [f"{name} {unit}" for name, unit in zip(self.header, self.units, strict=False)]
        without_units = [re.sub(r"[(\[][^(\[]*[)\]]$", "", name) for name in self.header]
        searches = [[name == wanted for name in self.header]]
        searches += [
            [plain_name(name) == plain_name(wanted) != "" for name in names]
            for names in (self.header, with_units, without_units, self.units)
        ]
        if not wanted.isascii():
            # A file in an unmarked code page garbles its names in a way that can be foretold.
            pages = ("cp1252", "latin-1", *_CODE_PAGES)
            garbled = {each for page in pages if b"?" not in (each := wanted.encode(page, "replace"))}
            searches += [[name.encode(page, "replace") in garbled for name in self.header] for page in pages]
        found = next((np.flatnonzero(search) for search in searches if any(search)), None)
        if found is not None and len(found) > 1:
            places = " or ".join(str(position + 1) for position in found[:12])
            raise InputError(f'{self.name}: several columns are named "{column}". Set `{key}` to {places}.')
        return None if found is None else int(found[0])

    def find(self, column: int | str, key: str = "column", choices: list[str] | None = None) -> int:
        if (position := self.position(column, key)) is not None:
            return position
        choices = choices or [name for name in self.header if name]
        if isinstance(column, int) or not choices:
            advice = f"Set `{key}` to a position from 1 to {len(self.header)}."
        elif nearest := difflib.get_close_matches(column[:200], [choice[:200] for choice in choices], n=1):
            advice = f'Did you mean "{nearest[0]}"?'
        else:
            advice = f"Set `{key}` to one of: {listed(choices)}."
        raise InputError(f'{self.name} has no column "{column}". {advice}')


def plain_name(name: str) -> str:
    """A column's name without its case, spaces and punctuation."""
    return re.sub(r"[\s_\-–()\[\]'\"\u200b\ufeff]+", "", unicodedata.normalize("NFKC", name).casefold())


def matches(cells: pa.Array, pattern: str) -> Bools:
    return as_mask(pc.match_substring_regex(cells, pattern, ignore_case=True))


def as_mask(flags: pa.Array) -> Bools:
    return np.array(flags.to_numpy(zero_copy_only=False), dtype=bool)


def as_text(values: Any) -> pa.Array:
    return pa.array(values).cast(pa.string())
