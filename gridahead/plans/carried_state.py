"""How things stand at midnight, or at any other step, worked out from the plans until then. Touches no files."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np
import pandas as pd

from gridahead.accounting.simulator import column, follow_rule
from gridahead.common.errors import UNREADABLE
from gridahead.data.soc import SocReading
from gridahead.optim.assets.generator import GeneratorState
from gridahead.optim.assets.store import Store
from gridahead.optim.assets.windows import LoadProgress
from gridahead.optim.builder import InitialState
from gridahead.plans.folders import planned_days
from gridahead.plans.in_force import versions_in_force
from gridahead.site.clock import local_day
from gridahead.site.equipment import Battery
from gridahead.site.settings import Site
from gridahead.site.values import DAY, HOUR, MINUTE
from gridahead.tariffs.demand import PeaksKw, billing_period, raised_peaks_kw

DAYS_CARRIED = 9  # of plans: longer than any window or minimum time


@dataclass(frozen=True)
class CarriedState:
    initial: InitialState = field(default_factory=InitialState)
    warnings: list[str] = field(default_factory=list)


def carry_to(
    site: Site,
    start: pd.Timestamp,
    planned: pd.DataFrame,
    reading: SocReading | None,
    stated_kw: PeaksKw,
    real_grid_kw: pd.Series,
) -> CarriedState:
    """The state at the step `start`, from the last plans in force, which are on UTC steps.

    `real_grid_kw` is the month's import as far as it is known. From there on, the planned import counts.
    """
    ran = planned[planned.index < start]
    grid_kw = real_grid_kw.combine_first(pd.Series(column(ran, "grid_kw"), ran.index))
    soc, warnings = reading.soc if reading else None, list[str]()
    if site.battery and len(ran):
        soc, warnings = (_projected_soc(site, site.battery, reading, ran), []) if reading else _planned_soc(site, ran)
    initial = InitialState(soc, raised_peaks_kw(site, stated_kw, grid_kw))
    if not len(ran):
        return CarriedState(initial)
    if ran.index[-1] + site.step < start:
        first, last = local_day(site, ran.index[-1]) + DAY, local_day(site, start - MINUTE)
        skipped = f"{first}" if first == last else f"{first} to {last}"
        warning = f"There is no plan for {skipped}, so this one cannot know what ran then."
        return CarriedState(initial, [warning, *warnings])
    after_a_gap = np.flatnonzero(ran.index.to_series().diff() != site.step)
    unbroken = ran.iloc[after_a_gap[-1] :]
    loads = {load.name: LoadProgress.at(start, site, load, unbroken) for load in site.flexible_loads}
    generators = {unit.name: GeneratorState.at(start, unit, unbroken) for unit in site.generators}
    return CarriedState(replace(initial, loads=loads, generators=generators), warnings)


def _planned_soc(site: Site, ran: pd.DataFrame) -> tuple[float | None, list[str]]:
    soc = float(ran["soc"].iloc[-1])
    if np.isnan(soc):  # the site had no battery then
        return None, []
    return soc, [
        f"The battery's SOC is taken to be {soc:z.0%}, where the plan for {local_day(site, ran.index[-1])} leaves it. "
        "Give --soc, or data.soc in site.yaml, to plan from a real reading."
    ]


def _projected_soc(site: Site, battery: Battery, reading: SocReading, ran: pd.DataFrame) -> float:
    """Follow the running plan's rule on its own forecast, for what is left of it."""
    left = ran[ran.index > reading.at - site.step]
    hours = np.minimum((pd.DatetimeIndex(left.index) - (reading.at - site.step)) / HOUR, site.step / HOUR)
    net_kw = left["grid_kw"] - left["battery_kw"] - left["curtailed_kw"] + left["unserved_kw"]
    return follow_rule(Store.of(battery, reading.soc), left, net_kw.to_numpy(), np.asarray(hours))[1]


@dataclass(frozen=True)
class StatedPeak:
    kw: float
    period: date

    def as_fields(self) -> dict[str, object]:
        """For plan.json."""
        return {"stated_peak_kw": self.kw, "stated_peak_period": self.period.isoformat()}


def stated_peaks(site: Site, day: date, now: pd.Timestamp) -> tuple[StatedPeak, PeaksKw]:
    """The figure in site.yaml, for a plan of `day` that is made at `now`; and the last figure given for each month."""
    charge, stated = site.tariff.demand_charge, list[StatedPeak]()

    def dated(kw: float, for_day: date, seen_at: pd.Timestamp) -> StatedPeak:
        """A figure belongs to the month in which a plan first saw it. Clearing it for a new month spares the old."""
        if stated and stated[-1].kw == kw:
            return stated[-1]
        return StatedPeak(kw, billing_period(local_day(site, seen_at) if kw else for_day))

    for planned in planned_days(site.folder) if charge else ():
        with suppress(*UNREADABLE):
            _, summary, _ = next(versions_in_force(site, planned))
            kw, period = float(summary.get("stated_peak_kw", 0.0)), summary.get("stated_peak_period")
            issued_at = pd.Timestamp(str(summary["issued_at"]))
            stated.append(StatedPeak(kw, date.fromisoformat(period)) if period else dated(kw, planned, issued_at))
    stated.append(dated(charge.peak_so_far_kw if charge else 0.0, day, now))
    return stated[-1], {each.period: each.kw for each in stated}
