"""From what is known at the issue time to a day's plan. Touches no files, so that a replay runs this very code."""

from dataclasses import dataclass, replace
from datetime import date

import pandas as pd

from gridahead.data.history import DataAsOf
from gridahead.models.forecaster import Forecast, Forecaster
from gridahead.optim.builder import build_problem
from gridahead.optim.options import SolveOptions
from gridahead.optim.planner import ForecastBasis, Plan, make_plan
from gridahead.optim.problem import Problem
from gridahead.optim.scenarios import PlanningSettings, scenarios_of
from gridahead.plans.carried_state import CarriedState
from gridahead.plans.past_import import PastImport
from gridahead.plans.revision import Revision
from gridahead.site.clock import day_steps, midnight
from gridahead.site.periods import holiday_warnings
from gridahead.site.settings import Site
from gridahead.site.values import DAY
from gridahead.tariffs.market import horizon_prices

HORIZON_DAYS = 2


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
    past: PastImport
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
        day, issued_at, forecast, quantiles, inputs, published_steps, PastImport.of(site, known), warnings
    )


def day_problem(site: Site, ahead: DayForecast, carried: CarriedState, settings: PlanningSettings) -> Problem:
    problem = build_problem(site, ahead.inputs, carried.initial)
    day = ahead.day
    problem = ahead.past.with_later_peaks(site, problem, settings.peak_doubt)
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
    about_peak = ahead.past.record_warnings(plan.horizon.part(slice(0, ahead.published_steps)))
    return replace(
        plan,
        forecast=ForecastBasis(ahead.issued_at, published, model_versions or {}),
        warnings=list(dict.fromkeys([*plan.warnings, *about_peak, *ahead.warnings, *carried.warnings])),
    )
