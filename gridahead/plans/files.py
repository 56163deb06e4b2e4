"""A plan as files, and a schedule read back from them."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from gridahead.common.files import write_json, write_text
from gridahead.flows.results import PlanResult
from gridahead.optim.plan import Plan
from gridahead.report.plan_page import render_plan
from gridahead.site.settings import Site

PLAN_FORMAT = 1
SCHEDULE, FORECAST, REPORT, SUMMARY = "schedule.csv", "forecast.csv", "report.html", "plan.json"
PLAN_FILES = (SCHEDULE, FORECAST, REPORT, SUMMARY)
# Enough for the SOC to follow from battery_kw over a week of five-minute steps, even in a 1 kWh battery.
DECIMALS = 6


def write_plan_files(
    folder: Path,
    site: Site,
    plan: Plan,
    more: Mapping[str, Any] | None = None,
    past_schedule: pd.DataFrame | None = None,
    past_forecast: pd.DataFrame | None = None,
) -> None:
    """Write into a folder that nobody reads yet. `more` is added to plan.json, and the past rows go first."""
    write_text(folder / SCHEDULE, as_csv(plan.schedule, past_schedule))
    if plan.forecast:
        forecast = plan.forecast.quantiles.copy()
        forecast.insert(0, "issued_at", plan.forecast.issued_at.isoformat())
        write_text(folder / FORECAST, as_csv(forecast, past_forecast))
    write_text(folder / REPORT, render_plan(site, plan))
    write_json(folder / SUMMARY, {**_summary(site, plan), **(more or {})}, PLAN_FORMAT)


def read_schedule(path: Path, timezone: str) -> pd.DataFrame:
    return _read_csv(path, timezone).astype(float)


def read_forecast(path: Path, timezone: str) -> pd.DataFrame:
    forecast = _read_csv(path, timezone)
    return forecast.astype(dict.fromkeys(forecast.columns.drop("issued_at"), float))


def _read_csv(path: Path, timezone: str) -> pd.DataFrame:
    table = pd.read_csv(path)
    times = pd.DatetimeIndex(pd.to_datetime(table.pop("time"), utc=True, format="ISO8601"))
    return table.set_axis(times.tz_convert(timezone))


def plan_result(folder: Path, site: Site, plan: Plan) -> PlanResult:
    return PlanResult(
        day=plan.schedule.index[0].date(),
        folder=folder,
        report=folder / REPORT,
        schedule=plan.schedule,
        forecast=plan.forecast.quantiles if plan.forecast else None,
        currency=site.currency,
        cost=plan.cost.as_dict(),
        usual_cost=plan.usual_cost.as_dict(),
        saving=asdict(plan.saving),
        warnings=list(plan.warnings),
    )


def _summary(site: Site, plan: Plan) -> dict[str, Any]:
    summary = {
        "site": site.name,
        "currency": site.currency,
        "planned_from": plan.schedule.index[0].isoformat(),
        "cost": plan.cost.as_dict(),
        "usual_cost": plan.usual_cost.as_dict(),
        "saving": asdict(plan.saving),
        "horizon_cost": plan.horizon_cost,
        "lower_bound": plan.lower_bound,
        "solver": plan.solver,
        "seed": plan.seed,
        "solve_seconds": plan.solve_seconds,
        "soc_initial": plan.soc_initial,
        "step_minutes": round(60 * plan.step_hours),
        "battery": plan.rule.battery._asdict() if plan.rule else None,
        "warnings": plan.warnings,
    }
    if plan.forecast:
        summary |= {"issued_at": plan.forecast.issued_at.isoformat(), "model_versions": plan.forecast.model_versions}
    return summary


def as_csv(table: pd.DataFrame, past: pd.DataFrame | None = None) -> str:
    if past is not None and len(past):
        table = pd.concat([past.reindex(columns=table.columns), table])
    numbers = table.select_dtypes("number")
    prices = ("import_price", "export_price")  # as used: in some currencies they are tiny
    rounded = numbers.round({column: DECIMALS for column in numbers.columns if column not in prices}) + 0  # never "-0"
    stamps = table.drop(columns=numbers.columns)
    stamps.insert(0, "time", [time.isoformat() for time in table.index])
    return stamps.join(rounded).to_csv(index=False, float_format="%.15g", lineterminator="\n")
