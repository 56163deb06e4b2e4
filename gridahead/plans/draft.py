"""A site's day planned from its store, its models and its earlier plans, and written into its folder."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from gridahead.accounting.headline import PricedPlan, priced
from gridahead.accounting.meters import battery_is_in_load
from gridahead.common.errors import UNREADABLE
from gridahead.common.logs import log
from gridahead.data.history import DataAsOf
from gridahead.data.soc import Reading, live_readings
from gridahead.models.intraday import IntradayForecaster
from gridahead.models.registry import Registry
from gridahead.models.scores import QUANTILES
from gridahead.optim.builder import build_problem
from gridahead.optim.options import SolveOptions
from gridahead.plans.carried_state import DAYS_CARRIED, CarriedState, carry_to
from gridahead.plans.day_ahead import DayForecast, forecast_day, plan_day
from gridahead.plans.fallback_models import best_forecaster
from gridahead.plans.file_names import FORECAST
from gridahead.plans.files import plan_summary, read_forecast, write_plan_files
from gridahead.plans.folders import IN_FORCE_FROM, day_folder, planned_days, publish_day
from gridahead.plans.history import readings_for_update
from gridahead.plans.in_force import plans_in_force, takes_effect
from gridahead.plans.revision import Revision
from gridahead.plans.settlement import usage_until
from gridahead.plans.stated_peaks import StatedPeak, stated_peaks
from gridahead.plans.tuned_settings import site_options
from gridahead.site.clock import local_day, midnight
from gridahead.site.settings import Site
from gridahead.site.values import DAY, MINUTE
from gridahead.tariffs.demand import DemandCharge
from gridahead.tariffs.usage import Usage


@dataclass(frozen=True)
class Draft:
    """A plan that is checked but not yet published."""

    day: date
    plan: PricedPlan
    peaks: dict[str, object]
    """The peaks so far, as fields of plan.json."""


@dataclass(frozen=True, eq=False)
class DayStart:
    """All that a plan starts from."""

    forecast: DayForecast
    carried: CarriedState
    options: SolveOptions
    model_versions: dict[str, str]
    baseline_usage: Usage
    stated: dict[str, StatedPeak]
    warnings: list[str]


def day_start(
    site: Site,
    day: date,
    known: DataAsOf,
    registry: Registry | None,
    reading: Reading | None,
    revision: Revision | None = None,
    preceded_by: pd.DataFrame | None = None,
) -> DayStart:
    """`known` is as of the day's issue time, and `reading` an SOC that the user gave.

    `preceded_by` is a schedule that takes the place of the plan in force for its steps.
    """
    latest, start = (revision.known, revision.start) if revision else (known, midnight(site, day))
    now, last_day = latest.issued_at, local_day(site, start - MINUTE)
    planned, warnings = plans_in_force(
        site, [each for each in planned_days(site.folder) if each <= last_day][-DAYS_CARRIED:]
    )
    if preceded_by is not None:
        planned = pd.concat([planned[planned.index < preceded_by.index[0]], preceded_by.tz_convert("UTC")])
    readings, about_levels = live_readings(site, now, reading)
    warnings += [*latest.warnings, *about_levels]
    if battery_is_in_load(site):
        warnings.append(
            "The load is derived from the grid meter as if the battery had run as planned. Add data.battery."
        )

    stated, stated_kw = stated_peaks(site, day, now)
    usage, baseline_usage = usage_until(site, latest, last_day, stated_kw)
    carried = carry_to(site, start, planned, readings, usage.before(now - site.step + MINUTE))

    models, about_models = best_forecaster(site, known, registry)
    forecast = forecast_day(site, day, known, models.forecaster)
    if revision:
        intraday = IntradayForecaster(forecast.forecast, readings_for_update(latest, planned))
        forecast = forecast.from_step(int(forecast.inputs.index.searchsorted(start)), intraday)
        forecast = replace(forecast, issued_at=revision.at.tz_convert(site.timezone))
    options = site_options(site, known.issued_at)
    return DayStart(forecast, carried, options, models.versions, baseline_usage, stated, [*warnings, *about_models])


def draft_plan(site: Site, start: DayStart, revision: Revision | None = None) -> Draft:
    forecast, carried = start.forecast, start.carried
    log.info(f"Planning {forecast.day}{f' from {revision.start.tz_convert(site.timezone):%H:%M}' if revision else ''}.")
    options = replace(start.options, bound=True)
    made = plan_day(site, forecast, carried, options, model_versions=start.model_versions, revision=revision)
    made = replace(made, warnings=[*made.warnings, *start.warnings])
    own = baseline = made.horizon.problem.demand_charges
    if own:
        baseline = build_problem(
            site, forecast.inputs, replace(carried.initial, usage=start.baseline_usage)
        ).demand_charges
    return Draft(forecast.day, priced(made, baseline), _peak_fields(forecast.day, start.stated, own, baseline))


def _peak_fields(
    day: date, stated: dict[str, StatedPeak], own: Sequence[DemandCharge], baseline: Sequence[DemandCharge]
) -> dict[str, object]:
    """Each charge's peaks so far. The first charge's also stand at the top of plan.json."""

    def begun(charges: Sequence[DemandCharge], name: str) -> list[DemandCharge]:
        return [each for each in charges if each.name == name and each.period and each.period.first_day <= day]

    def so_far_kw(charges: Sequence[DemandCharge], name: str) -> float:
        return max((each.so_far_kw for each in begun(charges, name)), default=0.0)

    def later_peak_kw(name: str) -> dict[str, float] | None:
        """Of the highest later day. None on a period's last day, or with too little history."""
        outcomes_kw = next((each.later_kw[:, 0] for each in begun(own, name) if len(each.later_kw) > 1), None)
        return (
            None
            if outcomes_kw is None
            else dict(zip(QUANTILES, np.quantile(outcomes_kw, [0.1, 0.5, 0.9]).tolist(), strict=True))
        )

    by_name = {
        name: {"peak_so_far_kw": so_far_kw(own, name), "usual_peak_so_far_kw": so_far_kw(baseline, name)}
        | peak.as_fields()
        for name, peak in stated.items()
    }
    none = {"peak_so_far_kw": None, "usual_peak_so_far_kw": None}
    charges = [{"name": name} | by_name[name] | {"later_peak_kw": later_peak_kw(name)} for name in by_name]
    return next(iter(by_name.values()), none) | {"demand_charges": charges}


