"""How what is read from a file changes what is stored. Of a file that has only grown, only the end is read."""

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


def without_files(stored: Readings, origins: list[int]) -> Readings:
    return stored[~np.isin(stored.origin, origins)]


def outliving(stored: Readings, origin: int, first_s: int | None, new: Readings) -> Readings:
    """What stays when a file has changed.

    A file that begins where it did is a correction, and replaces all that it held. One that begins elsewhere is
    another export under the same name, such as the last 30 days, and replaces only the span that it covers.
    """
    held = stored.origin == origin
    if not held.any():
        return stored
    if len(new) and new.start_s[0] == first_s and not new.issued_s.any():
        return stored[~held]
    released = replace(stored, origin=np.where(held, 0, stored.origin).astype(np.int32))
    if not len(new):
        return released
    covered = (
        (stored.end_s > new.start_s[0]) & (stored.start_s < new.end_s[-1]) & np.isin(stored.issued_s, new.issued_s)
    )
    return released[~(held & covered)]


def overlaid(layers: list[Readings]) -> tuple[Readings, int]:
    """Later layers over earlier ones, and how many readings gave way. An empty cell hides nothing."""
    layers = [layer[~np.isnan(layer.value)] for layer in layers]
    layers = [layer for layer in layers if len(layer)]
    total = sum(map(len, layers))
    first_s = np.array([layer.start_s[0] for layer in layers])
    last_s = np.array([layer.end_s.max() for layer in layers])
    shown = []
    for position, layer in enumerate(layers):
        touching = np.flatnonzero((first_s < last_s[position]) & (last_s > first_s[position]))
        above = [layers[other] for other in touching if other > position]
        shown.append(layer[~_hidden(layer, Readings.joined(above))] if above else layer)
    whole = Readings.joined(shown)
    return whole, total - len(whole)


def _hidden(below: Readings, above: Readings) -> np.ndarray:
    """The readings that overlap one above. Forecasts made at different times lie side by side."""
    issues = np.unique(above.issued_s)
    # Give each issue time a stretch of its own on one axis.
    shift_above, shift_below = (np.searchsorted(issues, each.issued_s) << 34 for each in (above, below))
    order = np.argsort(above.start_s + shift_above, kind="stable")
    starts, reach = (above.start_s + shift_above)[order], np.maximum.accumulate((above.end_s + shift_above)[order])
    begun = np.searchsorted(starts, below.end_s + shift_below)
    return np.asarray((np.r_[-1, reach][begun] > below.start_s + shift_below) & np.isin(below.issued_s, issues))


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
