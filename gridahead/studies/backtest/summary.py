"""A backtest's figures, as summary.json holds them."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from gridahead.accounting.ledger import Ledger, Saving
from gridahead.common.arrays import runs
from gridahead.features.place import Place
from gridahead.models.scores import QUANTILES, counts_for_coverage, score_forecast, series_quantiles
from gridahead.optim.assets.battery import mean_soc
from gridahead.optim.operation import Operation
from gridahead.optim.problem import Problem
from gridahead.plans.files import issued
from gridahead.site.clock import days_of
from gridahead.site.settings import Site
from gridahead.studies.backtest.peaks import charge_peaks
from gridahead.studies.backtest.period import Period
from gridahead.studies.backtest.replay import Foresight
from gridahead.studies.backtest.revising import RevisedDay
from gridahead.tariffs.billing import Billing
from gridahead.tariffs.periods import BillingPeriod, billing_periods

Figures = dict[str, Any]
DailySavings = Mapping[str, Mapping[date, Saving]]
NOTABLE_KWH = 1e-3
PLAN, FORESIGHT = "plan", "perfect_foresight"
STRATEGIES = ("usual", "self_consumption", "fixed_powers", "day_ahead_only", PLAN, FORESIGHT)


def summarise(
    period: Period, ledgers: Mapping[str, Ledger], daily: DailySavings, foresight: Foresight, measured: pd.DataFrame
) -> Figures:
    """`ledgers` and `daily` are by strategy."""
    site, problem, days = period.site, period.problem, list(daily[PLAN])
    totals = {name: sum(savings.values(), Saving()) for name, savings in daily.items()}
    left_out, forecasts = period.unmeasured_days, forecast_table(period)
    # A day that was mostly not measured is left out of capture, with what it stored. A month's peak stays in.
    lost = {name: sum((savings[day] for day in left_out), Saving()) for name, savings in daily.items()}
    kept = {
        name: totals[name].after_wear - (its.net_after_wear + its.deferred_cost - its.demand)
        for name, its in lost.items()
    }
    possible = 0.0 if foresight.optimality_gap is None else kept[FORESIGHT] + foresight.optimality_gap
    can_save = possible > 1e-4 * abs(totals[PLAN].usual_bill) + 1e-9
    strategies = {
        name: _strategy(site, ledger.actual, totals[name], totals[PLAN])
        | {"capture": kept[name] / possible if can_save else None}
        for name, ledger in ledgers.items()
    }
    return {
        "site": site.name,
        "currency": site.currency,
        "from": days[0].isoformat(),
        "to": days[-1].isoformat(),
        "days": len(days),
        "capture": strategies[PLAN]["capture"],
        "saving": asdict(totals[PLAN]),
        "strategies": strategies,
        "foresight_doubt": foresight.optimality_gap,
        "months": [
            _month(site, *each, ledgers, daily) for each in billing_periods(problem.times, problem.billing_day).items()
        ],
        "daily": [{"day": day.isoformat(), **asdict(saving)} for day, saving in daily[PLAN].items()],
        "forecasts": {
            series: score_forecast(Place.of(site), series, series_quantiles(forecasts, series), measured[series])
            for series in map(str, measured)
        },
        "outages": [_outage(problem, ledgers, run) for run in runs(~problem.grid_up) if problem.grid_up.any()],
        "steps": problem.steps,
        "unmeasured_steps": int((~period.inputs.measured).sum()),
        "unpriced_steps": int((~period.inputs.priced).sum()),
        "days_left_out": [day.isoformat() for day in left_out],
    }


def revision_figures(period: Period, days: Sequence[RevisedDay]) -> Figures:
    """How often the plans were revised, and the scores of the hourly revisions' forecasts by series and lead time."""
    bands = pd.DataFrame(
        [(*key, *kw) for day in days for *key, kw in day.bands], columns=["series", "hours", "time", *QUANTILES]
    )
    measured, day_ahead, scores = period.known.measured, forecast_table(period), dict[str, Figures]()
    for (series, hours), rows in bands.groupby(["series", "hours"], sort=False):
        rows = (
            rows.set_index("time")[QUANTILES]
            .assign(actual=measured[str(series)], night=day_ahead[f"{series}_p50_kw"])
            .dropna()
        )
        counted = rows[counts_for_coverage(str(series), rows["p50"], float(measured[str(series)].max()))]
        if len(counted):
            scores.setdefault(str(series), {})[f"{hours}h"] = {
                "mae_kw": float((rows["actual"] - rows["p50"]).abs().mean()),
                "day_ahead_mae_kw": float((rows["actual"] - rows["night"]).abs().mean()),
                "coverage": float(counted["actual"].between(counted["p10"], counted["p90"]).mean()),
            }
    return {
        "count": sum(day.revisions for day in days),
        "searches": sum(day.searches for day in days),
        "forecasts": scores,
    }


