"""How things stand at midnight, worked out from the plans of earlier days. Touches no files."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta

import numpy as np
import pandas as pd

from gridahead.optim.building import build_problem
from gridahead.optim.opening import GeneratorState, LoadProgress, Opening
from gridahead.site.clock import issue_instant, local_instant
from gridahead.site.equipment import Battery, ShiftableLoad
from gridahead.site.settings import Site
from gridahead.site.values import DAY, HOUR


@dataclass(frozen=True, eq=False)
class EarlierPlan:
    day: date
    schedule: pd.DataFrame
    """The columns of schedule.csv, indexed by time."""
    stated_peak_kw: float = 0.0
    """`peak_so_far_kw` as site.yaml had it when the plan was made."""

    @property
    def step(self) -> timedelta:
        step: timedelta = self.schedule.index[1] - self.schedule.index[0]
        return step


@dataclass(frozen=True)
class Carried:
    opening: Opening = field(default_factory=Opening)
    warnings: list[str] = field(default_factory=list)


def stated_peak_kw(site: Site) -> float:
    return site.tariff.demand_charge.peak_so_far_kw if site.tariff.demand_charge else 0.0


def carry_into(site: Site, day: date, plans: Sequence[EarlierPlan], soc_at_issue: float | None = None) -> Carried:
    """`plans` should hold those of `day`'s month, and the last one before it. Later ones are ignored."""
    earlier = sorted((plan for plan in plans if plan.day < day), key=lambda plan: plan.day)
    if not earlier:
        return Carried(Opening(soc=soc_at_issue))
    unbroken = [plan for back, plan in enumerate(reversed(earlier), 1) if plan.day == day - back * DAY][::-1]
    soc, warnings = _midnight_soc(site, day, earlier[-1], soc_at_issue)
    peak_kw = _peak_so_far_kw(site, day, earlier)
    if not unbroken:
        first, last = earlier[-1].day + DAY, day - DAY
        skipped = f"{first}" if first == last else f"{first} to {last}"
        warning = f"There is no plan for {skipped}, so this one cannot know what ran then."
        return Carried(Opening(soc, peak_kw), [warning, *warnings])
    return Carried(Opening(soc, peak_kw, _load_progress(site, unbroken[-1]), _generators(site, unbroken)), warnings)


def _midnight_soc(
    site: Site, day: date, last: EarlierPlan, soc_at_issue: float | None
) -> tuple[float | None, list[str]]:
    if site.battery is None:
        return None, []
    if soc_at_issue is not None:
        return _projected_soc(site.battery, soc_at_issue, last, issue_instant(site, day)), []
    soc = float(last.schedule["soc"].iloc[-1])
    if np.isnan(soc):  # the site had no battery then
        return None, []
    return soc, [
        f"The battery is taken to start at {soc:.0%}, where the plan for {last.day} ends. "
        "Give --soc to plan from a real reading."
    ]


def _projected_soc(battery: Battery, soc: float, running: EarlierPlan, issued_at: pd.Timestamp) -> float:
    """Follow what is left of the running plan. The battery stops at its limits, as a real one would."""
    schedule, step = running.schedule, running.step
    hours_left = np.clip(np.asarray((pd.DatetimeIndex(schedule.index) + step - issued_at) / HOUR), 0, step / HOUR)
    for kwh in schedule["battery_kw"].to_numpy() * hours_left:
        if kwh > 0:
            soc = max(soc, min(soc + kwh * battery.charge_efficiency / battery.capacity_kwh, battery.soc_max))
        else:
            soc = min(soc, max(soc + kwh / battery.discharge_efficiency / battery.capacity_kwh, battery.soc_min))
    return float(soc)


def _load_progress(site: Site, yesterday: EarlierPlan) -> dict[str, LoadProgress]:
    progress = {}
    for load in site.flexible_loads:
        column = f"load_{load.name}_kw"
        if load.opens + load.window <= DAY or column not in yesterday.schedule:
            continue
        opens = local_instant(yesterday.day, load.opens, site.timezone)
        on = yesterday.schedule[column].to_numpy()[yesterday.schedule.index >= opens] > 0
        if len(on) or isinstance(load, ShiftableLoad):  # a shed with no step before midnight is still to be decided
            progress[load.name] = LoadProgress(int(on.sum()) * yesterday.step, running=bool(on[-1:].any()))
    return progress


def _generators(site: Site, unbroken: list[EarlierPlan]) -> dict[str, GeneratorState]:
    schedule = pd.concat([plan.schedule.tz_convert("UTC") for plan in unbroken])
    states = {}
    for unit in site.generators:
        column = f"generator_{unit.name}_on"
        if column in unbroken[-1].schedule:
            on = schedule[column].dropna() > 0
            switches = on.index[on != on.shift(fill_value=unit.initially_on)]
            since = on.index[-1] + unbroken[-1].step - switches[-1] if len(switches) else None
            states[unit.name] = GeneratorState(bool(on.iloc[-1]), since)
    return states


def _peak_so_far_kw(site: Site, day: date, earlier: list[EarlierPlan]) -> float | None:
    if site.tariff.demand_charge is None:
        return None
    before = [plan for plan in earlier if plan.day < day.replace(day=1)]
    # site.yaml's figure has no date. One that an earlier month's plan already had belongs to that month.
    stated_kw = 0.0 if before and before[-1].stated_peak_kw == stated_peak_kw(site) else stated_peak_kw(site)
    billing = site.model_copy(update={"shiftable_loads": (), "sheddable_loads": (), "generators": ()})
    planned_kw = [
        peak.highest_kw(plan.schedule["grid_kw"].to_numpy())
        for plan in earlier[len(before) :]
        for peak in build_problem(billing, plan.schedule).peaks
    ]
    return max([stated_kw, *planned_kw])
