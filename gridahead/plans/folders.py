"""A site's plans/ folder: a day is published whole or not at all, and read back for the days after."""

import ctypes
import os
import shutil
import sys
from collections.abc import Mapping
from datetime import date
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridahead.common.errors import GridaheadError
from gridahead.common.files import check_format, read_json
from gridahead.optim.plan import Plan
from gridahead.plans.carried_state import EarlierPlan, at_step, stated_peak_kw
from gridahead.plans.files import (
    FORECAST,
    PLAN_FILES,
    PLAN_FORMAT,
    SCHEDULE,
    SUMMARY,
    read_forecast,
    read_schedule,
    write_plan_files,
)
from gridahead.site.clock import local_instant
from gridahead.site.settings import Site
from gridahead.site.values import DAY

EARLIER = "earlier"
UNREADABLE = (OSError, ValueError, KeyError, TypeError, IndexError)


def day_folder(site: Site, day: date) -> Path:
    return site.folder / "plans" / day.isoformat()


def planned_days(site_folder: Path) -> list[date]:
    """The days that have a plan, in order."""
    days = []
    for summary in (site_folder / "plans").glob(f"[12][0-9][0-9][0-9]-[01][0-9]-[0-3][0-9]/{SUMMARY}"):
        try:
            days.append(date.fromisoformat(summary.parent.name))
        except ValueError:
            continue
    return sorted(days)


def publish_day(site: Site, day: date, plan: Plan, more: Mapping[str, Any]) -> Path:
    """Fill a hidden folder, then give it the day's name. The caller holds the site's lock.

    Steps before the plan's first are taken from the version that it replaces, which moves to earlier/.
    """
    folder = day_folder(site, day)
    coming = folder.with_name(f".{folder.name}.new")
    mend_plans(site.folder)
    try:
        if folder.exists():
            shutil.copytree(
                folder, coming, symlinks=True, ignore=lambda here, _: PLAN_FILES if Path(here) == folder else ()
            )
        summary = {"day": day.isoformat(), **more, "stated_peak_kw": stated_peak_kw(site)}
        write_plan_files(coming, site, plan, summary, *_past(site, day, plan.schedule.index[0]))
        if folder.exists():
            _keep_earlier(folder, coming)
            _swap(coming, folder)
        else:
            coming.rename(folder)
    finally:
        mend_plans(site.folder)
    return folder


def earlier_plans(site: Site, day: date, since: date | None = None) -> tuple[list[EarlierPlan], list[str]]:
    """The plans from `since` (default: the first of `day`'s month) until the day before `day`, and one before them.

    Each that cannot be read gets a warning.
    """
    plans, warnings = [], []
    for planned in reversed([planned for planned in planned_days(site.folder) if planned < day]):
        try:
            plans.append(read_plan(site, planned))
        except UNREADABLE:
            warnings.append(f"plans/{planned} is damaged, so nothing is carried over from it. Plan that day again.")
            continue
        if planned < (since or day.replace(day=1)):
            break
    return plans[::-1], warnings


def read_plan(site: Site, day: date) -> EarlierPlan:
    """Raises one of UNREADABLE if the day's files are missing or damaged."""
    folder = day_folder(site, day)
    stats = [(folder / name).stat() for name in (SCHEDULE, SUMMARY)]
    return _read_plan(folder, site.timezone, tuple((s.st_ino, s.st_mtime_ns, s.st_size) for s in stats))


@lru_cache(maxsize=1024)
def _read_plan(folder: Path, timezone: str, file_identity: object) -> EarlierPlan:
    try:
        summary = read_json(folder / SUMMARY, newest_version=sys.maxsize)
    except GridaheadError as error:
        raise ValueError(error) from error
    check_format(folder / SUMMARY, int(summary["format"]), PLAN_FORMAT)  # a later release's plan is not a damaged one
    day, schedule = date.fromisoformat(folder.name), read_schedule(folder / SCHEDULE, timezone)
    plan = EarlierPlan(day, schedule, float(summary.get("stated_peak_kw", 0.0)))
    ends = np.diff(schedule.index.append(pd.Index([local_instant(day, DAY, timezone).tz_convert(timezone)])).to_numpy())
    if (ends != plan.step).any() or schedule.index[0].date() != day:
        raise ValueError("steps are missing")
    if not np.isfinite(schedule[["load_kw", "solar_kw", "wind_kw", "battery_kw", "grid_kw"]].to_numpy()).all():
        raise ValueError("values are missing")
    return plan


def mend_plans(site_folder: Path) -> None:
    """Undo a swap that was cut short, and clear away what any swap left. The caller holds the site's lock."""
    for going in (site_folder / "plans").glob(".????-??-??.old"):
        folder = going.with_name(going.stem.removeprefix("."))
        if folder.exists():
            shutil.rmtree(going)
        else:
            going.rename(folder)
    for coming in (site_folder / "plans").glob(".????-??-??.new"):
        shutil.rmtree(coming)


def _past(site: Site, day: date, start: pd.Timestamp) -> tuple[pd.DataFrame | None, pd.DataFrame | None]:
    """The published schedule and forecast before `start`."""
    schedule = forecast = None
    try:
        plan = read_plan(site, day)
        schedule = at_step(plan.schedule, plan.step, site.step).loc[lambda table: table.index < start]
        if plan.step == site.step:
            forecast = read_forecast(day_folder(site, day) / FORECAST, site.timezone).loc[lambda t: t.index < start]
    except UNREADABLE:
        pass
    return schedule, forecast


def _keep_earlier(folder: Path, coming: Path) -> None:
    if (folder / SCHEDULE).exists() and (folder / SCHEDULE).read_bytes() == (coming / SCHEDULE).read_bytes():
        return
    numbers = [int(path.name) for path in (coming / EARLIER).glob("*") if path.name.isdecimal()]
    kept = coming / EARLIER / str(max(numbers, default=0) + 1)
    for name in PLAN_FILES:
        if (folder / name).exists():
            kept.mkdir(parents=True, exist_ok=True)
            try:
                os.link(folder / name, kept / name)  # needs no space, and is on the disk already
            except OSError:
                shutil.copy2(folder / name, kept / name)


def _swap(coming: Path, folder: Path) -> None:
    """Linux exchanges two folders in one step. Elsewhere the day has no folder for an instant."""
    here, exchange = -100, 2  # AT_FDCWD, RENAME_EXCHANGE
    rename = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    if rename is None or rename(here, os.fsencode(coming), here, os.fsencode(folder), exchange) != 0:
        folder.rename(coming.with_suffix(".old"))
        coming.rename(folder)
