"""The battery's real state of charge: from `data.soc`, or sent to the API and kept in store/soc.json."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd
from filelock import FileLock

from gridahead.common.errors import UNREADABLE, GridaheadError, InputError, explain
from gridahead.common.files import read_json, write_json
from gridahead.data.reader.request import Habits, Remarks, Request
from gridahead.data.reader.source import read_source
from gridahead.data.updating import Files
from gridahead.site.settings import Site
from gridahead.site.sources import Source
from gridahead.site.values import DAY, HOUR, MINUTE

FRESH = 5 * MINUTE
WARN_AFTER = 2 * HOUR
USELESS_AFTER = DAY
FORMAT = 1
KEPT_S = 2 * 86400
SPACING_S = 300  # a controller may send one every second


@dataclass(frozen=True)
class SocReading:
    soc: float
    at: pd.Timestamp


def soc_reading(site: Site, at: pd.Timestamp) -> tuple[SocReading | None, list[str]]:
    """The last SOC until `at`, from `data.soc` or the API, and the warnings."""
    if site.battery is None:
        return None, []
    posted = [
        SocReading(soc, pd.Timestamp(at_s, unit="s", tz="UTC")) for at_s, soc in _read(_path(site.folder)).items()
    ]
    readings, warnings = [each for each in posted if each.at <= at], []
    try:
        if site.data.soc and (in_file := _latest(site, site.data.soc, at)):
            readings.append(in_file)
    except (GridaheadError, OSError) as error:
        warnings.append(f"data.soc could not be read: {explain(error)}")
    reading = max(readings, key=lambda each: each.at, default=None)
    if reading is None or at - reading.at > USELESS_AFTER:
        none = f"data.soc has no reading in the 24 h before {at.tz_convert(site.timezone):%Y-%m-%d %H:%M}."
        return None, warnings or ([none] if site.data.soc else [])
    if at - reading.at > WARN_AFTER:
        taken = reading.at.tz_convert(site.timezone)
        warnings.append(f"The last SOC reading is from {taken:%Y-%m-%d %H:%M}, and is moved on by the plan since.")
    return reading, warnings


def _latest(site: Site, source: Source, at: pd.Timestamp) -> SocReading | None:
    files, latest = Files(site.folder), None
    if not (names := files.of(source)):
        raise InputError(f'no file matches "{source.path}". Correct `path`.')
    # Plain numbers at instants: a charging battery is no counter, and a file may hold a single row.
    plain = source.model_copy(update={"unit": None, "counter": False, "stamps": "start"})
    for name in reversed(names):
        tables = files.tables(name, source.encoding)
        rows = read_source(tables, Request(plain, None, site.timezone, Habits(step_s=60)), Remarks()).readings
        rows = rows[(rows.start_s <= at.timestamp()) & (rows.value >= 0) & (rows.value <= 100)]
        if not len(rows):
            continue
        named_percent = any("%" in heading for table in tables for heading in table.header if heading == source.column)
        unit = source.unit or ("%" if named_percent or np.max(rows.value) > 1.05 else "fraction")
        soc = float(rows.value[-1]) / (100 if unit == "%" else 1)
        if soc > 1.05:
            raise InputError(f'{name}: {soc:g} is not a fraction. Set `unit` to "%".')
        reading = SocReading(min(soc, 1.0), pd.Timestamp(int(rows.start_s[-1]), unit="s", tz="UTC"))
        latest = reading if latest is None or reading.at > latest.at else latest
        if at - latest.at <= FRESH:
            break
    return latest


def post_soc(site_folder: Path, soc: float, at: datetime) -> None:
    path = _path(site_folder)
    with FileLock(path.with_name(".soc.lock")):
        readings = sorted((_read(path) | {int(at.timestamp()): soc}).items())
        # The last of each five minutes stays, so the one before an issue time outlasts those after it.
        thinned = {-(-at_s // SPACING_S): (at_s, value) for at_s, value in readings if at_s > readings[-1][0] - KEPT_S}
        write_json(path, {"readings": dict(thinned.values())}, FORMAT)


def _path(site_folder: Path) -> Path:
    return site_folder / "store" / "soc.json"


def _read(path: Path) -> dict[int, float]:
    """A file that is missing or damaged holds none: the plan then says that it had no reading."""
    with suppress(*UNREADABLE):
        return {int(at_s): float(soc) for at_s, soc in read_json(path, FORMAT)["readings"].items()}
    return {}
