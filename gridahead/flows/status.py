"""A site's state, for whoever looks after it."""

from dataclasses import replace
from datetime import UTC, date, datetime
from pathlib import Path

from gridahead.common.errors import InputError
from gridahead.flows.results import Run, SiteStatus
from gridahead.flows.runs.journal import current_journal, folder_with_journal
from gridahead.plans.folders import day_folder, planned_days
from gridahead.site.clock import issue_instant, moment_instant
from gridahead.site.loading import load_site
from gridahead.site.settings import Site
from gridahead.site.values import DAY, HOUR

# How long after the issue time tomorrow's plan is overdue.
GRACE = HOUR


def status(site: str | Path, *, now: datetime | None = None) -> SiteStatus:
    """Report the site's last run, any failure that no later run has made good, and whether its plan is stale.

    This does not wait for a run that is under way. `now` is the time to judge by, and is the present by default.
    """
    try:
        settings = load_site(site)
    except InputError as error:
        if (folder := folder_with_journal(site)) is None:
            raise
        state = site_status(Site.model_construct(name=folder.name, timezone="UTC").in_folder(folder), now)
        return replace(state, stale=True, why_stale=f"No new plan can be made. {error}")
    return site_status(settings, now)


def site_status(site: Site, now: datetime | None = None) -> SiteStatus:
    journal = current_journal(site.folder)
    of_upkeep = sorted(journal.upkeep_failures.values(), key=lambda run: run.started_at, reverse=True)
    failures = [run for run in (journal.failure, *of_upkeep) if run]
    day = max(planned_days(site.folder), default=None)
    why_stale = _why_stale(site, day, journal.failure, now or datetime.now(UTC))
    return SiteStatus(
        name=site.name,
        last_run=journal.last_run,
        failure=failures[0] if failures else None,
        failures=failures,
        plan_day=day,
        plan_folder=day_folder(site, day) if day else None,
        stale=why_stale is not None,
        why_stale=why_stale,
    )


def _why_stale(site: Site, day: date | None, failure: Run | None, now: datetime) -> str | None:
    if day is None:
        return "There is no plan yet."
    if failure and (failure.day is None or failure.day >= day):
        return f"The plan for {day} is old: a later {failure.command} failed."
    instant = moment_instant(now, site.timezone)
    today = instant.tz_convert(site.timezone).date()
    due = today + DAY if instant >= issue_instant(site, today + DAY) + GRACE else today
    return f"The plan for {day} is old: the one for {due} is overdue." if day < due else None
