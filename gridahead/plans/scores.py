"""Past forecasts and plans against what was then measured: kept in store/scores, and logged to MLflow."""

from contextlib import suppress
from dataclasses import asdict, replace
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from gridahead.accounting.ledger import saving
from gridahead.accounting.meters import metered_grid_kw, meters_at
from gridahead.common.errors import GridaheadError
from gridahead.common.files import read_json, write_json
from gridahead.data.as_of import DataAsOf
from gridahead.data.history import History
from gridahead.features.place import Place
from gridahead.models.registry import Registry
from gridahead.models.scores import score_forecast, series_quantiles
from gridahead.optim.baseline import baseline_schedule
from gridahead.optim.builder import build_problem
from gridahead.optim.control.rule import Rule, limits_of
from gridahead.optim.control.thresholds import soc_after
from gridahead.optim.dispatch import dispatch
from gridahead.optim.problem import Switching
from gridahead.plans.carried_state import EarlierPlan, carry_to
from gridahead.plans.files import FORECAST, PLAN_FORMAT, SUMMARY, read_forecast
from gridahead.plans.folders import EARLIER, UNREADABLE, day_folder, earlier_plans, planned_days
from gridahead.site.clock import day_steps, midnight
from gridahead.site.settings import Site
from gridahead.site.values import DAY

FORMAT = 1
WAIT_FOR_DATA = 45 * DAY  # a monthly export comes this late
LEAST_MEASURED_SHARE = 0.5

Scores = dict[str, float]


def score_past_days(site: Site, history: History, known: DataAsOf, registry: Registry | None) -> list[date]:
    """Score each planned day that the measurements have passed, once. Returns the days."""
    measured = known.measured["load"].dropna()
    if measured.empty:
        return []
    until = (measured.index[-1] + site.step).tz_convert(site.timezone).date()
    recent = [day for day in planned_days(site.folder) if until - WAIT_FOR_DATA <= day < until]
    scored = []
    if due := [day for day in recent if not _path(site, day).exists()]:
        first_day = due[0].replace(day=1)
        plans, _ = earlier_plans(site, until, first_day)
        meters = meters_at(history, known.issued_at, midnight(site, first_day))
        grid_kw = metered_grid_kw(site, meters, plans)
        for plan in (plan for plan in plans if plan.day in due and plan.step == site.step):
            if measured.reindex(plan.schedule.index).notna().mean() >= LEAST_MEASURED_SHARE:
                scores = _forecast_scores(site, plan.day, known) | _plan_scores(
                    site, plan, plans, known, meters, grid_kw
                )
                write_json(_path(site, plan.day), {"scores": scores, "in_mlflow": False}, FORMAT)
                scored.append(plan.day)
    if registry is not None:
        for day in recent:
            _log_once(site, day, registry)
    return scored


def read_scores(site: Site, first_day: date, last_day: date) -> dict[date, Scores]:
    """The scores of the days from `first_day` to `last_day` that have some."""
    found = {}
    for day in pd.date_range(first_day, last_day).date:
        with suppress(GridaheadError, *UNREADABLE):
            found[day] = {name: float(value) for name, value in read_json(_path(site, day), FORMAT)["scores"].items()}
    return found


def recent_scores(site: Site, at: pd.Timestamp) -> dict[date, Scores]:
    """Of the week that had ended by `at`."""
    today = at.tz_convert(site.timezone).date()
    return read_scores(site, today - 7 * DAY, today - DAY)


def _path(site: Site, day: date) -> Path:
    return site.folder / "store" / "scores" / f"{day}.json"


def _log_once(site: Site, day: date, registry: Registry) -> None:
    try:
        stored = read_json(_path(site, day), FORMAT)
    except (GridaheadError, OSError):
        return
    if not stored.get("in_mlflow", True):
        with registry.run("score", f"score {day}", stored["scores"], {"day": day}):
            write_json(_path(site, day), {"scores": stored["scores"], "in_mlflow": True}, FORMAT)


