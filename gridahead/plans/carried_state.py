"""How things stand at midnight, or at any other step, worked out from the plans until then. Touches no files."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta

import numpy as np
import pandas as pd

from gridahead.optim.builder import build_problem
from gridahead.optim.control.rule import RULE_COLUMNS, limits_of, thresholds_of
from gridahead.optim.control.thresholds import power_kw, soc_after
from gridahead.optim.initial_state import GeneratorState, InitialState, LoadProgress
from gridahead.site.clock import local_instant, midnight
from gridahead.site.equipment import Battery, ShiftableLoad
from gridahead.site.settings import Site
from gridahead.site.values import DAY, HOUR, MINUTE


@dataclass(frozen=True, eq=False)
class EarlierPlan:
    day: date
    schedule: pd.DataFrame
    """The columns of schedule.csv, indexed by local time. It runs to the day's end, but may begin late."""
    stated_peak_kw: float = 0.0
    """`peak_so_far_kw` as site.yaml had it when the plan was made."""

    @property
    def step(self) -> timedelta:
        times = self.schedule.index
        step: timedelta = times[-1] - times[-2] if len(times) > 1 else HOUR - times[-1].minute * MINUTE
        return step


@dataclass(frozen=True)
class SocReading:
    soc: float
    at: pd.Timestamp


@dataclass(frozen=True)
class CarriedState:
    initial: InitialState = field(default_factory=InitialState)
    warnings: list[str] = field(default_factory=list)


def stated_peak_kw(site: Site) -> float:
    return site.tariff.demand_charge.peak_so_far_kw if site.tariff.demand_charge else 0.0


def carry_to(
    site: Site,
    start: pd.Timestamp,
    plans: Sequence[EarlierPlan],
    reading: SocReading | None = None,
    metered_grid_kw: pd.Series | None = None,
) -> CarriedState:
    """The state at the step `start`. Where `metered_grid_kw` has a value, it takes the place of the planned import.

    `plans` should hold those of its month, and the last one before it. Later ones are ignored.
    """
    earlier = sorted((plan for plan in plans if plan.schedule.index[0] < start), key=lambda plan: plan.day)
    peak_kw = _peak_so_far_kw(site, start, earlier, metered_grid_kw)
    if not earlier:
        return CarriedState(InitialState(reading.soc if reading else None, peak_kw))
    ran = pd.concat([plan.schedule.tz_convert("UTC").assign(length=plan.step) for plan in earlier[-9:]])
    ran = ran[ran.index < start]
    ran["length"] = np.minimum(
        ran["length"], start - pd.DatetimeIndex(ran.index)
    )  # the site's step may have changed since
    soc, warnings = _soc(site, ran, earlier[-1].day, reading)
    ends = pd.DatetimeIndex(ran.index + ran["length"])
    if ends[-1] < start:
        first, last = earlier[-1].day + DAY, (start - MINUTE).tz_convert(site.timezone).date()
        skipped = f"{first}" if first == last else f"{first} to {last}"
        warning = f"There is no plan for {skipped}, so this one cannot know what ran then."
        return CarriedState(InitialState(soc, peak_kw), [warning, *warnings])
    unbroken = ran.iloc[np.flatnonzero(np.r_[True, ran.index[1:] != ends[:-1]])[-1] :]
    progress, generators = _load_progress(site, start, unbroken), _generators(site, start, unbroken)
    return CarriedState(InitialState(soc, peak_kw, progress, generators), warnings)


def _soc(site: Site, ran: pd.DataFrame, last_day: date, reading: SocReading | None) -> tuple[float | None, list[str]]:
    if site.battery is None:
        return None, []
    if reading is not None:
        return _projected_soc(site.battery, reading, ran), []
    soc = float(ran["soc"].iloc[-1])
    if np.isnan(soc):  # the site had no battery then
        return None, []
    return soc, [
        f"The battery's SOC is taken to be {soc:.0%}, where the plan for {last_day} leaves it. "
        "Give --soc, or data.soc in site.yaml, to plan from a real reading."
    ]


def _projected_soc(battery: Battery, reading: SocReading, ran: pd.DataFrame) -> float:
    """Follow the running plan's rule on its own forecast, for what is left of it."""
    soc, hours, limits = reading.soc, np.asarray(pd.TimedeltaIndex(ran["length"]) / HOUR), limits_of(battery)
    hours_left = np.clip(np.asarray((pd.DatetimeIndex(ran.index) - reading.at) / HOUR) + hours, 0, hours)
    ruled = (hours_left > 0) & ran.reindex(columns=RULE_COLUMNS).notna().any(axis="columns").to_numpy()
    left = ran[ruled]
    net_kw = left["grid_kw"] - left["battery_kw"] - left["curtailed_kw"] + left["unserved_kw"]
    for rule, step_hours, step_kw in zip(thresholds_of(left), hours_left[ruled], net_kw, strict=True):
        soc = soc_after(limits, step_hours, soc, power_kw(rule, limits, step_hours, soc, step_kw))
    return float(soc)


