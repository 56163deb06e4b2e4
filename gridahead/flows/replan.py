"""Plan the rest of a day again, from how things stand."""

import datetime
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd

from gridahead.accounting.base_load import with_base_load
from gridahead.common.failures import explain
from gridahead.data.history import History
from gridahead.flows.arguments import checked_moment, checked_soc
from gridahead.flows.ingest import ingest_what_can_be_read, open_history
from gridahead.flows.plan import draft_plan, publish
from gridahead.flows.results import PlanResult
from gridahead.flows.runs.record import recorded
from gridahead.plans.carried_state import at_step
from gridahead.plans.fallback_models import reach_mlflow
from gridahead.plans.folders import UNREADABLE, planned_days, read_plan
from gridahead.plans.revision import Revision
from gridahead.site.clock import day_steps, midnight
from gridahead.site.loading import load_site
from gridahead.site.settings import Site
from gridahead.site.values import DAY, HOUR

LATEST_READING = 2 * HOUR


def replan(
    site: str | Path, *, soc: float | str | None = None, at: datetime.datetime | str | None = None
) -> PlanResult:
    """Plan from the first step that begins at `at` (default: now) or later, to the day's end. `soc` is as at `at`.

    The next day's plan, if there is one, is made again too, since it starts where this one ends.
    """
    settings = load_site(site)
    now, real_soc = checked_moment(settings, at), checked_soc(settings, soc)
    steps = day_steps(settings, now.tz_convert(settings.timezone).date(), 2)
    start = steps[steps >= now][0]
    day = start.tz_convert(settings.timezone).date()
    return recorded(settings, "replan", day, lambda: _replan(settings, day, now, start, real_soc))


def _replan(site: Site, day: datetime.date, now: pd.Timestamp, start: pd.Timestamp, soc: float | None) -> PlanResult:
    unread = ingest_what_can_be_read(site).warnings
    registry, unreached = reach_mlflow(site)
    history = open_history(site)
    revision = _revision(site, history, day, now, start)
    warnings = [*unread, *unreached]
    draft = draft_plan(site, day, history, registry, soc, revision)
    result = publish(site, draft, registry, [*warnings, *_what_it_lacks(site, day, revision)])
    if day + DAY in planned_days(site.folder):
        try:
            following = _revision(site, history, day + DAY, now, midnight(site, day + DAY))
            publish(site, draft_plan(site, day + DAY, history, registry, soc, following), registry, warnings)
        except Exception as error:
            warning = f"The plan for {day + DAY} still starts from this day's earlier version. {explain(error)}"
            return replace(result, warnings=[*result.warnings, warning])
    return result


def _revision(site: Site, history: History, day: datetime.date, now: pd.Timestamp, start: pd.Timestamp) -> Revision:
    schedules = []
    with suppress(*UNREADABLE):
        for planned in (day, day + DAY):
            plan = read_plan(site, planned)
            schedules.append(at_step(plan.schedule, plan.step, site.step))
    measured = with_base_load(history, history.known_at(now, now).measured)
    return Revision(now, start, measured, pd.concat(schedules) if schedules else None)


def _what_it_lacks(site: Site, day: datetime.date, revision: Revision) -> list[str]:
    warnings = []
    if revision.schedule is None:
        warnings.append(f"{day} had no plan, so each load whose window is open is taken to owe its share.")
    times = revision.measured["load"].dropna().index
    if len(times) and revision.at - (ended := times[-1] + site.step) > LATEST_READING:
        warnings.append(
            f"The load readings end at {ended.tz_convert(site.timezone):%Y-%m-%d %H:%M}, "
            "so the forecast is not corrected by how things stand."
        )
    return warnings
