"""When a site's runs are due, on its own clock."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Literal
from uuid import UUID
from zoneinfo import ZoneInfo

from gridahead.plans.files import SUMMARY
from gridahead.plans.folders import day_folder
from gridahead.site.clock import issue_instant
from gridahead.site.settings import Site
from gridahead.site.values import DAY, HOUR, MINUTE

Kind = Literal["nightly", "retrain", "tune"]
# How long after the issue time each starts, and on which days. Long work keeps clear of the night.
_TIMES: dict[Kind, tuple[int, str]] = {"nightly": (0, "* * *"), "retrain": (4, "* * 0"), "tune": (5, "1 * *")}


@dataclass(frozen=True)
class Job:
    site_id: str
    kind: Kind
    day: date
    run_id: UUID | None = None
    """Prefect's flow run; None if Prefect does not answer."""
    soc: float | None = None


def cron(site: Site, kind: Kind) -> str:
    hours_later, days = _TIMES[kind]
    hour, minute = divmod(-(-(site.issue_time + hours_later * HOUR) // MINUTE), 60)
    return f"{minute} {hour % 24} {days}"


def due_day(site: Site, at: datetime) -> date:
    """The last day whose issue time has come."""
    today = at.astimezone(ZoneInfo(site.timezone)).date()
    return today + DAY if at >= issue_instant(site, today + DAY) else today


def is_planned(site: Site, day: date) -> bool:
    """Whether the day has a plan from its issue time or later. One made by hand that afternoon is not the night's."""
    try:
        return (day_folder(site, day) / SUMMARY).stat().st_mtime >= issue_instant(site, day).timestamp()
    except OSError:
        return False