def _load_progress(site: Site, start: pd.Timestamp, ran: pd.DataFrame) -> dict[str, LoadProgress]:
    progress, today = {}, start.tz_convert(site.timezone).date()
    for load in site.flexible_loads:
        day = today if local_instant(today, load.opens, site.timezone) < start else today - DAY
        opens = local_instant(day, load.opens, site.timezone)
        closes = local_instant(day, load.opens + load.window, site.timezone, latest=True)
        column = f"load_{load.name}_kw"
        if closes <= start or column not in ran or np.isnan(ran[column].iloc[-1]):
            continue
        planned_kw = ran[column].dropna()
        on = planned_kw[planned_kw.index >= opens] > 0
        has_run = ran["length"][on.index[on]].sum()
        if isinstance(load, ShiftableLoad) and planned_kw.index[0] > opens:
            # The plans began inside this window, and owed only their share of it.
            steps = math.ceil(load.duration / site.step)
            share = ((closes - planned_kw.index[0]) // site.step) / max(load.whole_steps(site.step), 1)
            has_run += max(steps - math.ceil(steps * share - 1e-9), 0) * site.step
        if len(on) or isinstance(load, ShiftableLoad):  # a shed with no step behind it is still to be decided
            progress[load.name] = LoadProgress(has_run, running=bool(on.iloc[-1:].any()))
    return progress


def _generators(site: Site, start: pd.Timestamp, ran: pd.DataFrame) -> dict[str, GeneratorState]:
    states = {}
    for unit in site.generators:
        column = f"generator_{unit.name}_on"
        if column in ran and not np.isnan(ran[column].iloc[-1]):
            on = ran[column].dropna() > 0
            switches = on.index[on != on.shift(fill_value=unit.initially_on)]
            states[unit.name] = GeneratorState(bool(on.iloc[-1]), start - switches[-1] if len(switches) else None)
    return states


def _peak_so_far_kw(
    site: Site, start: pd.Timestamp, earlier: list[EarlierPlan], metered_grid_kw: pd.Series | None
) -> float | None:
    if site.tariff.demand_charge is None:
        return None
    first_day = start.tz_convert(site.timezone).date().replace(day=1)
    before = [plan for plan in earlier if plan.day < first_day]
    # site.yaml's figure has no date. One that an earlier month's plan already had belongs to that month.
    stated_kw = 0.0 if before and before[-1].stated_peak_kw == stated_peak_kw(site) else stated_peak_kw(site)
    times = pd.date_range(midnight(site, first_day), start.tz_convert("UTC"), freq=site.step)[:-1]
    if times.empty:
        return stated_kw
    grid_kw = planned_column(earlier[len(before) :], "grid_kw", times, site.step)
    if metered_grid_kw is not None:
        grid_kw = metered_grid_kw.reindex(times).fillna(grid_kw)
    billing = site.model_copy(update={"shiftable_loads": (), "sheddable_loads": (), "generators": ()})
    (peak,) = build_problem(billing, pd.DataFrame({"import_price": 0.0, "export_price": 0.0}, times)).peaks
    return max(stated_kw, peak.highest_kw(grid_kw.fillna(0.0).to_numpy()))


def planned_column(plans: Sequence[EarlierPlan], column: str, times: pd.DatetimeIndex, step: timedelta) -> pd.Series:
    """What the plans say of a column in each of `times`; NaN where none does."""
    parts = [
        at_step(plan.schedule[[column]], plan.step, step)[column].tz_convert("UTC")
        for plan in plans
        if column in plan.schedule
    ]
    return pd.concat(parts).reindex(times.tz_convert("UTC")).set_axis(times) if parts else pd.Series(np.nan, times)


def at_step(table: pd.DataFrame, own_step: timedelta, step: timedelta) -> pd.DataFrame:
    """A table that runs to a day's end, at the site's step of today, which need not be the one it was made at."""
    if own_step == step:
        return table
    end = table.index[-1] + own_step
    fine = table.reindex(pd.date_range(table.index[0], end, freq=min(own_step, step))[:-1], method="ffill")
    return fine.groupby(end + (pd.DatetimeIndex(fine.index) - end) // step * step).mean()
