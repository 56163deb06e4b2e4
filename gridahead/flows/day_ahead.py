"""From what is known at the issue time to a day's plan. Touches no files, so that a replay runs this very code."""

from dataclasses import replace
from datetime import date

from gridahead.data.known import Known
from gridahead.flows.carrying import Carried
from gridahead.flows.prices import horizon_prices
from gridahead.models.forecaster import Forecaster
from gridahead.optim.building import build_problem
from gridahead.optim.options import SolveOptions
from gridahead.optim.plan import ForecastBasis, Plan
from gridahead.optim.planning import make_plan
from gridahead.site.clock import day_steps
from gridahead.site.settings import Site

HORIZON_DAYS = 2
DEFAULT_OPTIONS = SolveOptions()


def plan_day(
    site: Site,
    day: date,
    known: Known,
    forecaster: Forecaster,
    carried: Carried,
    options: SolveOptions = DEFAULT_OPTIONS,
    *,
    model_versions: dict[str, str] | None = None,
) -> Plan:
    """Forecast and schedule `day` and the day after, and return the plan of `day` alone."""
    times, published_steps = day_steps(site, day, HORIZON_DAYS), len(day_steps(site, day))
    inputs, price_warnings = horizon_prices(site, known, times, published_steps)
    forecast = forecaster.forecast(site, known, times)
    for series in forecaster.models:
        inputs[f"{series}_kw"] = forecast.quantiles[f"{series}_p50_kw"]
    plan = make_plan(build_problem(site, inputs, carried.opening), options, published_steps=published_steps)
    quantiles = forecast.quantiles.iloc[:published_steps].set_axis(plan.schedule.index)
    return replace(
        plan,
        forecast=ForecastBasis(known.issued_at.tz_convert(site.timezone), quantiles, model_versions or {}),
        warnings=list(dict.fromkeys([*plan.warnings, *price_warnings, *forecast.warnings, *carried.warnings])),
    )
