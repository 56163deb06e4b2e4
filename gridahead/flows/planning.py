"""Plan a site's day from its store, its models and its earlier plans, and publish it."""

import datetime
import logging
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from gridahead.data.history import History
from gridahead.data.known import Known
from gridahead.errors import GridaheadError
from gridahead.flows.arguments import checked_day, checked_soc
from gridahead.flows.carrying import carry_into
from gridahead.flows.day_ahead import plan_day
from gridahead.flows.ingesting import known_for
from gridahead.flows.plan_files import PLAN_FILES, plan_result
from gridahead.flows.plan_folders import earlier_plans, publish_day
from gridahead.flows.results import PlanResult
from gridahead.flows.training import forecaster_for
from gridahead.flows.turns import taking_turn
from gridahead.models.registry import Registry
from gridahead.optim.plan import Plan
from gridahead.site.loading import load_site
from gridahead.site.settings import Site

log = logging.getLogger("gridahead")


@dataclass(frozen=True)
class Draft:
    """A plan that is checked but not yet published."""

    day: datetime.date
    plan: Plan
    peak_so_far_kw: float | None


def plan(site: str | Path, *, date: datetime.date | str | None = None, soc: float | str | None = None) -> PlanResult:
    """Forecast and schedule `date` (default: tomorrow), and publish it. `soc` is the SOC at the issue time."""
    settings = load_site(site)
    day, soc_at_issue = checked_day(settings, date), checked_soc(settings, soc)
    with taking_turn(settings):
        known, registry = known_for(settings, History.open(settings), day), Registry(settings)
        return publish(settings, draft_plan(settings, day, known, registry, soc_at_issue), registry)


def draft_plan(site: Site, day: datetime.date, known: Known, registry: Registry, soc_at_issue: float | None) -> Draft:
    plans, unread = earlier_plans(site, day)
    carried = carry_into(site, day, plans, soc_at_issue)
    models, why_trained = forecaster_for(site, known, registry)
    log.info(f"Planning {day}.")
    made = plan_day(site, day, known, models.forecaster, carried, model_versions=models.versions)
    return Draft(day, replace(made, warnings=[*made.warnings, *unread, *why_trained]), carried.opening.peak_so_far_kw)


def publish(site: Site, draft: Draft, registry: Registry) -> PlanResult:
    """Write the day's folder, then log it as an MLflow run. The plan stands even if the logging fails."""
    made = draft.plan
    folder = publish_day(site, draft.day, made, {"peak_so_far_kw": draft.peak_so_far_kw})
    result = plan_result(folder, site, made)
    groups = {"cost": result.cost, "usual_cost": result.usual_cost, "saving": asdict(made.saving)}
    metrics: dict[str, float | None] = {
        f"{group}_{part}": value for group, parts in groups.items() for part, value in parts.items()
    }
    metrics |= {
        "horizon_cost": made.horizon_cost,
        "lower_bound": made.lower_bound,
        "solve_seconds": made.solve_seconds,
        "warnings": len(made.warnings),
    }
    params = {"solver": made.solver, "seed": made.seed, "soc_initial": made.soc_initial, "currency": site.currency}
    versions = made.forecast.model_versions if made.forecast else {}
    try:
        registry.log_plan(draft.day, metrics, params, [folder / name for name in PLAN_FILES], versions)
    except (GridaheadError, OSError) as error:
        return replace(result, warnings=[*result.warnings, f"The plan is published, but is not in MLflow. {error}"])
    return result
