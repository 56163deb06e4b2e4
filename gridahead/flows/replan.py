"""Plan the rest of a day again, from how things stand."""

import datetime
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd

from gridahead.common.errors import UNREADABLE, explain
from gridahead.common.files import read_json
from gridahead.common.locks import site_lock
from gridahead.data.history import History
from gridahead.data.soc import Reading
from gridahead.flows.arguments import checked_moment, checked_soc
from gridahead.flows.ingest import ingest_what_can_be_read
from gridahead.flows.plan import publish
from gridahead.flows.results import PlanResult
from gridahead.flows.runs.journal import recorded
from gridahead.plans.draft import day_start, draft_plan
from gridahead.plans.fallback_models import reach_mlflow
from gridahead.plans.file_names import PLAN_FORMAT, SUMMARY
from gridahead.plans.folders import day_folder, planned_days
from gridahead.plans.history import known_at, known_for, with_news
from gridahead.plans.in_force import plans_in_force
from gridahead.plans.revision import Revision
from gridahead.site.clock import day_steps, issue_instant, local_day, midnight, tomorrow
from gridahead.site.loading import load_site
from gridahead.site.settings import Site
from gridahead.site.values import DAY, HOUR


def replan(
    site: str | Path, *, soc: float | str | None = None, at: datetime.datetime | str | None = None
) -> PlanResult:
    """Read new data and plan the rest of the day again, from the first step that begins at or after `at`.

    `at` is now by default, and `soc` is the battery's state of charge at that time. If the next day already has a plan,
    that is made again too, since it starts where this one ends.
    """
    settings = load_site(site)
    asked_at, real_soc = checked_moment(settings, at), checked_soc(settings, soc)
    reading = None if real_soc is None else Reading(real_soc, asked_at)
    with site_lock(settings.folder):
        now = checked_moment(settings, None) if at is None else asked_at  # the wait for the lock may have been long
        steps = day_steps(settings, local_day(settings, now), 2)
        start = steps[steps >= now][0]
        return replan_from(settings, now, start, reading)


def replan_from(site: Site, now: pd.Timestamp, start: pd.Timestamp, reading: Reading | None) -> PlanResult:
    """The caller holds the site's lock."""
    return recorded(site, "replan", local_day(site, start), lambda: _replan(site, now, start, reading))


def _replan(site: Site, now: pd.Timestamp, start: pd.Timestamp, reading: Reading | None) -> PlanResult:
    unread = ingest_what_can_be_read(site).warnings
    registry, unreached = reach_mlflow(site)
    history, day = History.open(site), local_day(site, start)
    latest = known_at(site, history, now, midnight(site, day + DAY))
    published_at = now if _is_being_replayed(site, history, day) else None
    is_live = abs(pd.Timestamp.now("UTC") - now) < HOUR

    def revise(revised: datetime.date, start: pd.Timestamp, preceded_by: pd.DataFrame | None = None) -> PlanResult:
        revision = Revision(now, start, latest, plans_in_force(site, [revised, revised + DAY])[0])
        known = with_news(
            site,
            history,
            known_for(site, history, revised),
            revised,
            max(now, issue_instant(site, revised)),
            is_live=is_live,
        )
        draft = draft_plan(site, day_start(site, revised, known, registry, reading, revision, preceded_by), revision)
        lacking = [*_what_it_lacks(site, day, revision), *_what_it_undoes(site, day, start)] if revised == day else []
        return publish(site, draft, registry, [*unread, *unreached, *lacking], published_at)

    result = revise(day, start)
    if day + DAY in planned_days(site.folder):
        try:
            revise(day + DAY, midnight(site, day + DAY), result.schedule)
        except Exception as error:
            warning = f"The plan for {day + DAY} still starts from this day's earlier version. {explain(error)}"
            return replace(result, warnings=[*result.warnings, warning])
    return result


def _is_being_replayed(site: Site, history: History, day: datetime.date) -> bool:
    """Whether the site is being stepped through the past and has got as far as `day`, so that `at` is its present."""
    is_measured = history.end_s("meters") >= midnight(site, day + DAY).timestamp()
    has_moved_on = max(planned_days(site.folder), default=day) > (day if is_measured else day + DAY)
    return day + 2 * DAY < tomorrow(site) and not has_moved_on


def _what_it_lacks(site: Site, day: datetime.date, revision: Revision) -> list[str]:
    warnings = []
    if revision.start > midnight(site, day) and not (revision.schedule.index < midnight(site, day + DAY)).any():
        warnings.append(f"{day} had no plan, so each load whose window is open is taken to owe its share.")
    return [*warnings, *revision.stale_warnings(site)]


def _what_it_undoes(site: Site, day: datetime.date, start: pd.Timestamp) -> list[str]:
    """A warning if the day's newest version was planned from a later step than `start`."""
    with suppress(*UNREADABLE):
        summary = read_json(day_folder(site, day) / SUMMARY, PLAN_FORMAT)
        latest = pd.Timestamp(str(summary["planned_from"])).tz_convert(site.timezone)
        if latest > start:
            return [
                f"{day} was last planned from {latest:%H:%M}. This plan starts earlier, at "
                f"{start.tz_convert(site.timezone):%H:%M}, so it replaces that plan and the rows in between. "
                "If that was not meant, replan without --at."
            ]
    return []
