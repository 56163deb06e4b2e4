"""The same rows as each kind of workbook."""

import io
import struct
from datetime import date, datetime, time, timedelta

import xlsxwriter
import xlwt

from tests.data.reader.dialects import zipped

FORMS = {datetime: "dd/mm/yyyy hh:mm", date: "dd/mm/yy", time: "hh:mm", timedelta: "[h]:mm"}


def xlsx(rows):
    with xlsxwriter.Workbook(buffer := io.BytesIO(), {"in_memory": True}) as book:
        sheet = book.add_worksheet("Data")
        for row, column, cell in _cells(rows):
            sheet.write(row, column, cell, book.add_format({"num_format": FORMS.get(type(cell), "General")}))
    return buffer.getvalue()


def xls(rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for row, column, cell in _cells(rows):
        style = xlwt.easyxf(num_format_str=FORMS.get(type(cell), "General"))
        sheet.write(row, column, cell / timedelta(1) if isinstance(cell, timedelta) else cell, style)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def xlsb(rows):
    def record(kind, body=b""):
        return (bytes([kind]) if kind < 128 else bytes([kind % 128 + 128, kind // 128])) + bytes([len(body)]) + body

    def text(words):
        return struct.pack("<L", len(words)) + words.encode("utf-16-le")

    cells = b""
    for row, column, cell in _cells(rows):
        cells += record(0, struct.pack("<L", row) + bytes(21))
        style = {datetime: 1, date: 1, time: 1, timedelta: 2}.get(type(cell), 0)
        if isinstance(cell, date):
            cell = datetime.fromisoformat(cell.isoformat()) - datetime.fromisoformat("1899-12-30")
        cell = _since_midnight(cell) / timedelta(1) if style else cell
        kind, value = (6, text(cell)) if isinstance(cell, str) else (5, struct.pack("<d", cell))
        cells += record(kind, struct.pack("<LL", column, style) + value)
    styles = b"".join(record(47, struct.pack("<HH", 0, form) + bytes(12)) for form in (0, 22, 46))
    space = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    link = f'<Relationships><Relationship Id="a" Type="{space}/%s" Target="%s"/></Relationships>'
    members = {
        "_rels/.rels": link % ("officeDocument", "xl/workbook.bin"),
        "xl/_rels/workbook.bin.rels": link % ("worksheet", "worksheets/a.bin"),
        "xl/workbook.bin": record(156, bytes(8) + text("a") + text("Data")) + record(144) + record(132),
        "xl/styles.bin": record(617, struct.pack("<L", 3)) + styles,
        "xl/worksheets/a.bin": record(148, bytes(16)) + record(145) + cells + record(146),
    }
    return zipped(**members)


def _cells(rows):
    return [(row, column, cell) for row, cells in enumerate(rows) for column, cell in enumerate(cells) if cell != ""]


def _since_midnight(cell):
    return timedelta(hours=cell.hour, minutes=cell.minute) if isinstance(cell, time) else cell


def ods(rows, below=""):
    def typed(cell):
        if isinstance(cell, date):
            return f'office:value-type="date" office:date-value="{cell.isoformat()}"'
        if isinstance(cell, time | timedelta):
            hours, minutes = divmod(_since_midnight(cell) // timedelta(minutes=1), 60)
            return f'office:value-type="time" office:time-value="PT{hours:02}H{minutes:02}M00S"'
        if isinstance(cell, str):
            return cell and f'office:value-type="string" office:string-value="{cell}"'
        return f'office:value-type="float" office:value="{cell}"'

    lines = ["".join(f"<table:table-cell {typed(cell)}/>" for cell in row or [""]) for row in rows]
    table = "".join(f"<table:table-row>{line}</table:table-row>" for line in lines) + below
    spaces = " ".join(
        f'xmlns:{each}="urn:oasis:names:tc:opendocument:xmlns:{each}:1.0"' for each in ("office", "table")
    )
    content = (
        f"<office:document-content {spaces}><office:body><office:spreadsheet>"
        f'<table:table table:name="Data">{table}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    members = {"content.xml": content, "META-INF/manifest.xml": "<manifest/>"}
    return zipped(mimetype="application/vnd.oasis.opendocument.spreadsheet", **members)


def xml_2003(rows):
    def typed(cell):
        if isinstance(cell, time | timedelta):
            cell = datetime.fromisoformat("1899-12-31") + _since_midnight(cell)
        if isinstance(cell, date):
            return f'<Data ss:Type="DateTime">{cell:%Y-%m-%dT%H:%M:%S}.000</Data>'
        return f'<Data ss:Type="{"String" if isinstance(cell, str) else "Number"}">{cell}</Data>'

    lines = [
        "".join(f'<Cell ss:Index="{at}">{typed(cell)}</Cell>' for at, cell in enumerate(row, 1) if cell != "")
        for row in rows
    ]
    table = "".join(f'<Row ss:Index="{at}">{line}</Row>' for at, line in enumerate(lines, 1) if line)
    return (
        '<?xml version="1.0"?><Workbook xmlns:ss="urn:schemas-microsoft-com:office:spreadsheet">'
        f'<Worksheet ss:Name="Data"><Table>{table}</Table></Worksheet></Workbook>'
    ).encode()


def web_page(rows):
    def typed(cell):
        return f"{cell // timedelta(hours=1)}:00" if isinstance(cell, timedelta) else cell

    table = "".join("<TR>" + "".join(f"<td class=x><b>{typed(cell)}</b>&nbsp;" for cell in row or [""]) for row in rows)
    return f"<html><table><tr><td>Menu</td></tr></table><!-- <td> --><table>{table}</table></html>".encode()


KINDS = [xlsx, xlsb, xls, ods, xml_2003, web_page]
