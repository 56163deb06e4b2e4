"""A program that prints a workbook's visible sheets: a form feed and the name, then each row as tabbed cells.

The library lays a sheet out in full and copies shared text into every cell, so a tiny file can ask for all memory, and
a refusal ends the process. So it runs apart from gridahead, and imports none of it, in order to start quickly.
"""

import contextlib
import io
import re
import sys
from datetime import datetime, time, timedelta

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

LONGEST_CELL = 1000
_ON_ONE_LINE = str.maketrans("\t\n\r\f", "    ")
_HALF_A_SECOND = timedelta(seconds=0.5)
_ODS_DURATION = re.compile(r"PT(\d{1,4})H(\d\d)M(\d\d(?:\.\d+)?)S")


def cell_text(cell: object) -> str:
    """A cell as a CSV file would hold it."""
    if isinstance(cell, str):
        if not (cell.startswith("PT") and (duration := _ODS_DURATION.fullmatch(cell))):
            return cell and cell[:LONGEST_CELL].translate(_ON_ONE_LINE)
        cell = timedelta(hours=int(duration[1]), minutes=int(duration[2]), seconds=float(duration[3]))
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    # Spreadsheets keep times as fractions of a day, which miss the second by a little.
    if isinstance(cell, datetime) and cell.year > 1904:
        return (cell + _HALF_A_SECOND if cell.year < 9999 else cell).isoformat(" ", "seconds")
    if isinstance(cell, time | datetime):
        cell = timedelta(hours=cell.hour, minutes=cell.minute, seconds=cell.second, microseconds=cell.microsecond)
    if isinstance(cell, timedelta):
        seconds = round(cell.total_seconds())
        return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    # A time of 24:00 is kept as the first day of the calendar.
    return "24:00:00" if str(cell) in ("1900-01-01", "1899-12-31") else str(cell)


def _print_sheets(content: bytes, most_columns: int, room_cells: int, room_bytes: int) -> None:
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    for about in workbook.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet or about.visible != SheetVisibleEnum.Visible:
            continue
        sheet = workbook.get_sheet_by_name(about.name)
        if sheet.start is None or sheet.end is None:
            continue
        room_cells -= (sheet.end[0] + 1) * (sheet.end[1] + 1)
        if room_cells < 0 or sheet.end[1] >= most_columns:
            raise MemoryError
        sys.stdout.buffer.write(f"\f{cell_text(about.name)}\n".encode())
        margin = "\t" * sheet.start[1]
        for row in sheet.iter_rows():
            room_bytes -= sys.stdout.buffer.write((margin + "\t".join(map(cell_text, row)) + "\n").encode())
            if room_bytes < 0:
                raise MemoryError
        del sheet


def _limit_memory(most_bytes: int) -> None:
    # Only Linux holds a process to this. Elsewhere a sheet is measured once it is laid out.
    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with contextlib.suppress(ValueError):  # a lower limit is in force already
            resource.setrlimit(resource.RLIMIT_DATA, (most_bytes, most_bytes))


if __name__ == "__main__":
    *limits, most_memory_bytes = map(int, sys.argv[1:])
    _limit_memory(most_memory_bytes)
    _print_sheets(sys.stdin.buffer.read(), *limits)