def forecast_table(period: Period) -> pd.DataFrame:
    return pd.concat([issued(each.published, each.issued_at) for each in period.forecasts])


def _bill(saving: Saving, ours: Saving) -> float:
    """A strategy's bill for the same work as ours, which may leave more of an overnight job to the next day."""
    return ours.usual_bill - saving.before_wear


def _strategy(site: Site, operation: Operation, saving: Saving, ours: Saving) -> Figures:
    problem, schedule = operation.problem, operation.schedule
    hours, worn = problem.step_hours, saving.before_wear - saving.after_wear
    falls = -np.diff(mean_soc(problem.batteries, schedule, hours)) if problem.batteries else np.zeros(0)
    new_cost = sum(each.wear.replacement_cost or 0.0 for each in site.every_battery if each.wear)
    vehicles_worn = sum(each.costs(schedule, hours)["wear"] for each in problem.stores if not each.is_battery)
    return {
        "cost": replace(operation.cost, wear=worn).as_dict(),
        "bill": _bill(saving, ours),
        "saving_before_wear": saving.before_wear,
        "saving_after_wear": saving.after_wear,
        "unserved_kwh": saving.unserved_kwh,
        "full_cycles": float(np.maximum(falls, 0).sum()),
        "battery_life_used": (worn - vehicles_worn) / new_cost if new_cost else None,
        **_missed(operation),
    }


def _missed(operation: Operation) -> Figures:
    missing_kwh = [
        each.missing_kwh(operation.schedule, operation.problem.step_hours) for each in operation.problem.stores
    ]
    # A standing loss may take a battery under soc_min, which is no reserve.
    is_reserve = [each.duty.reserve_soc > each.soc_min for each in operation.problem.stores]
    under = [(each["reserve"] > NOTABLE_KWH) & holds for each, holds in zip(missing_kwh, is_reserve, strict=True)]
    return {
        "short_departures": sum(int((each["departure"] > NOTABLE_KWH).sum()) for each in missing_kwh),
        "unmet_draw_kwh": float(sum(each["draw"].sum() for each in missing_kwh)),
        "hours_under_reserve": float(np.any(under, axis=0).sum() * operation.problem.step_hours),
    }


def _month(
    site: Site, period: BillingPeriod, steps: slice, ledgers: Mapping[str, Ledger], daily: DailySavings
) -> Figures:
    parts = {name: ledger.actual.part(steps) for name, ledger in ledgers.items()}
    problem = parts[PLAN].problem
    days = days_of(problem.times)
    savings = {name: sum((each[day] for day in days), Saving()) for name, each in daily.items()}
    fixed = Billing.of(site, pd.DataFrame(index=problem.times), site.step, {})
    share = len(days) / period.days
    return {
        "month": str(period),
        "share_of_month": share,
        "fixed_charge": fixed.after(np.zeros(problem.steps)).bills[0].amount("fixed"),
        "bill": {name: _bill(saving, savings[PLAN]) for name, saving in savings.items()},
        "peak_kw": {name: part.peak_kw for name, part in parts.items()},
        "charges": charge_peaks(parts, PLAN),
        "revising_added": savings[PLAN].after_wear - savings["day_ahead_only"].after_wear,
        "peak_so_far_kw": max((each.measured_kw for each in problem.demand_charges if each.is_billed), default=0.0),
    }


def _outage(problem: Problem, ledgers: Mapping[str, Ledger], steps: slice) -> Figures:
    unserved_kwh = {name: ledger.actual.part(steps).unserved_kwh for name, ledger in ledgers.items()}
    hours = problem.step_hours * (steps.stop - steps.start)
    return {"from": problem.times[steps.start].isoformat(), "hours": hours, "unserved_kwh": unserved_kwh}