def day_ahead_version(site: Site, day: date) -> Path:
    """The last version that planned the whole day. A later one has seen part of it."""
    folder = day_folder(site, day)
    earlier = sorted(folder.glob(f"{EARLIER}/[0-9]*"), key=lambda path: (len(path.name), path.name), reverse=True)
    for version in (folder, *earlier):
        with suppress(GridaheadError, *UNREADABLE):
            if pd.Timestamp(read_json(version / SUMMARY, PLAN_FORMAT)["planned_from"]) == midnight(site, day):
                return version
    raise ValueError("the day was never planned whole")


def _forecast_scores(site: Site, day: date, known: DataAsOf) -> Scores:
    scores: Scores = {}
    with suppress(*UNREADABLE):
        version = day_ahead_version(site, day)
        planned = read_json(version / SUMMARY, PLAN_FORMAT)["saving"]
        scores |= {f"planned_{name}": float(planned[name]) for name in ("bill", "before_wear", "after_wear")}
        forecast = read_forecast(version / FORECAST, site.timezone).tz_convert("UTC")
        for series in known.measured:
            found = score_forecast(
                Place.of(site), str(series), series_quantiles(forecast, str(series)), known.measured[series]
            )
            scores |= {f"{series}_{name}": value for name, value in found.items()}
    return scores


def _plan_scores(
    site: Site, plan: EarlierPlan, plans: list[EarlierPlan], known: DataAsOf, meters: pd.DataFrame, grid_kw: pd.Series
) -> Scores:
    planned = plan.schedule.tz_convert("UTC")
    measured = known.measured.add_suffix("_kw").reindex(planned.index)
    inputs = planned[["load_kw", "solar_kw", "wind_kw", "import_price", "export_price"]].copy()
    inputs.update(measured)  # a step with no measurement stays on the forecast
    initial = carry_to(site, planned.index[0], plans, None, grid_kw).initial
    # Jobs that open in the evening are there only if the next day is too. Its values bear on nothing that is scored.
    times = day_steps(site, plan.day, 2)
    problem = build_problem(site, inputs.reindex(times[times >= planned.index[0]], method="ffill"), initial)
    day, usual = problem.part(slice(0, len(planned))), baseline_schedule(problem).part(slice(0, len(planned)))

    def on(column: str) -> np.ndarray:
        return planned.reindex(columns=[column])[column].to_numpy() > 0

    switching = Switching(
        {name: on(f"load_{name}_kw") for name, _ in day.load_power_kw},
        {unit.name: on(f"generator_{unit.name}_on") for unit in day.units},
    )
    metered = meters.reindex(index=planned.index, columns=["battery", "grid"])
    battery_kw = np.zeros(day.steps)
    if day.battery and planned["soc"].notna().all():
        first_kwh = day.battery.stored_kw(planned["battery_kw"].to_numpy()[:1])[0] * day.step_hours
        battery = replace(day.battery, soc_initial=planned["soc"].iloc[0] - first_kwh / day.battery.capacity_kwh)
        day, soc = replace(day, battery=battery), battery.soc_initial
        rule = Rule(planned, day.step_hours, limits_of(battery))
        net_kw = day.demand_kw(switching.loads_on) - day.renewable_kw
        for step, (time, kw) in enumerate(zip(day.times, metered["battery"], strict=True)):
            battery_kw[step] = rule.battery_kw(time, min(max(soc, 0), 1), net_kw[step]) if np.isnan(kw) else kw
            soc = soc_after(rule.battery, day.step_hours, soc, battery_kw[step])
    ran = dispatch(day, switching, battery_kw)
    ran = replace(ran, grid_kw=np.where(metered["grid"].isna(), ran.grid_kw, metered["grid"]))
    realised = saving(day, ran, usual)
    kept = ("bill", "usual_bill", "before_wear", "after_wear", "unserved_kwh")
    scores = {f"realised_{name}": float(value) for name, value in asdict(realised).items() if name in kept}
    return scores | {"measured_share": float(measured["load_kw"].notna().mean())}
