"""A file's bytes as tables. The content says which format it is, whatever the file is called."""

import gzip
import io
import lzma
import zipfile
import zlib
from dataclasses import replace
from pathlib import PurePosixPath

from gridahead.common.errors import InputError
from gridahead.data.reader.blocks import as_blocks
from gridahead.data.reader.day_rows import as_row_per_interval
from gridahead.data.reader.delimited import read_delimited, read_rows
from gridahead.data.reader.formats import entsoe, green_button, markup, markup_sheets, nem12, open_meteo
from gridahead.data.reader.formats.known_tables import recognised
from gridahead.data.reader.json_table import is_json, json_table, parse_json
from gridahead.data.reader.limits import MAX_PARTS, MAX_UNPACKED_MB
from gridahead.data.reader.request import NoRowsError, NoTableError
from gridahead.data.reader.table import Table
from gridahead.data.reader.text import decode
from gridahead.data.reader.workbook import XLS, Sheets, is_workbook, read_sheets

MAX_NESTED_ARCHIVES = 3
_NOT_DATA = (".pdf", ".png", ".jpg", ".xsl", ".xslt", ".xsd", ".html", ".htm", ".css", ".md", ".docx", ".doc", ".db")
_DATA = (".csv", ".tsv", ".xlsx", ".xlsb", ".xls", ".ods")
ZIP, GZIP = (b"PK\x03\x04", b"PK\x05\x06"), b"\x1f\x8b"
_DAMAGED = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError, NotImplementedError)


def read_tables(content: bytes, name: str, encoding: str | None = None) -> list[Table]:
    """One for a plain file; one for each sheet of a workbook or file of an archive that holds a table."""
    blocks = [block for table in _Opener(encoding).tables(content, name, 0) for block in as_blocks(table)]
    return [as_row_per_interval(recognised(block)) for block in blocks]


class _Opener:
    def __init__(self, encoding: str | None) -> None:
        self.encoding = encoding
        self.room_bytes = MAX_UNPACKED_MB * 10**6
        self.table_bytes = 0

    def tables(self, content: bytes, name: str, depth: int) -> list[Table]:
        if content.startswith(XLS):
            return self._sheet_tables(read_sheets(content, {}, name), name)
        if not content.startswith((*ZIP, GZIP)):
            return self._text_tables(decode(content, name, self.encoding), name)
        if depth >= MAX_NESTED_ARCHIVES:
            raise InputError(f"{name} is packed more than the limit of {MAX_NESTED_ARCHIVES} times. Unpack it.")
        members = unpack(content, name, self.room_bytes)
        self.room_bytes -= sum(map(len, members.values()))
        if "" in members:
            return self.tables(members[""], name, depth + 1)
        if is_workbook(members):
            return self._sheet_tables(read_sheets(content, members, name), name)
        tables: list[Table] = []
        faults: list[NoTableError] = []
        for member in sorted(member for member in members if not member.lower().endswith(_NOT_DATA)):
            try:
                inner = self.tables(members[member], f"{name}, file {member[:100]}", depth + 1)
                tables += [replace(table, part=f"{member} {table.part}".strip()) for table in inner]
            except NoTableError as fault:
                if member.lower().endswith(_DATA) and not isinstance(fault, NoRowsError):
                    raise
                faults.append(fault)
        return _some(tables, faults, name)

    def _text_tables(self, text: str, name: str) -> list[Table]:
        if markup.is_markup(text):
            if entsoe.is_entsoe(text):
                return self._counted(entsoe.read(text, name), name)
            if "IntervalReading" in text:
                return [green_button.read(text, name)]
            return self._sheet_tables(markup_sheets.read_sheets(text, name), name)
        if is_json(text):
            document = parse_json(text, name)
            return [open_meteo.read_json(document, name) or json_table(document, name)]
        if nem12.is_nem12(text):
            return [nem12.read(text, name)]
        return [open_meteo.read_csv(text, name) or read_delimited(text, name)]

    def _sheet_tables(self, sheets: Sheets, name: str) -> list[Table]:
        tables: list[Table] = []
        faults: list[NoTableError] = []
        for sheet, rows in sheets:
            try:
                tables.append(replace(read_rows(rows, f"{name}, sheet {sheet}"), part=sheet, row_word="row"))
            except NoTableError as fault:
                faults.append(fault)
        return self._counted(_some(tables, faults, name), name)

    def _counted(self, tables: list[Table], name: str) -> list[Table]:
        """These formats can say "repeat", so that an archive of small files could hold any number of cells."""
        self.table_bytes += sum(column.nbytes for table in tables for column in table.columns)
        if self.table_bytes > 2 * MAX_UNPACKED_MB * 10**6:
            raise _too_large(name)
        return tables


def _some(tables: list[Table], faults: list[NoTableError], name: str) -> list[Table]:
    if not tables:
        raise faults[0] if faults else NoTableError(f"{name} holds no table. Check the file.")
    return tables


def unpack(content: bytes, name: str, room_bytes: int) -> dict[str, bytes]:
    """By their names. Nothing is written to disk, so no name can lead anywhere."""
    try:
        if content.startswith(GZIP):
            return {"": _gunzip(content, name, room_bytes)}
        if content.count(b"PK\x01\x02") > MAX_PARTS:
            raise InputError(f"{name} holds more files than the limit of {MAX_PARTS:,}. Split it.")
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = [member for member in archive.infolist() if not member.is_dir() and not _is_litter(member)]
            if sum(member.file_size for member in members) > room_bytes:
                raise _too_large(name)
            if any(member.flag_bits & 1 for member in members):
                raise InputError(f"{name} has a password. Unpack it, and give the files in it.")
            # Only these are unpacked piece by piece, so that a false size cannot fill the memory.
            if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
                raise InputError(f"{name} is packed in an unusual way. Unpack it, and give the files in it.")
            return {member.filename: archive.open(member).read(member.file_size + 1) for member in members}
    except _DAMAGED:
        raise InputError(f"{name} is a damaged archive or workbook. Download or save it again.") from None


def _gunzip(content: bytes, name: str, room_bytes: int) -> bytes:
    with gzip.GzipFile(fileobj=io.BytesIO(content)) as file:
        # Its size is known only by unpacking it, so that is first done without keeping anything.
        while file.read(1 << 20):
            if file.tell() > room_bytes:
                raise _too_large(name)
        file.seek(0)
        return file.read()


def _is_litter(member: zipfile.ZipInfo) -> bool:
    return member.filename.startswith("__MACOSX") or PurePosixPath(member.filename).name.startswith((".D", "._", "~$"))


def _too_large(name: str) -> InputError:
    return InputError(f"{name} unpacks to more than the limit of {MAX_UNPACKED_MB} MB. Split it into several files.")
