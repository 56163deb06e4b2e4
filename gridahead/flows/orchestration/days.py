"""Which day a run that nobody watches is about."""

from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

from gridahead.site.clock import issue_instant, midnight
from gridahead.site.settings import Site
from gridahead.site.values import DAY

_LATE = "This plan was made up after its day had begun. Check that the loads it starts before now have run."


def due_day(site: Site, at: datetime) -> date:
    """The last day whose issue time has come. Its replans could not use a model that had seen later data."""
    today = _local_day(site, at)
    return today + DAY if at >= issue_instant(site, today + DAY) else today


def day_to_plan(site: Site, expected_at: datetime | None) -> date:
    """Tomorrow; but today for a run that should have started on an earlier day."""
    today = _local_day(site, datetime.now(UTC))
    return today if expected_at and _local_day(site, expected_at) < today else today + DAY


def late_warnings(site: Site, day: date) -> list[str]:
    return [_LATE] if midnight(site, day) < datetime.now(UTC) else []


def _local_day(site: Site, at: datetime) -> date:
    return at.astimezone(ZoneInfo(site.timezone)).date()
