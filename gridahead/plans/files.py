"""A plan as files, and a schedule read back from them."""

import csv
import io
import math
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridahead.accounting.headline import PricedPlan
from gridahead.common.arrays import Floats
from gridahead.common.errors import GridaheadError
from gridahead.common.files import write_json, write_text
from gridahead.optim.assets.battery import Inverter
from gridahead.optim.control.rule import RULE_COLUMNS, limits_of
from gridahead.plans.file_names import FORECAST, PLAN_FORMAT, REPORT, REVISION, SCHEDULE, SUMMARY
from gridahead.site.settings import Site

# Enough for the SOC to follow from battery_kw over a week of five-minute steps, even in a 1 kWh battery.
DECIMALS = 6


def write_plan_files(
    folder: Path,
    plan: PricedPlan,
    summary: Mapping[str, Any],
    report: str,
    past_schedule: pd.DataFrame | None = None,
    past_forecast: pd.DataFrame | None = None,
) -> None:
    """Write into a folder that nobody reads yet. The past rows go first."""
    write_text(folder / SCHEDULE, as_csv(plan.schedule, past_schedule))
    if plan.forecast:
        write_text(folder / FORECAST, as_csv(issued(plan.forecast.quantiles, plan.forecast.issued_at), past_forecast))
    write_text(folder / REPORT, report)
    write_json(folder / SUMMARY, summary, PLAN_FORMAT)


def write_revision(folder: Path, site: Site, at: pd.Timestamp, quantiles: pd.DataFrame, rule: Floats | None) -> None:
    """Put the rule, which is on the steps of `quantiles`, into the day's schedule. Earlier steps keep theirs."""
    if rule is not None:
        schedule = read_schedule(folder / SCHEDULE, site.timezone)
        if len(schedule) > 1 and schedule.index[-1] - schedule.index[-2] != site.step:
            raise GridaheadError("The site's step has changed since the day was planned. Run `gridahead replan`.")
        schedule = schedule.reindex(columns=schedule.columns.union(RULE_COLUMNS, sort=False))
        values, steps = schedule.to_numpy(copy=True), schedule.index.get_indexer(quantiles.index)
        values[steps[steps >= 0, None], schedule.columns.get_indexer(pd.Index(RULE_COLUMNS))] = rule[steps >= 0]
        write_text(folder / SCHEDULE, as_csv(pd.DataFrame(values, schedule.index, schedule.columns)))
    write_text(folder / REVISION, as_csv(issued(quantiles, at.floor("s").tz_convert(site.timezone))))


def issued(quantiles: pd.DataFrame, issued_at: pd.Timestamp) -> pd.DataFrame:
    """The columns of forecast.csv."""
    return quantiles.assign(issued_at=issued_at.isoformat())[["issued_at", *quantiles.columns]]


def read_schedule(path: Path, timezone: str) -> pd.DataFrame:
    table = _read_csv(path, timezone)
    return pd.DataFrame(table.to_numpy(float), table.index, table.columns)


def read_forecast(path: Path, timezone: str) -> pd.DataFrame:
    forecast = _read_csv(path, timezone)
    return forecast.astype(dict.fromkeys(forecast.columns.drop("issued_at"), float))


def _read_csv(path: Path, timezone: str) -> pd.DataFrame:
    table = pd.read_csv(path)
    times = pd.DatetimeIndex(pd.to_datetime(table.pop("time"), utc=True, format="ISO8601"))
    return table.set_axis(times.tz_convert(timezone))


def plan_summary(site: Site, plan: PricedPlan) -> dict[str, Any]:
    """The content of plan.json."""
    store, batteries = plan.day.problem.battery, plan.day.problem.batteries
    summary = {
        "site": site.name,
        "currency": site.currency,
        "planned_from": plan.schedule.index[0].isoformat(),
        "cost": plan.day.cost.as_dict(),
        "usual_cost": plan.baseline_day.cost.as_dict(),
        "saving": asdict(plan.saving),
        "horizon_cost": plan.horizon_cost,
        "lower_bound": plan.lower_bound,
        "solver": plan.options.solver,
        "seed": plan.options.seed,
        "solve_seconds": plan.solution.seconds,
        "soc_initial": plan.soc_initial,
        "step_minutes": round(60 * plan.step_hours),
        "battery": limits_of(store)._asdict() if store else None,
        "batteries": {each.name: {key: getattr(each, key) for key in Inverter._fields} for each in batteries},
        "levels_initial": {each.name: each.soc_initial for each in plan.day.problem.stores if each.duty.present[0]},
        "warnings": plan.warnings,
    }
    if plan.forecast:
        summary |= {"issued_at": plan.forecast.issued_at.isoformat(), "model_versions": plan.forecast.model_versions}
    return summary


def as_csv(table: pd.DataFrame, past: pd.DataFrame | None = None) -> str:
    if past is not None and len(past):
        table = pd.concat([past.reindex(columns=table.columns), table])
    is_number = np.array([kind.kind in "iuf" for kind in table.dtypes])
    numbers, values = table.columns[is_number], table.loc[:, is_number].to_numpy(float)
    is_price = numbers.isin(("import_price", "export_price"))  # as used: in some currencies they are tiny
    rounded = np.where(is_price, values, values.round(DECIMALS)) + 0  # never "-0"
    words = table.loc[:, ~is_number].to_numpy(object, na_value="").tolist()
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["time", *table.columns[~is_number], *numbers])
    for time, own_words, row in zip(table.index, words, rounded.tolist(), strict=True):
        writer.writerow([time.isoformat(), *own_words, *("" if math.isnan(each) else f"{each:.15g}" for each in row)])
    return text.getvalue()
