"""Live readings of the stores: each one's level, and whether a vehicle is plugged in.

They come from the sources under `data`, or are sent to the API and kept in store/soc.json.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import pandas as pd
from filelock import FileLock

from gridahead.common.errors import UNREADABLE, GridaheadError, explain
from gridahead.common.files import read_json, write_json
from gridahead.data.live.bounds import PlannedSizes, bounds_of
from gridahead.data.logged_levels import logged_level
from gridahead.data.updating import Files
from gridahead.site.settings import Site
from gridahead.site.sources import LIVE, Source
from gridahead.site.stores import BATTERIES
from gridahead.site.values import DAY, HOUR

WARN_AFTER = 2 * HOUR
USELESS_AFTER = DAY
FORMAT = 1
KEPT_S = 2 * 86400
SPACING_S = 300  # a controller may send one every second


@dataclass(frozen=True)
class Reading:
    value: float  # a level from 0 to 1; for a plug, above 0 if it is in
    at: pd.Timestamp


LiveReadings = Mapping[str, Reading]
"""By a store's `key`, or a vehicle's `plug_key`."""


def live_readings(site: Site, at: pd.Timestamp, soc: Reading | None = None) -> tuple[dict[str, Reading], list[str]]:
    """The last of each until `at`, and the warnings. `soc` is one that the user gave for the batteries."""
    batteries, plugs = [each.key for each in site.every_battery], [each.plug_key for each in site.vehicles]
    posted, files, warnings = _read(_path(site.folder)), Files(site.folder), []
    bounds = bounds_of(site, PlannedSizes())
    found, may_be_away = dict[str, Reading](), {each.key for each in site.vehicles}
    for key, (path, source) in _sources(site).items():
        keys = batteries if key == BATTERIES else [key]
        if not keys or (soc and keys[0] in batteries):
            continue
        sent = [Reading(value, pd.Timestamp(at_s, unit="s", tz="UTC")) for at_s, value in posted.get(key, {}).items()]
        readings, faults = [each for each in sent if each.at <= at], []
        try:
            if source and source.path != LIVE:
                in_file, doubts = logged_level(site, files, source, at, bounds[path.removeprefix("data.")])
                readings += [Reading(*in_file)] if in_file else []
                faults += [f"{path}: {doubt}" for doubt in doubts]
        except (GridaheadError, OSError) as error:
            faults.append(f"{path} could not be read: {explain(error)}")
        reading = max(readings, key=lambda each: each.at, default=None)
        if reading is None or (at - reading.at > USELESS_AFTER and key not in plugs):
            none = f"{path} has no reading in the 24 h before {at.tz_convert(site.timezone):%Y-%m-%d %H:%M}."
            warnings += faults or [none] * (bool(source) and key not in may_be_away)
            continue
        warnings += faults
        found |= {each: reading for each in keys if each not in found or found[each].at <= reading.at}
    if soc:
        return found | dict.fromkeys(batteries, soc), warnings
    oldest = min((found[key].at for key in batteries if key in found), default=at)
    if at - oldest > WARN_AFTER:
        taken = oldest.tz_convert(site.timezone)
        warnings.append(f"The last SOC reading is from {taken:%Y-%m-%d %H:%M}, and is moved on by the plan since.")
    return found, warnings


def _sources(site: Site) -> dict[str, tuple[str, Source | None]]:
    """Each thing that can be read, with its key in site.yaml and its source."""
    paths = {each.key: ("batteries", each.name, "soc") for each in site.batteries}
    paths |= {each.key: ("vehicles", each.name, "soc") for each in site.vehicles}
    paths |= {each.plug_key: ("vehicles", each.name, "plugged_in") for each in site.vehicles}
    paths |= {each.key: ("heat_stores", each.name, "level") for each in site.heat_stores}
    given = site.data.of_stores
    of_stores = {key: (".".join(("data", *path)), given.get(path)) for key, path in paths.items()}
    return {BATTERIES: ("data.soc", site.data.soc)} | of_stores


def post_readings(site_folder: Path, values: Mapping[str, float], at: datetime) -> None:
    """`values` are by the keys of `LiveReadings`, or under BATTERIES for the batteries together."""
    path = _path(site_folder)
    with FileLock(path.with_name(".soc.lock")):
        posted = _read(path)
        for key, value in values.items():
            rows = sorted((posted.get(key, {}) | {int(at.timestamp()): value}).items())
            # The last of each five minutes stays, so the one before an issue time outlasts those after it.
            thinned = {-(-at_s // SPACING_S): (at_s, each) for at_s, each in rows if at_s > rows[-1][0] - KEPT_S}
            posted[key] = dict(thinned.values())
        write_json(path, {"readings": posted.pop(BATTERIES, {}), "stores": posted}, FORMAT)


def _path(site_folder: Path) -> Path:
    return site_folder / "store" / "soc.json"


def _read(path: Path) -> dict[str, dict[int, float]]:
    """A file that is missing or damaged holds none: the plan then says that it had no reading."""
    with suppress(*UNREADABLE):
        stored = read_json(path, FORMAT)
        by_key = {BATTERIES: stored["readings"], **stored.get("stores", {})}
        return {key: {int(at_s): float(value) for at_s, value in rows.items()} for key, rows in by_key.items()}
    return {}
