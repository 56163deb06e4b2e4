"""Plan a site's day from its store, its models and its earlier plans, and publish it."""

import datetime
import logging
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import pandas as pd

from gridahead.accounting.base_load import battery_is_in_load
from gridahead.accounting.meters import metered_grid_kw, meters_at
from gridahead.common.failures import explain
from gridahead.data.history import History
from gridahead.data.soc import soc_reading
from gridahead.flows.arguments import checked_day, checked_soc
from gridahead.flows.ingest import ingest_if_unread, known_for, open_history
from gridahead.flows.results import PlanResult
from gridahead.flows.runs.record import recorded
from gridahead.models.registry import Registry
from gridahead.optim.plan import Plan
from gridahead.plans.carried_state import carry_to
from gridahead.plans.day_ahead import forecast_day, plan_day
from gridahead.plans.fallback_models import best_forecaster, reach_mlflow
from gridahead.plans.files import PLAN_FILES, plan_result
from gridahead.plans.folders import earlier_plans, publish_day
from gridahead.plans.revision import Revision
from gridahead.plans.solve_options import site_options
from gridahead.site.clock import midnight
from gridahead.site.loading import load_site
from gridahead.site.settings import Site
from gridahead.site.values import DAY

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

    def work() -> PlanResult:
        unread = ingest_if_unread(settings)
        registry, unreached = reach_mlflow(settings)
        draft = draft_plan(settings, day, open_history(settings), registry, soc_at_issue)
        return publish(settings, draft, registry, [*unread, *unreached])

    return recorded(settings, "plan", day, work)


def draft_plan(
    site: Site,
    day: datetime.date,
    history: History,
    registry: Registry | None,
    soc: float | None,
    revision: Revision | None = None,
) -> Draft:
    """`soc` is the one given for the issue time, or for the revision's."""
    known = known_for(site, history, day)
    now, start = (revision.at, revision.start) if revision else (known.issued_at, midnight(site, day))
    plans, unread = earlier_plans(site, day + DAY if start > midnight(site, day) else day, day.replace(day=1))
    grid_kw: pd.Series | None = None
    if site.tariff.demand_charge:
        meters = meters_at(history, now, midnight(site, day.replace(day=1)))
        grid_kw = metered_grid_kw(site, meters, plans)
    reading, about_meters = soc_reading(site, now, soc)
    if battery_is_in_load(site):
        about_meters.append(
            "The load is derived from the grid meter as if the battery had run as planned. Add data.battery."
        )
    carried = carry_to(site, start, plans, reading, grid_kw)
    models, about_models = best_forecaster(site, known, registry)
    log.info(f"Planning {day}{f' from {start.tz_convert(site.timezone):%H:%M}' if revision else ''}.")
    day_forecast = forecast_day(site, day, known, models.forecaster, revision)
    options = replace(site_options(site, known.issued_at), bound=True)
    made = plan_day(site, day_forecast, carried, options, model_versions=models.versions, revision=revision)
    return Draft(
        day,
        replace(made, warnings=[*made.warnings, *unread, *about_meters, *about_models]),
        carried.initial.peak_so_far_kw,
    )


def publish(site: Site, draft: Draft, registry: Registry | None, warnings: list[str]) -> PlanResult:
    """Write the day's folder, then log it as an MLflow run. The plan stands even if the logging fails."""
    made = replace(draft.plan, warnings=list(dict.fromkeys([*draft.plan.warnings, *warnings])))
    result = plan_result(publish_day(site, draft.day, made, {"peak_so_far_kw": draft.peak_so_far_kw}), site, made)
    try:
        if registry is not None:
            _log_run(registry, made, result)
    except Exception as error:
        log.debug("Logging the plan failed.", exc_info=True)
        warning = f"The plan is published, but is not in MLflow. {explain(error)}"
        return replace(result, warnings=[*result.warnings, warning])
    return result


def _log_run(registry: Registry, made: Plan, result: PlanResult) -> None:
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
    params = {
        "solver": made.solver,
        "seed": made.seed,
        "planned_from": made.schedule.index[0].isoformat(),
        "soc_initial": made.soc_initial,
        "currency": result.currency,
    }
    versions = made.forecast.model_versions if made.forecast else {}
    registry.log_plan(result.day, metrics, params, [result.folder / name for name in PLAN_FILES], versions)
