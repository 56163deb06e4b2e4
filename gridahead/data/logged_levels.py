"""A store's level, or a vehicle's plug, as its files have it at some moment. It is held to what a live reading is."""

import math

import numpy as np
import pandas as pd

from gridahead.common.errors import InputError
from gridahead.data.live.sensors import Bounds, Sensor
from gridahead.data.reader.request import Habits, Remarks, Request
from gridahead.data.reader.source import read_source
from gridahead.data.readings import DAY_S, Readings
from gridahead.data.updating import Files
from gridahead.site.settings import Site
from gridahead.site.sources import Source

FRESH_S = 300
ROWS_HEARD = 2000
UNCHANGED_WARNING_S = 3 * DAY_S


def logged_level(
    site: Site, files: Files, source: Source, at: pd.Timestamp, bounds: Bounds
) -> tuple[tuple[float, pd.Timestamp] | None, list[str]]:
    """The last value until `at` that can be true, from 0 to 1, with when it last held; and the warnings."""
    if not (names := files.of(source)):
        raise InputError(f'no file matches "{source.path}". Correct `path`.')
    at_s, latest, warnings = at.timestamp(), None, list[str]()
    for name in reversed(names):
        rows, holds = _fractions(site, files, name, source, at_s)
        sensor, held_until_s = Sensor(), math.nan
        for start_s, end_s, value in zip(rows.start_s.tolist(), rows.end_s.tolist(), rows.value.tolist(), strict=True):
            # A value that a log of changes leaves standing is confirmed by that.
            for heard_s in (start_s, min(end_s, at_s)) if holds else (start_s,):
                sensor.hear(value, heard_s, bounds)
                held_until_s = heard_s if sensor.at == heard_s else held_until_s
        if len(rows) and (fault := sensor.fault(sensor.heard_at, bounds)):
            warnings.append(f"the last reading in {name} is set aside: as a share of 1, it {fault}.")
        elif holds and len(rows) and bounds.leap_per_second and held_until_s - rows.start_s[-1] > UNCHANGED_WARNING_S:
            warnings.append(f"it has not changed for {(held_until_s - rows.start_s[-1]) / DAY_S:.0f} days. Check it.")
        if held_until_s > (latest[1] if latest else -math.inf):
            latest = min(max(sensor.value, 0.0), 1.0), held_until_s
        if latest and at_s - latest[1] <= FRESH_S:
            break
    return latest and (latest[0], pd.Timestamp(int(latest[1]), unit="s", tz="UTC")), warnings[:1]


def _fractions(site: Site, files: Files, name: str, source: Source, at_s: float) -> tuple[Readings, bool]:
    """A file's last rows until `at_s`, and whether each holds until the next."""
    # Plain numbers at instants: a charging battery is no counter, and a file may hold a single row.
    plain = source.model_copy(update={"unit": None, "counter": False, "stamps": "start"})
    tables = files.tables(name, source.encoding)
    request = Request(plain, None, site.timezone, Habits(step_s=60), is_level=True)
    rows = read_source(tables, request, Remarks()).readings
    rows = rows[(rows.start_s <= at_s) & ~np.isnan(rows.value)]
    possible = rows.value[rows.value <= 100]
    named_percent = any("%" in heading for table in tables for heading in table.header if heading == source.column)
    unit = source.unit or ("%" if named_percent or (possible > 1.05).any() else "fraction")
    if unit != "%" and len(rows) and np.median(rows.value) > 1.05:
        raise InputError(f'{name}: {rows.value[-1]:g} is not a fraction. Set `unit` to "%".')
    rows = rows[-ROWS_HEARD:]
    holds = any(table.on_change for table in tables) if source.holds is None else source.holds
    return Readings.of(rows.start_s, rows.length_s, rows.value / (100 if unit == "%" else 1)), holds
