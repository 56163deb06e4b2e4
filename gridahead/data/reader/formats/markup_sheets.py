"""What portals often send under the name of xls: a web page with tables, or Excel's XML of 2003."""

import contextlib
import html
import re
from collections.abc import Iterator
from datetime import datetime

from gridahead.common.errors import InputError
from gridahead.data.reader.formats.markup import Fields, records
from gridahead.data.reader.limits import MAX_PARTS, MAX_SHEET_CELLS, MAX_UNPACKED_MB, check_size
from gridahead.data.reader.request import NoTableError
from gridahead.data.reader.workbook import Sheets, too_large
from gridahead.data.reader.workbook_process import cell_text

_TABLE_TAG = re.compile(r"(?i)<(/?)(table|tr|td|th)\b([^<>]*)>")
_UNSEEN = re.compile(r"(?is)<!--.*?(?:-->|\Z)|<(script|style)\b.*?(?:</\1>|\Z)")


def read_sheets(text: str, name: str) -> Sheets:
    if "<!ENTITY" in text or re.search(r"<(\w+:)?Workbook\b", text[:2000]):
        return _xml_sheets(text, name)
    if not _TABLE_TAG.search(text):
        raise NoTableError(
            f"{name} is XML or a web page, but not Green Button readings, ENTSO-E data or a table. "
            "Export the data as CSV."
        )
    return _html_sheets(_UNSEEN.sub("", text), name)


class _Grid:
    """A file's sheets, filled in reading order. Together they keep to the limits."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.room_cells, self.room_bytes, self.sheets = MAX_SHEET_CELLS, MAX_UNPACKED_MB * 10**6, 0
        self._clear()

    def _clear(self) -> None:
        self.lines: dict[int, str] = {}
        self.cells: list[str] = []
        self.row = self.width = 0
        self.spans: dict[int, tuple[int, str]] = {}
        """By column: the row at which a cell from above ends, and its text, which holds for each of its rows."""

    def put(self, text: str, *, column: int = 0, across: int = 1, down: int = 1) -> None:
        check_size(self.name, 1, max(column, len(self.cells)) + across)
        self._move_to(column)
        for each in [text, *[""] * (across - 1)]:
            if down > 1:
                self.spans[len(self.cells)] = (down - 1, each)
            self.cells.append(each)

    def _move_to(self, column: int) -> None:
        while len(self.cells) < column or len(self.cells) in self.spans:
            rows_left, text = self.spans.pop(len(self.cells), (1, ""))
            if rows_left > 1:
                self.spans[len(self.cells)] = (rows_left - 1, text)
            self.cells.append(text)

    def end_row(self, row: int = 0) -> None:
        self._move_to(0)
        self.row, self.width = max(self.row, row), max(self.width, len(self.cells), 1)
        self.lines[self.row] = "\t".join(self.cells)
        self.room_bytes -= len(self.lines[self.row])
        self.row, self.cells = self.row + 1, []
        if self.row * self.width > self.room_cells or self.room_bytes < 0:
            raise too_large(self.name)

    def end_sheet(self) -> Iterator[list[str]]:
        lines, height, width = self.lines, self.row, self.width
        self.room_cells, self.sheets = self.room_cells - height * width, self.sheets + 1
        if self.sheets > MAX_PARTS:
            raise InputError(f"{self.name} holds more tables than the limit of {MAX_PARTS:,}. Split it.")
        self._clear()
        rows = (lines.get(row, "").split("\t") for row in range(height))
        return (row + [""] * (width - len(row)) for row in rows)


def _html_sheets(text: str, name: str) -> Sheets:
    """End tags are optional in HTML, so a cell lasts until the next tag of a table."""
    grid, cell, is_open = _Grid(name), None, False
    for tag in _TABLE_TAG.finditer(text):
        if cell:
            words = re.sub(r"<[^<>]*>", "", re.sub(r"(?i)<br\b", " <", text[cell.end() : tag.start()]))
            spans = dict(re.findall(r"""(col|row)span\s*=\s*["']?([1-9]\d{0,8})""", cell[3].lower()))
            words = " ".join(html.unescape(words[:2000]).split())
            grid.put(cell_text(words), across=int(spans.get("col", 1)), down=int(spans.get("row", 1)))
        kind = tag[2].lower()
        cell = tag if kind in ("td", "th") and not tag[1] else None
        if kind in ("tr", "table") and grid.cells:
            grid.end_row()
        if kind == "table":
            is_open = not tag[1]
            if grid.lines:
                yield f"table {grid.sheets + 1}", grid.end_sheet()
    if is_open:
        raise InputError(f"{name} breaks off within a table. Download it again.")


def _xml_sheets(text: str, name: str) -> Sheets:
    grid = _Grid(name)
    for tag, fields in records(text, name, {"Worksheet", "Row", "Cell", "Comment"}):
        index, across, down = (_whole(fields.get(key, "")) for key in ("Index", "MergeAcross", "MergeDown"))
        if tag == "Cell":
            grid.put(_xml_cell(fields), column=index - 1, across=across + 1, down=down + 1)
        elif tag == "Row":
            grid.end_row(index - 1)
        elif tag == "Worksheet":
            rows = grid.end_sheet()
            if "Hidden" not in fields.get("Visible", ""):
                yield cell_text(fields.get("Name", "")), rows


def _whole(text: str) -> int:
    return int(text[:12]) if text.isdecimal() else 0


def _xml_cell(fields: Fields) -> str:
    text = fields.get("Data", "")
    with contextlib.suppress(ValueError):
        if fields.get("Type") == "DateTime":
            moment = datetime.fromisoformat(text)
            # A time of 24:00 is kept as the start of the calendar's first day.
            return cell_text(moment.date() if text.startswith("1900-01-01T00:00:00") else moment)
    return cell_text(text)
