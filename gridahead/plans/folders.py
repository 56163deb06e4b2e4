"""A site's plans/ folder: a day is published whole or not at all, and its earlier versions are kept."""

import ctypes
import os
import shutil
import sys
from collections.abc import Callable
from contextlib import suppress
from datetime import date, datetime
from pathlib import Path

from gridahead.common.errors import UNREADABLE
from gridahead.common.files import read_json, write_json
from gridahead.plans.file_names import FORECAST, PLAN_FILES, PLAN_FORMAT, SCHEDULE, SUMMARY
from gridahead.site.settings import Site

EARLIER, IN_FORCE_FROM = "earlier", "in_force_from"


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


def versions(site: Site, day: date) -> list[Path]:
    """The folders of a day's versions, the newest first."""
    folder = day_folder(site, day)
    numbered = [path for path in (folder / EARLIER).glob("*") if path.name.isdecimal()]
    return [folder, *sorted(numbered, key=lambda path: int(path.name), reverse=True)]


def publish_day(site: Site, day: date, write: Callable[[Path], object]) -> Path:
    """Have `write` fill a hidden folder, then give that the day's name. The caller holds the site's lock.

    The version that it replaces moves to earlier/, unless the new one says the same.
    """
    folder = day_folder(site, day)
    coming = folder.with_name(f".{folder.name}.new")
    mend_plans(site.folder)
    try:
        if folder.exists():
            shutil.copytree(
                folder, coming, symlinks=True, ignore=lambda here, _: PLAN_FILES if Path(here) == folder else ()
            )
        write(coming)
        if folder.exists():
            _keep_earlier(folder, coming)
            _swap(coming, folder)
        else:
            coming.rename(folder)
    finally:
        mend_plans(site.folder)
    return folder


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


def _keep_earlier(folder: Path, coming: Path) -> None:
    with suppress(*UNREADABLE):
        old, new = (read_json(each / SUMMARY, PLAN_FORMAT) for each in (folder, coming))
        same_tables = all((folder / name).read_bytes() == (coming / name).read_bytes() for name in (SCHEDULE, FORECAST))
        if same_tables and old["saving"] == new["saving"]:
            since = min(old[IN_FORCE_FROM], new[IN_FORCE_FROM], key=datetime.fromisoformat)
            write_json(coming / SUMMARY, new | {IN_FORCE_FROM: since}, PLAN_FORMAT)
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
