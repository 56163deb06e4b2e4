"""Open-Meteo's JSON and CSV. One UTC offset covers a whole reply, even across a clock change."""

import re
from dataclasses import replace
from typing import Any

import pyarrow.compute as pc

from gridahead.common.errors import InputError
from gridahead.data.reader.delimited import read_delimited, split_line
from gridahead.data.reader.json_table import json_table
from gridahead.data.reader.table import Table

NAME = "Open-Meteo"
# These are means or sums over the time before their stamps. The others hold at their stamps.
_OF_THE_TIME_BEFORE = r"(?!.*instant).*(radiation|irradiance|precipitation|rain|showers|snowfall|gusts|sunshine)"


def read_json(document: Any, name: str) -> Table | None:
    if isinstance(document, list) and len(document) == 1:
        document = document[0]
    if not isinstance(document, dict):
        return None
    if document.get("error") is True:
        raise InputError(f"{name} is an error message, not data: {str(document.get('reason'))[:200]}. Fetch it again.")
    block = next((key for key in ("hourly", "minutely_15", "daily") if isinstance(document.get(key), dict)), None)
    if block is None or "utc_offset_seconds" not in document:
        return None
    table, units = json_table(document[block], name), document.get(f"{block}_units")
    table = replace(
        table, units=tuple(str(units.get(key, "")) for key in table.header) if isinstance(units, dict) else ()
    )
    return _on_its_clock(table, str(document["utc_offset_seconds"]).removesuffix(".0"))


def read_csv(text: str, name: str) -> Table | None:
    """Two rows on the place, then a table for each step that was asked for, with blank lines between them."""
    if not (opening := re.match(r'(?i)(?:location_id.)?"?latitude"?([,;\t]).*utc_offset_seconds.*\n.*\n', text[:1000])):
        return None
    about = dict(zip(*(split_line(line.lower(), opening[1]) for line in opening[0].split("\n")[:2]), strict=False))
    starts = [found.start() for found in re.finditer(r'(?im)^(?:location_id.)?"?time"?[,;\t]', text)][:4]
    spans = list(zip(starts, [*starts[1:], len(text)], strict=False))
    start, end = max(spans, key=lambda span: text.count("\n", *span), default=(0, 0))
    table = read_delimited("\n" * text.count("\n", 0, start) + text[start:end], name)
    return _on_its_clock(table, about.get("utc_offset_seconds", ""))


def _on_its_clock(table: Table, offset: str) -> Table:
    if not re.fullmatch(r"-?\d{1,5}", offset) or abs(int(offset)) > 14 * 3600:
        raise InputError(f'{table.name}: utc_offset_seconds is "{offset[:20]}", which is no offset. Fetch it again.')
    minutes = abs(int(offset)) // 60
    lead = f"{'-' if int(offset) < 0 else '+'}{minutes // 60:02}:{minutes % 60:02}"
    columns, position = list(table.columns), table.stamps.date[0]
    columns[position] = pc.replace_substring_regex(table.cells(position), r"^(.*\d:\d\d)$", rf"\1{lead}")
    ending = frozenset(at for at, name in enumerate(table.header) if re.match(_OF_THE_TIME_BEFORE, name.lower()))
    return replace(table, columns=tuple(columns), format=NAME, timezone=f"UTC{lead}", end_stamped=ending)
