"""Write the example site's folder."""

import datetime
import re
from importlib.resources import files
from pathlib import Path
from string import Template
from zoneinfo import ZoneInfo

import pandas as pd

from gridahead.common.errors import InputError
from gridahead.common.files import write_text
from gridahead.common.logs import log
from gridahead.site.values import DAY
from gridahead.studies.demo.simulation import TIMEZONE, simulate


def create_demo_site(folder: Path, day: datetime.date | None = None) -> datetime.date:
    """Make or renew the campus, with data up to the evening before `day` (default: tomorrow). Return the day to plan.

    A campus whose site.yaml was edited is left as it is, and keeps its day.
    """
    if blocker := next((path for path in (folder, *folder.parents) if path.exists() and not path.is_dir()), None):
        raise InputError(f"{blocker} is a file. Give the demo a folder: gridahead demo DIR")
    settings = folder / "site.yaml"
    if settings.exists():
        text = settings.read_text(encoding="utf-8", errors="replace")
        made_for = _day_made_for(text)
        if made_for is None:
            raise InputError(f"{settings} is not the demo's, and is left alone. Name a new folder: gridahead demo DIR")
        if text != _settings(made_for):
            log.info(f"{settings} was edited, so it is kept, with its data for {made_for}.")
            return made_for
    day = day or datetime.datetime.now(ZoneInfo(TIMEZONE)).date() + DAY
    for name, table in simulate(day).items():
        write_text(folder / "data" / f"simulated_{name}.csv", _as_csv(table))
    write_text(settings, _settings(day))
    return day


def _settings(day: datetime.date) -> str:
    return Template((files("gridahead.studies.demo") / "site.yaml").read_text(encoding="utf-8")).substitute(day=day)


def _day_made_for(settings: str) -> datetime.date | None:
    found = re.search(r"made by `gridahead demo` for ([\d-]{10})", settings)
    try:
        return datetime.date.fromisoformat(found[1]) if found else None
    except ValueError:
        return None


def _as_csv(table: pd.DataFrame) -> str:
    local = table.tz_localize(None).rename_axis("time")
    return local.to_csv(float_format="%.2f", date_format="%Y-%m-%d %H:%M", lineterminator="\n")
