"""The sheets of an xlsx, xlsb, xls or ods workbook as rows of text."""

import io
import os
import re
import subprocess
import sys
from collections.abc import Iterable, Iterator

from gridahead.common.errors import InputError
from gridahead.data.reader import workbook_process
from gridahead.data.reader.limits import MAX_COLUMNS, MAX_SHEET_CELLS, MAX_UNPACKED_MB, MAX_WORKBOOK_S

XLS = b"\xd0\xcf\x11\xe0"
Sheets = Iterator[tuple[str, Iterable[list[str]]]]
"""Each visible sheet's name and rows."""

# The library takes 32 bytes for each cell of a sheet, full or empty, and more for those that the file spells out.
_BYTES_A_CELL, _BYTES_A_FILE_BYTE = 40, 5


def is_workbook(members: dict[str, bytes]) -> bool:
    is_ods = b"opendocument.spreadsheet" in members.get("mimetype", b"")
    return is_ods or "xl/workbook.xml" in members or "xl/workbook.bin" in members


def read_sheets(content: bytes, members: dict[str, bytes], name: str) -> Sheets:
    """`members` is what the workbook unpacks to, if it is packed."""
    if sum(part.count(b"</c>") for part in members.values()) > MAX_SHEET_CELLS:
        raise too_large(name)
    size_bytes = sum(map(len, members.values())) or len(content)
    memory_bytes = _BYTES_A_CELL * MAX_SHEET_CELLS + _BYTES_A_FILE_BYTE * size_bytes
    for sheet in _printed(content, name, memory_bytes).split(b"\f")[1:]:
        lines = (line[:-1].decode() for line in io.BytesIO(sheet))
        yield next(lines), (line.split("\t") for line in lines)


def _printed(content: bytes, name: str, memory_bytes: int) -> bytes:
    limits = (MAX_COLUMNS, MAX_SHEET_CELLS, MAX_UNPACKED_MB * 10**6, memory_bytes)
    try:
        done = subprocess.run(
            [sys.executable, "-P", workbook_process.__file__, *map(str, limits)],
            input=content,
            capture_output=True,
            timeout=MAX_WORKBOOK_S,
            check=False,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "RUST_BACKTRACE": "0"},
        )
    except subprocess.TimeoutExpired:
        raise InputError(f"{name} takes longer to open than the limit of {MAX_WORKBOOK_S} s. Save it as CSV.") from None
    if done.returncode == 0:
        return done.stdout
    if re.search(rb"MemoryError|memory allocation|capacity overflow|Error: .*(limit|maximum)", done.stderr[-2000:]):
        raise too_large(name)
    if b"PasswordError" in done.stderr:
        raise InputError(f"{name} has a password. Save it without one.")
    raise InputError(f"{name} is a damaged workbook, or another kind of document. Save it again as xlsx or CSV.")


def too_large(name: str) -> InputError:
    return InputError(
        f"{name} has more cells than the limit of {MAX_SHEET_CELLS:,}, over {MAX_COLUMNS:,} columns, "
        f"or over {MAX_UNPACKED_MB} MB of text. Delete stray cells far from the table, or split it into several files."
    )