def write_draft(
    site: Site, draft: Draft, warnings: Sequence[str], now: pd.Timestamp, render: Callable[[Site, PricedPlan], str]
) -> tuple[Path, PricedPlan]:
    """Publish it as the day's newest version. The steps before its first are those of the plan in force."""
    day, start = draft.day, draft.plan.schedule.index[0]
    since = takes_effect(site, day, start, now).tz_convert(site.timezone)
    if since >= midnight(site, day + DAY):
        warnings = [*warnings, f"{day} has passed, so its savings and the later plans still rest on its earlier plan."]
    plan = replace(draft.plan, warnings=list(dict.fromkeys([*draft.plan.warnings, *warnings])))
    summary = plan_summary(site, plan) | {"day": day.isoformat(), **draft.peaks, IN_FORCE_FROM: since.isoformat()}
    in_force, past_forecast = plans_in_force(site, [day])[0].tz_convert(site.timezone), None
    past_schedule = in_force[in_force.index < start]
    with suppress(*UNREADABLE):
        forecast = read_forecast(day_folder(site, day) / FORECAST, site.timezone)
        if forecast.index[forecast.index < start].equals(past_schedule.index):  # else the site's step has changed
            past_forecast = forecast[forecast.index < start]
    report = render(site, plan)
    folder = publish_day(
        site, day, lambda new: write_plan_files(new, plan, summary, report, past_schedule, past_forecast)
    )
    return folder, plan
