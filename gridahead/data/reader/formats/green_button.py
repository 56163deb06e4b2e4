"""Green Button XML: an Atom feed whose entries link blocks of readings to their meter and their unit."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal

import numpy as np

from gridahead.common.errors import InputError
from gridahead.data.reader.formats.markup import Fields, records
from gridahead.data.reader.limits import MAX_DEPTH
from gridahead.data.reader.request import NoTableError
from gridahead.data.reader.stamp_columns import StampColumns
from gridahead.data.reader.table import Table, as_text

NAME = "Green Button"
_UNITS = {"72": "Wh", "38": "W", "73": "VArh", "71": "VAh", "169": "therm", "119": "ft3", "42": "m3", "128": "gal"}
_DIRECTIONS = {"1": "delivered", "19": "received", "4": "net"}


@dataclass
class _Entry:
    links: dict[str, list[str]] = field(default_factory=dict)
    reading_type: Fields | None = None
    readings: list[Fields] = field(default_factory=list)

    @property
    def address(self) -> str:
        return self.links.get("self", [""])[0]


def read(text: str, name: str) -> Table:
    entries = _entries(text, name)
    try:
        rows = [row for block, about in _blocks(entries, name) for row in _rows(block, about)]
    except (KeyError, ValueError, ArithmeticError):
        raise InputError(f"{name} has a reading without its time or its value. Download it again.") from None
    if not rows:
        raise NoTableError(f"{name} holds no Green Button readings. Export the data as CSV.")
    offset = re.search(r"tzOffset>(-?\d{1,5})<", text)
    minutes = int(offset[1]) // 60 if offset and abs(int(offset[1])) <= 14 * 3600 else 0
    return Table(
        name,
        ("start", "end", "meter", "channel", "unit", "value"),
        tuple(as_text(column) for column in zip(*rows, strict=True)),
        np.arange(len(rows)) + 1,
        StampColumns((0,), "epoch", end=1),
        row_word="reading",
        format=NAME,
        timezone=f"UTC{'-' if minutes < 0 else '+'}{abs(minutes) // 60:02}:{abs(minutes) % 60:02}",
    )


def _entries(text: str, name: str) -> list[_Entry]:
    entries = [_Entry()]
    for tag, fields in records(text, name, {"link", "ReadingType", "IntervalReading", "entry"}):
        if tag == "link":
            entries[-1].links.setdefault(fields.get("rel", ""), []).append(fields.get("href", "").rstrip("/"))
        elif tag == "ReadingType":
            entries[-1].reading_type = fields
        elif tag == "IntervalReading":
            entries[-1].readings.append(fields)
        else:
            entries.append(_Entry())
    return entries


def _blocks(entries: list[_Entry], name: str) -> Iterator[tuple[_Entry, Fields]]:
    """Each entry with readings, and its reading type: the one that its owner links to, or the file's only one."""
    types = [entry for entry in entries if entry.reading_type is not None]
    by_address = {entry.address: entry for entry in types}
    by_owner: dict[str, list[_Entry]] = {}
    for entry in entries:
        related = entry.links.get("related", [])
        if linked := [by_address[link] for link in dict.fromkeys(related) if link in by_address]:
            by_owner |= dict.fromkeys([entry.address, *related], linked)
    for block in (entry for entry in entries if entry.readings):
        steps = block.address.split("/", MAX_DEPTH)
        owners = [*block.links.get("up", []), *("/".join(steps[:count]) for count in range(len(steps) - 1, 0, -1))]
        fitting = next((by_owner[owner] for owner in owners if owner in by_owner), types)
        if len(fitting) != 1:
            raise InputError(f"{name} does not say which unit its readings have. Download it again, or as CSV.")
        yield block, fitting[0].reading_type or {}


def _rows(block: _Entry, about: Fields) -> list[tuple[str, ...]]:
    meter = re.search(r"UsagePoint/([^/]{1,100})", block.address)
    channel = _DIRECTIONS.get(direction := about.get("flowDirection", "1"), f"direction {direction[:9]}")
    unit = _UNITS.get(about.get("uom", "72"), "other")
    power = int(about.get("powerOfTenMultiplier") or 0)
    rows: list[tuple[str, ...]] = []
    for reading in block.readings:
        start_s = int(reading["start"])
        end_s = start_s + int(reading.get("duration") or about["intervalLength"])
        value = str(Decimal(reading["value"]).scaleb(power)) if reading.get("value") else ""
        # Some utilities add daily or monthly totals as a second series.
        kind = channel if end_s - start_s <= 3600 else f"totals {channel}"
        rows.append((str(start_s), str(end_s), f"meter {meter[1] if meter else 1}", kind, unit, value))
    return rows
