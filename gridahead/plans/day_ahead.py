"""From what is known at the issue time to a day's plan. Touches no files, so that a replay runs this very code."""

from dataclasses import dataclass, replace
from datetime import date

import pandas as pd

from gridahead.accounting.conditions import expected_conditions
from gridahead.common.arrays import Floats
from gridahead.data.history import DataAsOf
from gridahead.models.forecaster import Forecast, Forecaster
from gridahead.models.intraday import IntradayForecaster
from gridahead.optim.builder import build_problem
from gridahead.optim.options import SolveOptions
from gridahead.optim.planner import ForecastBasis, Plan, make_plan
from gridahead.optim.problem import Problem
from gridahead.optim.scenarios import PlanningSettings, scenarios_of
from gridahead.plans.carried_state import CarriedState
from gridahead.plans.past_import import PastImport
from gridahead.plans.revision import Revision
from gridahead.site.clock import day_steps, midnight
from gridahead.site.holidays import holiday_warnings
from gridahead.site.settings import Site
from gridahead.site.values import DAY
from gridahead.tariffs.market import horizon_prices

HORIZON_DAYS = 2
BAND_SCENARIOS = 120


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
    first_step: int = 0
    """The plan's first step, counted from midnight."""
    intraday: IntradayForecaster | None = None
    """For a plan that is made within the day."""

    @property
    def published(self) -> pd.DataFrame:
        """The quantiles of the plan's own day."""
        return self.quantiles.iloc[: self.published_steps]

    def from_step(self, step: int, intraday: IntradayForecaster) -> "DayForecast":
        """A whole day's forecast from `step` on, brought up to date from the readings before then."""
        update = intraday.update(slice(step, len(self.inputs)), BAND_SCENARIOS)
        inputs = self.inputs.iloc[step:].assign(**{f"{series}_kw": kw for series, kw in update.median_kw.items()})
        quantiles = update.quantiles(pd.DatetimeIndex(inputs.index))
        left = self.published_steps - step
        return replace(
            self, quantiles=quantiles, inputs=inputs, published_steps=left, first_step=step, intraday=intraday
        )

    def paths_kw(self, count: int) -> dict[str, Floats]:
        """By series, equally likely scenarios × the plan's steps."""
        steps = slice(self.first_step, self.first_step + len(self.inputs))
        return (self.intraday or IntradayForecaster(self.forecast)).update(steps, count).paths_kw


def forecast_day(site: Site, day: date, known: DataAsOf, forecaster: Forecaster) -> DayForecast:
    """Forecast `day` and the day after."""
    return priced_forecast(site, day, known, forecaster.forecast(site, known, day_steps(site, day, HORIZON_DAYS)))


def priced_forecast(site: Site, day: date, known: DataAsOf, forecast: Forecast) -> DayForecast:
    quantiles = forecast.quantiles
    times = pd.DatetimeIndex(quantiles.index)
    published_steps = int((times < midnight(site, day + DAY)).sum())
    inputs, price_warnings = horizon_prices(site, known.prices, times, published_steps)
    for series in forecast.outlooks:
        inputs[f"{series}_kw"] = quantiles[f"{series}_p50_kw"]
    conditions, about_conditions = expected_conditions(site, known, times)
    inputs, warnings = inputs.join(conditions), [*price_warnings, *forecast.warnings, *about_conditions]
    warnings += holiday_warnings(site.country, times.tz_convert(site.timezone).year.unique().tolist())
    issued_at = known.issued_at.tz_convert(site.timezone)
    return DayForecast(
        day, issued_at, forecast, quantiles, inputs, published_steps, PastImport.of(site, known), warnings
    )


def day_problem(site: Site, ahead: DayForecast, carried: CarriedState, settings: PlanningSettings) -> Problem:
    problem = ahead.past.with_later_peaks(site, build_problem(site, ahead.inputs, carried.initial))
    if not settings.rule_scenarios:
        return problem
    return replace(problem, scenarios=scenarios_of(problem, ahead.paths_kw(settings.rule_scenarios), settings))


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
