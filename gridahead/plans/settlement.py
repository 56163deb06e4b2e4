"""Settling past days: the ledger of a billing period from its meters and plans, and each day's score."""

import hashlib
from contextlib import suppress
from datetime import date

import numpy as np
import pandas as pd

from gridahead.accounting.actuals import Actuals, actuals
from gridahead.accounting.ledger import Saving
from gridahead.accounting.meters import metered_grid_kw
from gridahead.common.errors import UNREADABLE
from gridahead.data.history import DataAsOf
from gridahead.features.place import Place
from gridahead.models.scores import score_day
from gridahead.optim.assets.battery import battery_store
from gridahead.optim.assets.generator import GeneratorState
from gridahead.optim.builder import InitialState
from gridahead.plans.file_names import FORECAST
from gridahead.plans.files import read_forecast
from gridahead.plans.folders import planned_days
from gridahead.plans.in_force import day_ahead_version, planned_at
from gridahead.plans.scores import DayScore, read_score, read_scores, write_score
from gridahead.plans.stated_peaks import stated_peaks
from gridahead.site.clock import day_steps, days_of, local_day, midnight
from gridahead.site.settings import Site
from gridahead.site.values import DAY, HOUR, show_duration
from gridahead.tariffs.market import charged_prices
from gridahead.tariffs.periods import BillingPeriod, billing_period, billing_periods
from gridahead.tariffs.usage import StatedPeaks, Usage

LEAST_MEASURED_SHARE = 0.5  # of a day, for its forecast to be scored
LONGEST_VISIT = 3 * DAY  # of a vehicle that stays plugged in over a weekend
MONEY = ("bill", "before_wear", "after_wear", "stored_value", "net_before_wear", "net_after_wear")


def usage_before(site: Site, known: DataAsOf, period: BillingPeriod, stated_kw: StatedPeaks) -> tuple[Usage, Usage]:
    """What the site and its baseline used in the earlier periods that bear on this one's bill."""
    oldest = period + -site.tariff.lookback_months
    since = midnight(site, oldest.first_day)
    metered_kw = metered_grid_kw(known.meters).loc[since:].dropna()
    prices = charged_prices(site, known.prices.loc[since:], site.step)
    actual = baseline = Usage(metered_kw, stated_kw, prices).before(midnight(site, period.first_day))
    for earlier in sorted({billing_period(site, day) for day in planned_days(site.folder)}):
        if oldest <= earlier < period:
            month = _actuals(site, known, earlier.end - DAY, actual, baseline)
            actual, baseline = month.usage(actual, baseline)
    return actual, baseline


def usage_until(site: Site, known: DataAsOf, day: date, stated_kw: StatedPeaks) -> tuple[Usage, Usage]:
    """The same up to the end of `day`, for the bills that follow it."""
    period = billing_period(site, day + DAY)
    if not site.tariff.looks_back:
        return Usage(), Usage()
    earlier = usage_before(site, known, period, stated_kw)
    return _actuals(site, known, day, *earlier).usage(*earlier) if day >= period.first_day else earlier


def month_to_date(site: Site, known: DataAsOf, last_day: date, stated_kw: StatedPeaks) -> Actuals:
    """The billing period up to the end of `last_day`, as `known` shows it."""
    return _actuals(site, known, last_day, *usage_before(site, known, billing_period(site, last_day), stated_kw))


def _actuals(site: Site, known: DataAsOf, last_day: date, actual: Usage, baseline: Usage) -> Actuals:
    first_day = billing_period(site, last_day).first_day
    recent = planned_at(site, day_steps(site, first_day - DAY, (last_day - first_day).days + 2))
    start = midnight(site, first_day)
    eve, planned = recent[recent.index < start], recent[recent.index >= start]
    generators = {unit.name: GeneratorState.at(start, unit, eve) for unit in site.generators}
    initial = InitialState(_opening_levels(site, first_day, planned), actual, {}, generators)
    return actuals(site, known, planned, initial, baseline)


def settle_days(site: Site, known: DataAsOf) -> list[date]:
    """Score each day that the measurements have passed, and again if its data has changed. Returns those days."""
    planned, measured = planned_days(site.folder), known.meters.filter(["load", "grid"]).dropna(how="all")
    if not planned or measured.empty:
        return []
    until = local_day(site, measured.index[-1] + site.step)
    planned_periods = {billing_period(site, day) for day in planned}
    first_day = min(planned_periods).first_day
    times = day_steps(site, first_day, max((until - first_day).days, 0))
    times = times[times < midnight(site, until)]
    _, stated_kw = stated_peaks(site, until, known.issued_at)
    stored, settled = read_scores(site), []
    for period, steps in billing_periods(times.tz_convert(site.timezone), site.tariff.billing_day).items():
        if period not in planned_periods:
            continue
        evidence = _evidence(site, known, times[steps], planned, _premises(site, known, period, stated_kw))
        due = [day for day in evidence if day >= planned[0] and _is_due(stored.get(day), evidence[day], known)]
        if due:
            month = month_to_date(site, known, due[-1], stated_kw)
            savings = month.ledger.daily()
            for day in due:
                write_score(site, day, _scored(site, known, month, day, savings[day], evidence[day]))
            settled += due
    return settled


