"""A file's bytes as tables. The content says which format it is, whatever the file is called."""

from dataclasses import replace

from gridahead.common.errors import InputError
from gridahead.data.reader import archives
from gridahead.data.reader.day_rows import as_row_per_interval
from gridahead.data.reader.delimited import read_delimited, read_rows
from gridahead.data.reader.formats import green_button, nem12, open_meteo
from gridahead.data.reader.formats.known_tables import recognised
from gridahead.data.reader.json_table import is_json, json_table, parse_json
from gridahead.data.reader.limits import MAX_UNPACKED_MB
from gridahead.data.reader.remarks import NoRowsError, NoTableError
from gridahead.data.reader.table import Table
from gridahead.data.reader.text import decode
from gridahead.data.reader.workbook import is_workbook, read_sheets

MAX_NESTED_ARCHIVES = 3
_NOT_DATA = (".pdf", ".png", ".jpg", ".xsl", ".xslt", ".xsd", ".html", ".htm", ".css", ".md", ".docx")


def read_tables(content: bytes, name: str, encoding: str | None = None) -> list[Table]:
    """One for a plain file; one for each sheet of a workbook or file of an archive that holds a table."""
    return [as_row_per_interval(recognised(table)) for table in _Opener(encoding).tables(content, name, 0)]


class _Opener:
    def __init__(self, encoding: str | None) -> None:
        self.encoding = encoding
        self.room_bytes = MAX_UNPACKED_MB * 10**6

    def tables(self, content: bytes, name: str, depth: int) -> list[Table]:
        if not content.startswith((*archives.ZIP, archives.GZIP)):
            return [_text_table(decode(content, name, self.encoding), name)]
        if depth >= MAX_NESTED_ARCHIVES:
            raise InputError(f"{name} is packed more than the limit of {MAX_NESTED_ARCHIVES} times. Unpack it.")
        members = archives.unpack(content, name, self.room_bytes)
        self.room_bytes -= sum(map(len, members.values()))
        if "" in members:
            return self.tables(members[""], name, depth + 1)
        if "mimetype" in members and "content.xml" in members:
            raise InputError(f"{name} is an OpenDocument file. Save it as xlsx or CSV.")
        tables: list[Table] = []
        faults: list[NoTableError] = []
        if is_workbook(members):
            for sheet, rows in read_sheets(content, members, name):
                try:
                    tables.append(replace(read_rows(rows, f"{name}, sheet {sheet}"), part=sheet, row_word="row"))
                except NoTableError as fault:
                    faults.append(fault)
        else:
            for member in sorted(member for member in members if not member.lower().endswith(_NOT_DATA)):
                try:
                    inner = self.tables(members[member], f"{name}, file {member[:100]}", depth + 1)
                    tables += [replace(table, part=f"{member} {table.part}".strip()) for table in inner]
                except NoTableError as fault:
                    if member.lower().endswith((".csv", ".tsv", ".xlsx")) and not isinstance(fault, NoRowsError):
                        raise
                    faults.append(fault)
        if not tables:
            raise faults[0] if faults else NoTableError(f"{name} holds no table. Check the file.")
        return tables


def _text_table(text: str, name: str) -> Table:
    if text[:1000].lstrip().startswith(("<?xml", "<!", "<feed", "<ns", "<atom", "<html", "<entry")):
        return green_button.read(text, name)
    if is_json(text):
        document = parse_json(text, name)
        return open_meteo.read_json(document, name) or json_table(document, name)
    if nem12.is_nem12(text):
        return nem12.read(text, name)
    return open_meteo.read_csv(text, name) or read_delimited(text, name)
