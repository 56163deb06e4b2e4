"""A logger's file grows by a day each night. Only its end is read, if that agrees with what is stored."""

import hashlib
from dataclasses import replace

import numpy as np

from gridahead.common.errors import InputError
from gridahead.data.reader.files import read_tables
from gridahead.data.reader.formats import nem12, open_meteo
from gridahead.data.reader.request import Found, Remarks, Request
from gridahead.data.reader.source import read_source
from gridahead.data.reader.table import Table
from gridahead.data.readings import Readings
from gridahead.data.store import FileRecord

SMALLEST_WORTH_IT_BYTES = 1_000_000
OVERLAP_BYTES = 100_000


def grown_end(content: bytes, name: str, before: FileRecord, encoding: str | None) -> Table | None:
    """The header with the last of the old rows and all the new; None unless the file has only been added to."""
    if not SMALLEST_WORTH_IT_BYTES <= before.size < len(content) or b"\0" in content[:1000]:
        return None
    if hashlib.sha256(memoryview(content)[: before.size]).hexdigest() != before.sha256:
        return None
    opening = content[: content.rfind(b"\n", 0, OVERLAP_BYTES) + 1]
    resume = content.find(b"\n", before.size - OVERLAP_BYTES) + 1
    try:
        whole = read_tables(opening, name, encoding)[0]
        if whole.row_word != "line" or whole.format in (nem12.NAME, open_meteo.NAME) or not len(whole):
            return None
        above = opening.split(b"\n")[: whole.lines[0] - 1]
        end = read_tables(b"\n".join([*above, content[resume:]]), name, encoding)[0]
    except InputError:
        return None
    passed_over = content.count(b"\n", 0, resume) - len(above)
    return replace(end, lines=end.lines + passed_over, cut_line=end.cut_line and end.cut_line + passed_over)


def read_grown(end: Table, before: FileRecord, stored: Readings, request: Request, remarks: Remarks) -> Found | None:
    """All that the file now holds. None if its end reads otherwise than before, as when a new row mends an old one."""
    held, said = stored[stored.origin == before.origin], Remarks()
    try:
        found = read_source([end], replace(request, habits=before.habits), said)
    except InputError:
        return None
    if not len(held) or held.issued_s.any() or found.habits != before.habits:
        return None
    # The last reading may have been cut short by the file's end, so it is taken anew.
    new = found.readings[found.readings.start_s >= held.start_s[-1]]
    again = found.readings.starting_before(held.start_s[-1])
    again = again[~np.isnan(again.value)]
    known = held[-len(again) - 1 : -1]
    if not len(again) or not all(map(np.array_equal, again.arrays()[:3], known.arrays()[:3])):
        return None
    remarks.assumed += said.assumed
    remarks.warnings += said.warnings
    counts = zip(before.counts, found.counts, strict=False)
    return replace(
        found,
        readings=Readings.joined([held[:-1], new]),
        counts=tuple(replace(old, last_s=now.last_s, last=now.last) for old, now in counts),
    )