def _opening_levels(site: Site, first_day: date, planned: pd.DataFrame) -> dict[str, float]:
    """Where the last month's ledger left each store, or else where this month's first plan found each battery."""
    levels = {}
    for battery in site.every_battery:
        if len(rows := planned.reindex(columns=[battery.level_column, f"{battery.key}_kw"]).dropna()):
            soc, power_kw = rows.to_numpy(float)[:1].T
            empty = battery_store(site, battery, pd.DatetimeIndex(rows.index[:1]), site.step, 0.0)
            levels[battery.key] = float(np.clip(soc[0] - empty.soc_path(power_kw, site.step / HOUR)[-1], 0, 1))
    eve = read_score(site, first_day - DAY)
    if eve and eve.soc is not None:
        levels |= {battery.key: eve.soc for battery in site.every_battery}
    return levels | (eve.levels if eve else {})


def _premises(site: Site, known: DataAsOf, period: BillingPeriod, stated_kw: StatedPeaks) -> str:
    """What a period's bill rests on beside its own readings: stated peaks, changes of tariff and earlier periods."""
    stated = ",".join(repr(kw) for (_, month), kw in sorted(stated_kw.items()) if month == period.month and kw)
    since, until = (midnight(site, each.first_day) for each in (period + -site.tariff.lookback_months, period))
    earlier = known.meters[(known.meters.index >= since) & (known.meters.index < until)]
    changed = "".join(str(each.first_day) for each in site.tariff.changes if each.first_day < period.end)
    return (stated or "0.0") + changed + (repr(earlier.sum().round(3).tolist()) if len(earlier) else "")


def _evidence(
    site: Site, known: DataAsOf, times: pd.DatetimeIndex, planned: list[date], premises: str
) -> dict[date, str]:
    """site.yaml is left out, so that a new tariff or battery does not rewrite the days before it."""
    values = known.meters.reindex(times).join(known.prices).round(6).to_numpy()
    digest, evidence = hashlib.sha256(premises.encode()), {}
    for day, steps in days_of(times.tz_convert(site.timezone)).items():
        digest.update(repr((values[steps].tolist(), day in planned)).encode())
        evidence[day] = digest.hexdigest()[:16]
    if site.vehicles:  # what a visit needed is known only once it is over
        return {day: evidence[min(day + LONGEST_VISIT, max(evidence))] for day in evidence}
    return evidence


def _is_due(score: DayScore | None, evidence: str, known: DataAsOf) -> bool:
    """A run for a past date knows less than the one that settled the day."""
    if score is None or not score.settled_as_of:
        return True
    return score.evidence != evidence and pd.Timestamp(score.settled_as_of) <= known.issued_at


def _scored(site: Site, known: DataAsOf, month: Actuals, day: date, saving: Saving, evidence: str) -> DayScore:
    actual = month.ledger.actual
    steps = days_of(actual.problem.times)[day]
    scores = {f"realised_{name}": getattr(saving, name) for name in (*MONEY, "usual_bill", "demand", "unserved_kwh")}
    shares = {"measured": month.inputs.measured, "priced": month.inputs.priced, "planned": month.has_plan}
    scores |= {f"{name}_share": float(holds[steps].mean()) for name, holds in shares.items()}
    versions = {}
    with suppress(*UNREADABLE):
        folder, summary = day_ahead_version(site, day)
        versions = dict(summary.get("model_versions") or {})
        scores |= {f"planned_{name}": float(summary["saving"][name]) for name in MONEY if name in summary["saving"]}
        if scores["measured_share"] >= LEAST_MEASURED_SHARE:
            scores |= score_day(Place.of(site), read_forecast(folder / FORECAST, "UTC"), known.measured)
    rests_on = [
        f"{words}{'' if holds[steps].all() else f' for {show_duration(int(holds[steps].sum()) * site.step)}'}."
        for words, holds in month.stand_ins.items()
        if holds[steps].any()
    ]
    midnight_on = actual.problem.after(actual.schedule.part(slice(0, steps.stop)))
    soc = battery.soc_initial if (battery := midnight_on.battery) else None
    staying = [each.name for each in actual.problem.stores if each.stays_after(steps.stop - 1)]
    levels = {name: midnight_on.levels[name] for name in staying}
    return DayScore(scores, rests_on, soc, evidence, known.issued_at.isoformat(), versions, levels)
