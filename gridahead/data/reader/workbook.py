"""The sheets of an xlsx workbook as rows of text."""

import io
import re
from collections.abc import Iterator
from datetime import datetime, time, timedelta

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from gridahead.common.errors import InputError
from gridahead.data.reader.limits import MAX_SHEET_CELLS, MAX_UNPACKED_MB, check_size

_CHUNK = 1 << 20


def is_workbook(members: dict[str, bytes]) -> bool:
    return "xl/workbook.xml" in members


def read_sheets(content: bytes, members: dict[str, bytes], name: str) -> Iterator[tuple[str, list[list[str]]]]:
    """Each visible sheet's name and rows."""
    _check_limits(members, name)
    try:
        with CalamineWorkbook.from_filelike(io.BytesIO(content)) as workbook:
            for sheet in workbook.sheets_metadata:
                if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible:
                    rows = workbook.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
                    yield sheet.name, [[_text(cell) for cell in row] for row in rows]
    except BaseException as error:
        # A panic in the library's Rust is no Exception, and its class cannot be imported.
        if isinstance(error, CalamineError | ValueError | OverflowError) or type(error).__name__ == "PanicException":
            raise InputError(f"{name} is a damaged workbook. Save it again as xlsx or CSV.") from None
        raise


def _check_limits(members: dict[str, bytes], name: str) -> None:
    """The library lays a sheet out in full and copies shared text into every cell, so a tiny file can ask for much."""
    lengths = [len(entry) for entry in re.split(rb"<(?:\w+:)?si\b", members.get("xl/sharedStrings.xml", b""))[1:]]
    text_bytes = cells = 0
    for content in members.values():
        if b"sheetData" not in content:
            continue
        rows, columns = len(re.findall(rb"<(?:\w+:)?row\b", content)), 1
        for at in range(0, len(content), _CHUNK):
            chunk = content[at : at + _CHUNK + 100]
            found = re.findall(rb"""\sr\s*=\s*["']([A-Za-z]{0,9})(\d{1,12})["']\s?[^>/]*>""", chunk)
            rows = max([rows, *(int(row) for letters, row in found if letters)])
            columns = max([columns, *map(_column_number, {letters for letters, _ in found})])
            if max(lengths, default=0) > 200:
                shared = map(int, re.findall(rb"""t=["']s["'][^>]*>\s*<(?:\w+:)?v>(\d{1,9})""", chunk))
                text_bytes += sum(lengths[index] for index in shared if index < len(lengths))
        check_size(name, rows, columns, MAX_SHEET_CELLS)
        cells += rows * columns
    if cells > MAX_SHEET_CELLS or text_bytes > MAX_UNPACKED_MB * 1e6:
        raise InputError(f"{name} holds more than the limit of {MAX_SHEET_CELLS:,} cells or {MAX_UNPACKED_MB} MB.")


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters.upper())))


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    # Spreadsheets keep times as fractions of a day, which miss the second by a little.
    if isinstance(cell, datetime) and cell.year > 1904:
        return f"{cell + timedelta(seconds=0.5):%Y-%m-%d %H:%M:%S}"
    if isinstance(cell, time | datetime):
        cell = timedelta(hours=cell.hour, minutes=cell.minute, seconds=cell.second, microseconds=cell.microsecond)
    if isinstance(cell, timedelta):
        seconds = round(cell.total_seconds())
        return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    # A time of 24:00 is kept as the first day of the calendar.
    return "24:00:00" if str(cell) in ("1900-01-01", "1899-12-31") else str(cell)
