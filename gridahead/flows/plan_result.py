"""A plan as the public functions return it."""

from dataclasses import asdict
from pathlib import Path

from gridahead.accounting.headline import PricedPlan
from gridahead.flows.results import PlanResult
from gridahead.plans.files import REPORT
from gridahead.site.settings import Site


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
    )
