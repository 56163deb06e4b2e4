"""From what is known at the issue time to a day's plan. Touches no files, so that a replay runs this very code."""

from dataclasses import replace
from datetime import date

import pandas as pd

from gridahead.data.known import Known
from gridahead.flows.carrying import Carried
from gridahead.flows.prices import horizon_prices
from gridahead.flows.revising import Revision
from gridahead.models.forecaster import Forecaster
from gridahead.optim.building import build_problem
from gridahead.optim.options import SolveOptions
from gridahead.optim.plan import ForecastBasis, Plan
from gridahead.optim.planning import make_plan
from gridahead.site.clock import day_steps, midnight
from gridahead.site.settings import Site
from gridahead.site.values import DAY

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
    revision: Revision | None = None,
) -> Plan:
    """Forecast and schedule `day` and the day after, and return the plan of `day` alone.

    With a `revision`, the plan begins at its start, and `carried` is the state there.
    """
    forecast = forecaster.forecast(site, known, day_steps(site, day, HORIZON_DAYS))
    quantiles = revision.corrected(forecast.quantiles) if revision else forecast.quantiles
    times = pd.DatetimeIndex(quantiles.index)
    published_steps = int((times < midnight(site, day + DAY)).sum())
    inputs, price_warnings = horizon_prices(site, known, times, published_steps)
    for series in forecaster.models:
        inputs[f"{series}_kw"] = quantiles[f"{series}_p50_kw"]
    problem = build_problem(site, inputs, carried.opening)
    if revision:
        options = replace(options, earlier=revision.switching(problem))
    plan = make_plan(problem, options, published_steps=published_steps)
    issued_at = (revision.at if revision else known.issued_at).tz_convert(site.timezone)
    published = quantiles.iloc[:published_steps].set_axis(plan.schedule.index)
    return replace(
        plan,
        forecast=ForecastBasis(issued_at, published, model_versions or {}),
        warnings=list(dict.fromkeys([*plan.warnings, *price_warnings, *forecast.warnings, *carried.warnings])),
    )
