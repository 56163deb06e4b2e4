"""Writes a series of power in any of the forms that exports come in."""

import csv
import gzip
import io
import json
import zipfile
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import xlsxwriter
from hypothesis import strategies as st

DATES = ["%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d-%m-%y", "%d %b %Y", "%B %d, %Y", "%a %d-%b-%y"]
TIMES = ["%H:%M", "%H:%M:%S", "%H:%M:%S.%f", "%I:%M %p"]
STAMPS = ["one cell", "two cells", "range", "from and to", "24:00", "offset", "epoch", "millis", "serial", "periods"]
KW_PER_UNIT = {"kW": 1, "W": 0.001, "MW": 1000, "kWh": 1, "Wh": 0.001}


@dataclass
class Dialect:
    container: str
    encoding: str
    separator: str
    decimal: str
    line_end: str
    quoting: int
    packing: str
    stamp: str
    date: str
    time: str
    ends: bool
    layout: str
    unit: str
    heading: str
    newest_first: bool
    titled: bool
    totalled: bool
    padded: bool
    upper_case: bool


DIALECTS = st.builds(
    Dialect,
    container=st.sampled_from(["text", "text", "text", "xlsx", "json"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    separator=st.sampled_from(",;\t|"),
    decimal=st.sampled_from(".,"),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    packing=st.sampled_from(["", "", "zip", "gzip"]),
    stamp=st.sampled_from(STAMPS),
    date=st.sampled_from(DATES),
    time=st.sampled_from(TIMES),
    layout=st.sampled_from(["rows", "rows", "long", "days", "counter"]),
    unit=st.sampled_from(list(KW_PER_UNIT)),
    heading=st.sampled_from(["with unit", "unit row", "bare", "none"]),
)


def write(series, step, dialect):
    """The file's bytes, and the settings that its content cannot supply."""
    d, settings = dialect, {"timezone": str(series.index.tz)}
    unit = "kWh" if d.layout == "counter" and "h" not in d.unit else d.unit
    values = series.to_numpy() / KW_PER_UNIT[unit] * (step / timedelta(hours=1) if "h" in unit else 1)
    starts, heading = list(series.index), d.heading if d.container != "json" and d.layout != "days" else "bare"
    stamp = d.stamp
    if heading == "none" and (stamp in ("from and to", "periods") or d.layout == "long"):
        heading = "bare"
    if d.layout == "counter":
        values, starts = 5000 + np.r_[0, values.cumsum()], [*starts, starts[-1] + step]
        stamp = "one cell" if stamp in ("range", "from and to", "periods", "24:00") else stamp
    elif stamp == "24:00" or (d.ends and stamp not in ("range", "from and to", "periods")):
        starts, settings["stamps"] = [start + step for start in starts], "end"
    values = values.round(9).tolist()
    if d.layout == "days":
        names, rows = _days(series.index, values, d)
        settings.pop("stamps", None)
    else:
        names = list(_stamp(starts[0], step, stamp, d))
        rows = [[*_stamp(start, step, stamp, d).values(), value] for start, value in zip(starts, values, strict=True)]
        if d.layout == "long":
            names, settings["column"] = [*names, "Register"], "Import"
            rows = [[*row[:-1], name, row[-1] * k] for row in rows for name, k in (("Export", 2), ("Import", 1))]
        names = [*names, f"Zähler ({unit})" if heading == "with unit" else "Zähler"]
    if heading in ("bare", "none"):
        settings["unit"] = unit
    rows = rows[::-1] if d.newest_first else rows
    names = [name.upper() for name in names] if d.upper_case else names
    return _packed(_contained(names, rows, heading, unit, d), d.packing), settings


def _stamp(start, step, kind, d):
    end, both = start + step, f"{d.date} {d.time}"
    if kind == "24:00" and (start.hour, start.minute) == (0, 0):
        return {"Time": f"{start.date() - timedelta(days=1):{d.date}} 24:00"}
    return {
        "two cells": lambda: {"Date": f"{start:{d.date}}", "Time": f"{start:{d.time}}"},
        "range": lambda: {"Interval": f"{start:{both}} - {end:{both}}"},
        "from and to": lambda: {"From": f"{start:{both}}", "To": f"{end:{both}}"},
        "offset": lambda: {"Time": start.isoformat()},
        "epoch": lambda: {"Time": int(start.timestamp())},
        "millis": lambda: {"Time": int(start.timestamp()) * 1000},
        "serial": lambda: {"Time": (start.tz_localize(None) - datetime.fromisoformat("1899-12-30")) / timedelta(1)},
        "periods": lambda: {"Date": f"{start:{d.date}}", "Period": (start - start.normalize()) // step + 1},
    }.get(kind, lambda: {"Time": f"{start:{both}}"})()


def _days(starts, values, d):
    days = {}
    for start, value in zip(starts, values, strict=True):
        days.setdefault(f"{start:{d.date}}", []).append(value)
    width = max(map(len, days.values()))
    rows = [[day, *held, *[""] * (width - len(held))] for day, held in days.items()]
    return ["Date", *(f"P{number + 1}" for number in range(width))], rows


def _contained(names, rows, heading, unit, d):
    if d.container == "json":
        columns = dict(zip(names, map(list, zip(*rows, strict=True)), strict=True))
        records = [dict(zip(names, row, strict=True)) for row in rows]
        return json.dumps(columns if d.padded else {"status": "ok", "data": records} if d.titled else records).encode()
    head = {"none": [], "unit row": [names, [""] * (len(names) - 1) + [unit]]}.get(heading, [names])
    titles = [["Load profile"], ["Exported", "2025-11-30 10:00"], []] if d.titled and head else []
    rows = [*titles, *head, *rows, *([[], ["Total", *[""] * (len(names) - 2), 12.5]] if d.totalled else [])]
    rows = [["", *row, ""] for row in rows] if d.padded and head else rows
    if d.container == "xlsx":
        with xlsxwriter.Workbook(buffer := io.BytesIO(), {"in_memory": True}) as workbook:
            sheet = workbook.add_worksheet()
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
        return buffer.getvalue()
    typed = [[repr(cell).replace(".", d.decimal) if isinstance(cell, float) else cell for cell in row] for row in rows]
    csv.writer(text := io.StringIO(), delimiter=d.separator, lineterminator=d.line_end, quoting=d.quoting).writerows(
        typed
    )
    return text.getvalue().encode(d.encoding)


def zipped(**members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def _packed(content, packing):
    return zipped(export=content) if packing == "zip" else gzip.compress(content, mtime=0) if packing else content
