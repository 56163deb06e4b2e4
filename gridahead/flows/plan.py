"""Plan a site's day from its store, its models and its earlier plans, and publish it."""

import datetime
from dataclasses import asdict
from pathlib import Path

import pandas as pd

from gridahead.accounting.headline import PricedPlan
from gridahead.common.logs import dispensable
from gridahead.data.history import History
from gridahead.data.mistakes import doubts_at
from gridahead.data.soc import Reading
from gridahead.flows.arguments import checked_day, checked_soc
from gridahead.flows.ingest import ingest_if_unread
from gridahead.flows.results import PlanResult
from gridahead.flows.runs.journal import recorded
from gridahead.models.registry import Registry
from gridahead.plans.draft import Draft, day_start, draft_plan, write_draft
from gridahead.plans.fallback_models import reach_mlflow
from gridahead.plans.file_names import REPORT
from gridahead.plans.history import known_for
from gridahead.plans.outbox import log_queued_plans, queue_plan
from gridahead.plans.review import update_review
from gridahead.plans.settlement import settle_days
from gridahead.report.no_saving import why_no_saving
from gridahead.report.plan_page import render_plan
from gridahead.site.loading import load_site
from gridahead.site.settings import Site


def plan(site: str | Path, *, date: datetime.date | str | None = None, soc: float | str | None = None) -> PlanResult:
    """Forecast and schedule `date` (default: tomorrow), and write the plan into the site's `plans` folder.

    `soc` is the battery's state of charge at the issue time, which is 22:00 on the day before unless site.yaml says
    otherwise. Give it like 0.55 or "55%".
    """
    settings = load_site(site)
    day, soc_at_issue = checked_day(settings, date), checked_soc(settings, soc)

    def work() -> PlanResult:
        unread = ingest_if_unread(settings, site)
        registry, unreached = reach_mlflow(settings)
        history = History.open(settings)
        known = known_for(settings, history, day)
        warnings = [*unread, *doubts_at(history, known), *unreached]
        with dispensable(warnings, "Past days could not be scored."):
            settle_days(settings, known)
        reading = None if soc_at_issue is None else Reading(soc_at_issue, known.issued_at)
        return publish(
            settings, draft_plan(settings, day_start(settings, day, known, registry, reading)), registry, warnings
        )

    return recorded(settings, "plan", day, work)


def publish(
    site: Site, draft: Draft, registry: Registry | None, warnings: list[str], now: pd.Timestamp | None = None
) -> PlanResult:
    """Write the day's folder, then log it as an MLflow run. The plan stands even if the logging fails."""
    folder, made = write_draft(site, draft, warnings, now or pd.Timestamp.now("UTC"), render_plan)
    result = plan_result(folder, site, made)
    with dispensable(result.warnings, "The plan is published, but is not in MLflow yet."):
        _queue_run(site, made, result)
        if registry is not None:
            log_queued_plans(registry)
            update_review(registry)
    return result


def _queue_run(site: Site, made: PricedPlan, result: PlanResult) -> None:
    groups = {"cost": result.cost, "usual_cost": result.usual_cost, "saving": result.saving}
    metrics: dict[str, float | None] = {
        f"{group}_{part}": value for group, parts in groups.items() for part, value in parts.items()
    }
    metrics |= {
        "horizon_cost": made.horizon_cost,
        "lower_bound": made.lower_bound,
        "solve_seconds": made.solution.seconds,
        "warnings": len(made.warnings),
    }
    params = {
        "solver": made.options.solver,
        "seed": made.options.seed,
        "planned_from": made.schedule.index[0].isoformat(),
        "soc_initial": made.soc_initial,
        "currency": result.currency,
    }
    versions = made.forecast.model_versions if made.forecast else {}
    queue_plan(site, result.day, metrics, params, versions)


def plan_result(folder: Path, site: Site, plan: PricedPlan) -> PlanResult:
    return PlanResult(
        day=plan.schedule.index[0].date(),
        folder=folder,
        report=folder / REPORT,
        schedule=plan.schedule,
        forecast=plan.forecast.quantiles if plan.forecast else None,
        currency=site.currency,
        cost=plan.day.cost.as_dict(),
        usual_cost=plan.baseline_day.cost.as_dict(),
        saving=asdict(plan.saving),
        warnings=list(plan.warnings),
        why_no_saving=why_no_saving(plan.day.problem, plan.saving, site.currency),
    )
