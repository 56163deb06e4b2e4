"""store/live: the five-minute means of live readings, in a file for each series that is only ever appended to.

A file is a header and then records of equal size, so a write that is cut short spoils no earlier one.
"""

import os
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import quote

import numpy as np
import pandas as pd

from gridahead.common.errors import DamagedFileError
from gridahead.common.files import check_format
from gridahead.data.readings import Readings
from gridahead.site.settings import Site
from gridahead.site.sources import LIVE
from gridahead.site.values import MINUTE

FORMAT = 1
INTERVAL_S = 300
RECORD = np.dtype([("start_s", "<i8"), ("value", "<f8")])
_MARK = b"gridahead live"
_HEADER = _MARK + FORMAT.to_bytes(RECORD.itemsize - len(_MARK), "little")


def journal_path(site_folder: Path, name: str) -> Path:
    return site_folder / "store" / "live" / f"{quote(name, safe=' ')}.bin"


def append_live(site_folder: Path, name: str, means: Sequence[tuple[int, float]]) -> None:
    """`means` are each interval's start, in seconds since 1970, and its value."""
    path = journal_path(site_folder, name)
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("ab") as file:
        size = file.seek(0, os.SEEK_END)
        file.truncate(size - size % RECORD.itemsize)
        file.write(_HEADER * (size < len(_HEADER)) + np.array(means, RECORD).tobytes())
        file.flush()
        os.fsync(file.fileno())


def read_live(site_folder: Path, name: str) -> Readings:
    """Of an interval that was written twice, as after the clock was set back, the later counts."""
    path = journal_path(site_folder, name)
    content = path.read_bytes() if path.exists() else b""
    if len(content) < len(_HEADER):
        return Readings.none()
    if not content.startswith(_MARK):
        raise DamagedFileError(f"{path} is damaged. Restore it from a backup, or move it away.")
    check_format(path, int.from_bytes(content[len(_MARK) : len(_HEADER)], "little"), FORMAT)
    records = np.frombuffer(content, RECORD, len(content) // RECORD.itemsize)[:0:-1]
    records = records[records["start_s"] > 0]  # a power cut may leave a block of zeros
    start_s, latest = np.unique(records["start_s"], return_index=True)
    return Readings.of(start_s, np.full(len(start_s), INTERVAL_S), records["value"][latest])


def live_span(site: Site) -> tuple[pd.Timestamp, pd.Timestamp] | None:
    """The first and last instant that is recorded, for a site that has no meter files. Both are 1970 before any is."""
    name = "load" if site.data.load else "grid"
    if (source := getattr(site.data, name)) is None or source.path != LIVE:
        return None
    readings = read_live(site.folder, name)
    first_s, last_s = (int(readings.start_s[0]), int(readings.end_s[-1])) if len(readings) else (0, 0)
    return pd.Timestamp(first_s, unit="s", tz="UTC"), pd.Timestamp(last_s, unit="s", tz="UTC")


def awaits_readings(site: Site) -> bool:
    """Whether it has no meter files, and its live readings do not yet surely fill one step."""
    return bool((span := live_span(site)) and span[1] - span[0] < 2 * site.step - 5 * MINUTE)
