"""A site's plans/ folder: a day is published whole or not at all, and read back for the next day.

The caller holds the site's lock.
"""

import shutil
import sys
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from gridahead.errors import GridaheadError
from gridahead.flows.carrying import EarlierPlan, stated_peak_kw
from gridahead.flows.plan_files import PLAN_FILES, PLAN_FORMAT, SCHEDULE, SUMMARY, read_schedule, write_plan_files
from gridahead.optim.plan import Plan
from gridahead.site.clock import day_steps
from gridahead.site.settings import Site
from gridahead.storage import check_format, read_json


def publish_day(site: Site, day: date, plan: Plan, more: Mapping[str, Any]) -> Path:
    """Fill a hidden folder, then give it the day's name. A user's own files in the day's folder are kept."""
    folder = site.folder / "plans" / day.isoformat()
    coming, going = (folder.with_name(f".{folder.name}.{suffix}") for suffix in ("new", "old"))
    _mend(folder.parent)
    try:
        if folder.exists():
            shutil.copytree(
                folder, coming, symlinks=True, ignore=lambda here, _: PLAN_FILES if Path(here) == folder else ()
            )
        write_plan_files(coming, site, plan, {"day": day.isoformat(), **more, "stated_peak_kw": stated_peak_kw(site)})
        if folder.exists():
            folder.rename(going)
        coming.rename(folder)
    finally:
        _mend(folder.parent)
    return folder


def earlier_plans(site: Site, day: date) -> tuple[list[EarlierPlan], list[str]]:
    """The plans of `day`'s month so far and the last one before it, and a warning for each that cannot be read."""
    _mend(site.folder / "plans")
    plans, warnings = [], []
    for folder in sorted((site.folder / "plans").glob("[12][0-9][0-9][0-9]-[01][0-9]-[0-3][0-9]"), reverse=True):
        if folder.name >= day.isoformat():
            continue
        try:
            plans.append(_read_plan(site, folder))
        except (OSError, ValueError, KeyError, TypeError):
            warnings.append(f"plans/{folder.name} is damaged, so nothing is carried over from it. Plan that day again.")
            continue
        if plans[-1].day < day.replace(day=1):
            break
    return plans, warnings


def _read_plan(site: Site, folder: Path) -> EarlierPlan:
    try:
        summary = read_json(folder / SUMMARY, newest_version=sys.maxsize)
    except GridaheadError as error:
        raise ValueError(error) from error
    check_format(folder / SUMMARY, int(summary["format"]), PLAN_FORMAT)  # a later release's plan is not a damaged one
    day, schedule = date.fromisoformat(folder.name), read_schedule(folder / SCHEDULE, site.timezone)
    if len(schedule) < 2 or not np.isfinite(schedule.drop(columns="soc").to_numpy()).all():
        raise ValueError("values are missing")
    plan = EarlierPlan(day, schedule, float(summary.get("stated_peak_kw", 0.0)))
    whole_day = day_steps(site.model_copy(update={"step": plan.step}), day)
    if list(schedule.index) != list(whole_day) or not {"battery_kw", "grid_kw"} <= set(schedule.columns):
        raise ValueError("steps or columns are missing")
    return plan


def _mend(plans: Path) -> None:
    """Undo a swap that was cut short, and clear away what any swap left."""
    for going in plans.glob(".????-??-??.old"):
        folder = going.with_name(going.stem.removeprefix("."))
        if folder.exists():
            shutil.rmtree(going)
        else:
            going.rename(folder)
    for coming in plans.glob(".????-??-??.new"):
        shutil.rmtree(coming)
