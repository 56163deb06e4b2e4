"""A backtest's figures, as summary.json holds them."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from gridahead.accounting.ledger import bill, saving
from gridahead.features.place import Place
from gridahead.models.scores import score_forecast, series_quantiles
from gridahead.optim.cost import price
from gridahead.optim.problem import Problem
from gridahead.optim.schedule import Schedule, runs
from gridahead.studies.backtest.period import Period
from gridahead.studies.backtest.strategies import Foresight, capture, measured_cost, part_of

Figures = dict[str, Any]
USUAL, SELF_CONSUMPTION, FIXED_POWERS, PLAN, FORESIGHT = STRATEGIES = (
    "usual",
    "self_consumption",
    "fixed_powers",
    "plan",
    "perfect_foresight",
)


def summarise(
    period: Period, problem: Problem, schedules: Mapping[str, Schedule], foresight: Foresight, measured: pd.DataFrame
) -> Figures:
    site, days = period.site, list(period.steps_of)
    costs = {name: measured_cost(period, problem, schedule) for name, schedule in schedules.items()}
    least_cost = None if foresight.doubt is None else costs[FORESIGHT] - foresight.doubt
    strategies = {
        name: _strategy(period, problem, schedules[name], schedules[USUAL])
        | {"capture": capture(costs[USUAL], costs[name], least_cost)}
        for name in STRATEGIES
    }
    forecasts = forecast_table(period)
    return {
        "site": site.name,
        "currency": site.currency,
        "from": days[0].isoformat(),
        "to": days[-1].isoformat(),
        "days": len(days),
        "capture": strategies[PLAN]["capture"],
        "saving": asdict(saving(problem, schedules[PLAN], schedules[USUAL])),
        "strategies": strategies,
        "foresight_doubt": foresight.doubt,
        "months": _months(period, problem, schedules),
        "forecasts": {
            series: score_forecast(Place.of(site), series, series_quantiles(forecasts, series), measured[series])
            for series in map(str, measured)
        },
        "outages": [_outage(problem, schedules, run) for run in runs(~problem.grid_up) if problem.grid_up.any()],
        "steps": problem.steps,
        "unmeasured_steps": int(period.unmeasured.sum()),
        "days_left_out": [day.isoformat() for day in period.unmeasured_days],
    }


def forecast_table(period: Period) -> pd.DataFrame:
    table = pd.concat(
        [
            each.quantiles.iloc[: each.published_steps].assign(issued_at=each.issued_at.isoformat())
            for each in period.day_forecasts
        ]
    )
    return table[["issued_at", *table.columns.drop("issued_at")]]


def _strategy(period: Period, problem: Problem, schedule: Schedule, usual: Schedule) -> Figures:
    cost, own_bill, battery = price(problem, schedule), bill(problem, schedule), problem.battery
    drawn_kw = np.maximum(-battery.stored_kw(schedule.battery_kw), 0).sum() / battery.capacity_kwh if battery else 0.0
    wear = period.site.battery.wear if period.site.battery else None
    before_wear = bill(problem, usual) - own_bill
    return {
        "cost": cost.as_dict(),
        "bill": own_bill,
        "saving_before_wear": before_wear,
        "saving_after_wear": before_wear - cost.wear,
        "unserved_kwh": problem.step_hours * float(schedule.unserved_kw.sum()),
        "full_cycles": problem.step_hours * float(drawn_kw),
        "battery_life_used": cost.wear / wear.replacement_cost if wear and wear.replacement_cost else None,
    }


def _months(period: Period, problem: Problem, schedules: Mapping[str, Schedule]) -> list[Figures]:
    months = []
    labels = np.asarray(problem.times.strftime("%Y-%m"))
    for month in dict.fromkeys(labels):
        (steps,) = runs(labels == month)
        parts = {name: part_of(problem, schedule, steps) for name, schedule in schedules.items()}
        share = len(set(problem.times[steps].date)) / problem.times[steps.start].days_in_month
        months.append(
            {
                "month": month,
                "share_of_month": share,
                "fixed_charge": period.site.tariff.fixed_per_month * share,
                "bill": {name: bill(*part) for name, part in parts.items()},
                "peak_kw": {name: _peak_kw(*part) for name, part in parts.items()},
            }
        )
    return months


def _peak_kw(problem: Problem, schedule: Schedule) -> float:
    """As it is billed, where it is."""
    return max((peak.highest_kw(schedule.grid_kw) for peak in problem.peaks), default=float(schedule.grid_kw.max()))


def _outage(problem: Problem, schedules: Mapping[str, Schedule], steps: slice) -> Figures:
    unserved_kwh = {name: problem.step_hours * float(each.unserved_kw[steps].sum()) for name, each in schedules.items()}
    hours = problem.step_hours * (steps.stop - steps.start)
    return {"from": problem.times[steps.start].isoformat(), "hours": hours, "unserved_kwh": unserved_kwh}
