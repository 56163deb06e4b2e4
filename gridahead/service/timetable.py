"""When a site's runs are due, on its own clock."""

from dataclasses import dataclass, field
from datetime import date
from typing import Any, Literal
from uuid import UUID

from gridahead.plans.file_names import SUMMARY
from gridahead.plans.folders import day_folder
from gridahead.site.clock import issue_instant
from gridahead.site.settings import Site
from gridahead.site.values import HOUR, MINUTE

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
    parameters: dict[str, Any] = field(default_factory=dict)
    """The flow's, but for the site and the day."""


def cron(site: Site, kind: Kind) -> str:
    hours_later, days = _TIMES[kind]
    hour, minute = divmod(-(-(site.issue_time + hours_later * HOUR) // MINUTE), 60)
    return f"{minute} {hour % 24} {days}"


def is_planned(site: Site, day: date) -> bool:
    """Whether the day has a plan from its issue time or later. One made by hand that afternoon is not the night's."""
    try:
        return (day_folder(site, day) / SUMMARY).stat().st_mtime >= issue_instant(site, day).timestamp()
    except OSError:
        return False
