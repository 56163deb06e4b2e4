import contextlib
import io
import struct
import sys
import zipfile
from datetime import date, datetime, time, timedelta

import pandas as pd
import pytest

from gridahead import InputError
from tests.data.reader.dialects import zipped
from tests.data.reader.workbooks import KINDS, ods, web_page, xls, xlsx, xml_2003

DAY, NEXT = date(2024, 2, 21), date(2024, 2, 22)
STAMPS = [datetime.combine(DAY, time(22)), datetime.combine(DAY, time(23)), datetime.combine(NEXT, time(0))]
KW = [1.125, 0, -1234.5]
LAYOUTS = {
    "stamps": [["time", "kW"], *zip(STAMPS, KW, strict=True)],
    "dates and times": [
        ["Load profile"],
        [],
        ["", "Date", "Time", "kW"],
        *(["", stamp.date(), stamp.time(), kw] for stamp, kw in zip(STAMPS, KW, strict=True)),
    ],
    "24:00": [["Date", "Time", "kW"], *([DAY, timedelta(hours=22 + n), kw] for n, kw in enumerate(KW))],
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_workbook_gives_the_same_series(read, kind, layout):
    content = kind(LAYOUTS[layout])
    values = read(zipped(**{"export.xls": content}) if layout == "stamps" else content, stamps="start").values
    assert values.index.tolist() == [pd.Timestamp(stamp, tz="UTC") for stamp in STAMPS]
    assert values.tolist() == KW


@pytest.mark.parametrize("kind", [xls, ods, xml_2003])
def test_a_fault_is_named_by_its_sheet_and_row(read, kind):
    with pytest.raises(InputError, match='sheet Data, row 7: "2024-02-31 01:00" is not a date'):
        read(kind([*LAYOUTS["dates and times"], ["", "2024-02-31", "01:00", 1]]))


def test_a_date_that_spans_rows_of_a_web_page_holds_for_each(read):
    page = (
        "<table><tr><th colspan=3>Load<tr><th>Date<th>Time<th>Power<br>kW"
        '<tr><td rowspan="3">2024-02-21<td>13:00<td>1<tr><td>14:00<td>2<tr><td>15:00<td>3</table>'
    )
    assert read(page).values.tolist() == [1, 2, 3]


def repeated(rows, columns, cell='office:value-type="float" office:value="1"'):
    return (
        f'<table:table-row table:number-rows-repeated="{rows}">'
        f'<table:table-cell table:number-columns-repeated="{columns}" {cell}/></table:table-row>'
    )


def test_the_empty_rest_of_an_ods_sheet_counts_for_nothing(read):
    assert read(ods(LAYOUTS["stamps"], repeated(1_048_000, 16384, ""))).values.tolist() == KW


def xlsx_with(rows):
    with zipfile.ZipFile(io.BytesIO(xlsx([["x" * 30_000]]))) as archive:
        members = {member: archive.read(member) for member in archive.namelist()}
    return zipped(**members | {"xl/worksheets/sheet1.xml": f"<worksheet><sheetData>{rows}</sheetData></worksheet>"})


def xls_of_false_size():
    content = xls(LAYOUTS["stamps"])
    size = struct.pack("<HHLLHH", 0x200, 14, 0, 4, 0, 2)
    assert size in content
    return content.replace(size, struct.pack("<HHLLHH", 0x200, 14, 0, 2**31, 0, 250))


ONE = "<c><v>1</v></c>"
HUGE = {
    "xlsx without addresses": lambda: xlsx_with(f"<row>{ONE * 1900}</row>" + f"<row>{ONE}</row>" * 20_000),
    "xlsx with a far cell": lambda: xlsx_with(f'<row>{ONE}<c r="XFD1048576"><v>1</v></c></row>'),
    "xlsx with only a far cell": lambda: xlsx_with('<row><c r="ZZ1048576"><v>1</v></c></row>'),
    "xlsx with shared text": lambda: xlsx_with('<row><c t="s"><v>0</v></c></row>' * 50_000),
    "xls with a far cell": lambda: xls([[1], *[[]] * 65_000, [*[""] * 255, 1]]),
    "ods with repeats": lambda: ods([], repeated(90_000, 1000)),
    "ods with a far cell": lambda: ods([[1]], repeated(1_000_000, 1, "") + repeated(1, 50)),
    "XML with a far cell": lambda: xml_2003([[1, 2]]).replace(b'Row ss:Index="1"', b'Row ss:Index="9000000"'),
    "a page with spans": lambda: web_page([[1]] * 6000).replace(b"class=x", b"colspan=1900", 1),
}


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux limits a process's memory")
@pytest.mark.parametrize("name", HUGE)
def test_a_small_workbook_of_too_many_cells_is_refused(read, name):
    with pytest.raises(InputError, match="more cells than the limit of 10,000,000"):
        read(HUGE[name]())


def test_an_xls_that_claims_a_false_size_does_not_end_the_program(read):
    with contextlib.suppress(InputError):
        assert read(xls_of_false_size()).values.tolist() == KW


@pytest.mark.parametrize(
    ("kind", "words"), [(xls, "damaged workbook"), (xml_2003, "not valid XML"), (web_page, "breaks off")]
)
def test_a_workbook_that_breaks_off_is_refused(read, kind, words):
    content = kind(LAYOUTS["stamps"])
    with pytest.raises(InputError, match=words):
        read(content[: len(content) // 2])
