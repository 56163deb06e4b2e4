"""Where a table's data begins among a file's first rows, and which rows name its columns and their units."""

import re
from collections import Counter
from dataclasses import dataclass

from gridahead.data.reader.stamp_columns import TIME_WORDS, date_parts, form_of, says
from gridahead.data.reader.units import is_unit

Row = list[str]

_NUMBER = re.compile(r"\W{0,3}\d[\d.,' \u00a0\u202f]*([eE][-+]?\d+)?")
_DATE_PATTERN = re.compile(r"(?i)yy|hh:mm|^ts$|^utc$|^[(\[].*[)\]]$")


@dataclass(frozen=True)
class Heading:
    first: int
    """The first row of data, from 0."""
    names: Row
    units: Row
    titles: list[Row]


def find_heading(rows: list[Row]) -> Heading | None:
    for index, row in enumerate(rows[:-1]):
        if date_parts(row):
            return Heading(index + 1, row, [], rows[:index])
    # A title may have a date in words above stamps that are numbers.
    found = [_first_row(rows, ("text",))]
    if found[0][0] * 2 < sum(map(any, rows)):
        found.append(_first_row(rows, ("compact", "epoch", "serial")))
    votes, first, anchor = max(found, key=lambda each: each[0])
    if not votes:
        return None
    while first and _is_data(rows[first - 1], anchor):
        first -= 1
    while not any(rows[first]):
        first += 1
    return _heading(rows, first, anchor)


def _first_row(rows: list[Row], forms: tuple[str, ...]) -> tuple[int, int, int]:
    """How many rows have a stamp, the first of them that is data, and the stamps' column."""
    filled = [(index, row) for index, row in enumerate(rows) if any(row)]
    places = [
        next((at for at, cell in enumerate(row[:40]) if cell and form_of(cell) in forms), None)
        if len(row) > 1
        else None
        for _, row in filled
    ]
    votes = Counter(place for place in places if place is not None)
    if not votes:
        return 0, 0, 0
    anchor = votes.most_common(1)[0][0]
    dated = [position for position, place in enumerate(places) if place == anchor]
    width = len(filled[dated[len(dated) // 2]][1])

    def is_data(position: int) -> bool:
        """A title may hold a date too, but rarely a number beside it."""
        row = filled[position][1]
        has_value = any(_NUMBER.fullmatch(cell) for at, cell in enumerate(row) if at != anchor)
        return (has_value and (anchor == 0 or len(row) == width)) or places[position + 1 : position + 3] == [anchor] * 2

    return len(dated), filled[next(filter(is_data, dated), dated[-1])][0], anchor


def _is_data(row: Row, anchor: int) -> bool:
    """Whether a row above the first good one is blank, or is data with a fault that must be reported."""
    stamp = row[anchor] if anchor < len(row) else ""
    if not stamp:
        return not any(row) or (len(row) > 1 and all(_NUMBER.fullmatch(cell) for cell in row if cell))
    return len(row) > 1 and (stamp[0].isdigit() or form_of(stamp) is not None)


def _heading(rows: list[Row], first: int, anchor: int) -> Heading:
    """Of the rows that stand right above the data, the one with the most different names is the header."""
    above = [(index, row) for index, row in enumerate(rows[:first]) if any(row) and not _is_rule(row)]
    width = max(len(row) for row in rows[first : first + 20])
    block: list[tuple[int, Row]] = []
    for index, row in reversed(above):
        if len(row) <= max(1, anchor) or (block and (index != block[-1][0] - 1 or len(row) < len(block[0][1]))):
            break
        block.append((index, row))
        if says(row[anchor], TIME_WORDS) and not _DATE_PATTERN.search(row[anchor]):
            break
    if not block:
        return Heading(first, [], [], [row for _, row in above])
    units = next((row for _, row in block[:-1] if _holds_units(row, anchor)), [])
    index, names = max(
        ((index, row) for index, row in block if row is not units),
        key=lambda item: len({cell for cell in item[1][:width] if cell}),
    )
    return Heading(first, [names[0].lstrip("# "), *names[1:]], units, rows[:index])


def _is_rule(row: Row) -> bool:
    return bool(re.fullmatch(r"[-=+:_ ]{3,}", "".join(row))) or (row[0].startswith("#") and not any(row[1:]))


def _holds_units(row: Row, anchor: int) -> bool:
    cells = [cell for at, cell in enumerate(row) if at != anchor and cell.strip("-")]
    # With nothing over the stamps, the row is a second line of the header, and may say more than the unit.
    worded = [cell for cell in cells if not row[anchor] and re.search(r"(?i)[(\[/ ][km]?wh?\b", cell)]
    return bool(cells) and 2 * sum(is_unit(cell) or cell in worded for cell in cells) >= len(cells)
