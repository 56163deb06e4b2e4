"""A column of text as numbers, with either decimal mark."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridahead.common.arrays import Bools, Floats
from gridahead.data.reader.request import DoubtError
from gridahead.data.reader.table import Table, matches
from gridahead.site.values import LARGEST_NUMBER

_MISSING = r"^(|-+|–|—|\?|nan|#?n/?a|n/e|null|none|unavailable|unknown|missing|no ?data)$"
_PLAIN = r"^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$"
_MONEY = "[$€£¥₹]"
_UNIT = "[km]?wh?|w/m[2²]|°[cf]|%"
_SPACES = "[ \u00a0\u202f'’]"


@dataclass(frozen=True)
class Numbers:
    values: Floats
    """NaN where the cell has no number."""
    unreadable: Bools
    """Cells that are neither a number nor a usual way to say that there is none."""


def read_numbers(table: Table, position: int, decimal: str | None = None) -> Numbers:
    cells = _bare(table, position)
    if (decimal or _decimal_mark(table, position, cells)) == ".":
        try:
            cells[:1000].cast(pa.float64())  # failing on the whole column is slow
            return _within_range(cells.cast(pa.float64()).to_numpy(), np.zeros(len(cells), bool))
        except pa.ArrowInvalid:
            plain = _ungrouped(cells, ",", ".")
    elif not pc.any(pc.match_substring_regex(cells, r"[^-\d,]")).as_py():
        plain = pc.replace_substring(cells, ",", ".")
    else:
        plain = pc.replace_substring(pc.replace_substring(_ungrouped(cells, ".", ","), ".", "?"), ",", ".")
    valid = matches(plain, _PLAIN)
    values = pc.if_else(valid, plain, None).cast(pa.float64()).to_numpy(zero_copy_only=False)
    return _within_range(values, ~valid if valid.all() else ~valid & ~matches(cells, _MISSING))


def holds_numbers(table: Table, position: int) -> bool:
    pattern = rf"^[-+−]?{_MONEY}?-?[.,]?\d[\d.,'’ \x{{a0}}\x{{202f}}]*(e[-+]?\d+)?({_UNIT}|{_MONEY})?$"
    cells = table.cells(position)
    return bool(matches(cells[:1000], pattern).any() or matches(cells, pattern).any())


def unit_in_cells(table: Table, position: int) -> str:
    """The unit that stands after each number, as in `1.5 kW`."""
    found = (re.search(rf"(?i)\d\s?({_UNIT})$", cell) for cell in table.sample(position, 2000))
    return next((each[1] for each in found if each), "")


def _bare(table: Table, position: int) -> pa.Array:
    """Without a currency's sign, or the unit that every cell repeats."""
    cells = table.cells(position)
    if not pc.all(pc.string_is_ascii(cells)).as_py():
        cells = pc.utf8_normalize(cells, "NFKC")
    if not matches(cells[:2000], rf"{_MONEY}|\d\s?({_UNIT})$|\d-$|^\(").any():
        return cells
    unit = re.escape(unit_in_cells(table, position).replace("²", "2"))
    for pattern, bare in ((rf" ?{_MONEY} ?", ""), (rf"(\d) ?{unit}$", r"\1"), (r"^(.*\d)-$|^\((.*\d)\)$", r"-\1\2")):
        cells = pc.replace_substring_regex(cells, pattern, bare)
    return cells


def _within_range(values: Floats, unreadable: Bools) -> Numbers:
    huge = np.abs(values) > LARGEST_NUMBER
    # Loggers write these for "no value", far below anything that they measure.
    marks = np.isin(values, (-999, -999.9, -999.99, -9999, -9999.9, -99999))
    if marks.any() and not (values[~marks] < -300).any():
        values = np.where(marks, np.nan, values)
    return Numbers(np.where(huge, np.nan, values), unreadable | huge)


def _ungrouped(cells: pa.Array, group: str, decimal: str) -> pa.Array:
    cells = pc.replace_substring(cells, "−", "-")
    marks = f"(?:[{group}]|{_SPACES})"
    grouped = matches(cells, rf"^[-+]?[1-9]\d?\d?({marks}\d\d\d?)*{marks}\d\d\d([{decimal}]\d*)?$")
    return pc.if_else(grouped, pc.replace_substring_regex(cells, marks, ""), cells) if grouped.any() else cells


def _decimal_mark(table: Table, position: int, cells: pa.Array) -> str:
    """From the column's own numbers, or else from the other columns'. 1,234 alone could be either."""
    has_commas = pc.any(pc.match_substring(cells, ",")).as_py()
    if not has_commas and table.separator != ";":
        return "."
    doubtful = matches(cells, r"^[-+−]?[1-9]\d?\d?[.,]\d\d\d$")
    others = [table.columns[other][:2000] for other in range(len(table.header)) if other not in table.stamps]
    for evidence in ([cells[:2000]], [cells], others):
        points, commas = (sum(_votes(each, mark) for each in evidence) for mark in ".,")
        if points != commas:
            return "," if commas > points else "."
    if not doubtful.any():
        return "."
    row = int(np.argmax(doubtful))
    raise DoubtError(
        f'{table.place(row)}: the mark in "{cells[row]}" may be a decimal mark or set off thousands. '
        'Set `decimal: ","` or `decimal: "."`, or export without thousands separators.',
        "decimal",
        [",", "."],
    )


def _votes(cells: pa.Array, mark: str) -> int:
    """How many cells make sense only if `mark` is the decimal mark."""
    other = "," if mark == "." else "."
    group = f"(?:[{other}]|{_SPACES})"
    decimal = matches(cells, rf"^[-+−]?(\d*|\d{{1,3}}({group}\d\d\d)+)[{mark}]\d+(e[-+]?\d+)?$")
    could_group = matches(cells, rf"^[-+−]?[1-9]\d?\d?[{mark}]\d\d\d$")
    return int((decimal & ~could_group).sum() + matches(cells, rf"^[-+−]?\d{{1,3}}([{other}]\d\d\d){{2,}}$").sum())
