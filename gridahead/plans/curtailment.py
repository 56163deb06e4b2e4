"""The steps at which a site's published plans held back solar or wind."""

import csv
from contextlib import suppress
from datetime import timedelta
from pathlib import Path

import pandas as pd

from gridahead.features.curtailment import NEVER
from gridahead.plans.files import SCHEDULE
from gridahead.site.settings import Site

# Less than this share of the output is lost in the forecast's own error.
LEAST_SHARE = 0.02


def curtailed_steps(site: Site, issued_at: pd.Timestamp, days: int) -> pd.DatetimeIndex:
    """UTC steps in the `days` before `issued_at`. A plan that cannot be read is passed over; planning reports it."""
    last_day = issued_at.tz_convert(site.timezone).date()
    first_name, last_name = (last_day - timedelta(days=days)).isoformat(), last_day.isoformat()
    steps: list[pd.Timestamp] = []
    for path in (site.folder / "plans").glob(f"????-??-??/{SCHEDULE}"):
        if first_name <= path.parent.name <= last_name:
            with suppress(OSError, ValueError, KeyError, TypeError, IndexError, csv.Error):
                steps += _curtailed_in(path, site.step)
    return pd.DatetimeIndex(sorted({step for step in steps if step < issued_at}), tz="UTC") if steps else NEVER


def _curtailed_in(path: Path, site_step: timedelta) -> list[pd.Timestamp]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    midnight = pd.Timestamp(rows[0]["time"]).tz_convert("UTC")
    plan_step = pd.Timestamp(rows[1]["time"]) - midnight
    steps = []
    for row in rows:
        output_kw = float(row.get("solar_kw") or 0) + float(row.get("wind_kw") or 0)
        if float(row["curtailed_kw"]) > LEAST_SHARE * output_kw + 1e-6:
            # The site's step may have changed since the plan was made.
            offset = pd.Timestamp(row["time"]) - midnight
            touched = range(offset // site_step, -(-(offset + plan_step) // site_step))
            steps += [midnight + each * site_step for each in touched]
    return steps
