"""From what is known at the issue time to a day's plan. Touches no files, so that a replay runs this very code."""

import calendar
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from gridahead.common.arrays import Floats
from gridahead.data.history import DataAsOf
from gridahead.models.forecaster import Forecast, Forecaster
from gridahead.optim.builder import build_problem
from gridahead.optim.options import SolveOptions
from gridahead.optim.planner import ForecastBasis, Plan, make_plan
from gridahead.optim.problem import Problem
from gridahead.optim.scenarios import PlanningSettings, later_peak_kw, scenarios_of
from gridahead.plans.carried_state import CarriedState
from gridahead.plans.revision import Revision
from gridahead.site.clock import day_steps, midnight
from gridahead.site.periods import holiday_warnings
from gridahead.site.settings import Site
from gridahead.site.values import DAY
from gridahead.tariffs.market import horizon_prices

HORIZON_DAYS = 2
PEAK_HISTORY_DAYS = 28


@dataclass(frozen=True, eq=False)
class DayForecast:
    """All that a day's plan takes from the data and the models."""

    day: date
    issued_at: pd.Timestamp
    forecast: Forecast
    quantiles: pd.DataFrame
    """From the plan's first step to the horizon's end."""
    inputs: pd.DataFrame
    published_steps: int
    past_net_kw: Floats
    """Recent days' billed net load, a row each."""
    warnings: list[str]

    @property
    def published(self) -> pd.DataFrame:
        """The quantiles of the plan's own day."""
        return self.quantiles.iloc[: self.published_steps]


def forecast_day(
    site: Site, day: date, known: DataAsOf, forecaster: Forecaster, revision: Revision | None = None
) -> DayForecast:
    """Forecast `day` and the day after. With a `revision`, from its start on."""
    forecast = forecaster.forecast(site, known, day_steps(site, day, HORIZON_DAYS))
    quantiles = revision.corrected(forecast.quantiles) if revision else forecast.quantiles
    times = pd.DatetimeIndex(quantiles.index)
    published_steps = int((times < midnight(site, day + DAY)).sum())
    inputs, price_warnings = horizon_prices(site, known.prices, times, published_steps)
    for series in forecaster.models:
        inputs[f"{series}_kw"] = quantiles[f"{series}_p50_kw"]
    issued_at = (revision.at if revision else known.issued_at).tz_convert(site.timezone)
    warnings = [*price_warnings, *forecast.warnings]
    warnings += holiday_warnings(site.country, times.tz_convert(site.timezone).year.unique().tolist())
    return DayForecast(
        day, issued_at, forecast, quantiles, inputs, published_steps, _past_net_kw(site, known), warnings
    )


def day_problem(site: Site, ahead: DayForecast, carried: CarriedState, settings: PlanningSettings) -> Problem:
    problem = build_problem(site, ahead.inputs, carried.initial)
    day = ahead.day
    if problem.demand_charges:
        this_month, *later_months = problem.demand_charges
        days_left = calendar.monthrange(day.year, day.month)[1] - day.day
        later_kw = later_peak_kw(problem, ahead.past_net_kw, days_left, settings.peak_doubt)
        problem = replace(problem, demand_charges=(replace(this_month, later_kw=later_kw), *later_months))
    if not settings.rule_scenarios:
        return problem
    paths_kw = {}
    for series, kw in ahead.forecast.scenarios(settings.rule_scenarios, day.toordinal()).items():
        errors_kw = kw - ahead.forecast.quantiles[f"{series}_p50_kw"].to_numpy()
        paths_kw[series] = ahead.inputs[f"{series}_kw"].to_numpy() + errors_kw[:, -problem.steps :]
    return replace(problem, scenarios=scenarios_of(problem, paths_kw, settings))


def plan_day(
    site: Site,
    ahead: DayForecast,
    carried: CarriedState,
    options: SolveOptions,
    *,
    model_versions: dict[str, str] | None = None,
    revision: Revision | None = None,
) -> Plan:
    """Schedule the whole horizon, and return the plan of its first day. `carried` is the state at its first step."""
    problem = day_problem(site, ahead, carried, options.planning)
    if revision:
        options = replace(options, earlier=revision.switching(problem))
    plan = make_plan(problem, options, published_steps=ahead.published_steps)
    published = ahead.published.set_axis(plan.schedule.index)
    return replace(
        plan,
        forecast=ForecastBasis(ahead.issued_at, published, model_versions or {}),
        warnings=list(dict.fromkeys([*plan.warnings, *ahead.warnings, *carried.warnings])),
    )


def _past_net_kw(site: Site, known: DataAsOf) -> Floats:
    if (charge := site.tariff.demand_charge) is None:
        return np.zeros((0, 0))
    steps_per_day = DAY // site.step
    days = min(len(known.measured) // steps_per_day, PEAK_HISTORY_DAYS)
    recent = known.measured.iloc[len(known.measured) - days * steps_per_day :]
    net_kw = recent["load"] - recent.drop(columns="load").sum(axis="columns", skipna=False)
    net_kw = net_kw.where(charge.covers(pd.DatetimeIndex(recent.index), site.timezone, site.country), 0.0)
    by_day = net_kw.to_numpy().reshape(days, steps_per_day)
    return np.asarray(np.nan_to_num(by_day[np.isnan(by_day).mean(axis=1) < 0.2]))
