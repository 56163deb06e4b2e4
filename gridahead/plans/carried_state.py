"""How things stand at midnight, or at any other step, worked out from the plans until then. Touches no files."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from gridahead.accounting.simulator import column, follow_rule
from gridahead.data.soc import SocReading
from gridahead.optim.assets.generator import GeneratorState
from gridahead.optim.assets.store import Store
from gridahead.optim.assets.windows import LoadProgress
from gridahead.optim.builder import InitialState
from gridahead.optim.control.rule import rule_values
from gridahead.site.clock import local_day
from gridahead.site.equipment import Battery
from gridahead.site.settings import Site
from gridahead.site.values import DAY, HOUR, MINUTE
from gridahead.tariffs.usage import Usage

DAYS_CARRIED = 9  # of plans: longer than any window or minimum time


@dataclass(frozen=True)
class CarriedState:
    initial: InitialState = field(default_factory=InitialState)
    warnings: list[str] = field(default_factory=list)


def carry_to(
    site: Site, start: pd.Timestamp, planned: pd.DataFrame, reading: SocReading | None, usage: Usage
) -> CarriedState:
    """The state at the step `start`, from the last plans in force, which are on UTC steps.

    `usage` is the import as far as it is known. From there on, the planned import counts.
    """
    ran = planned[planned.index < start]
    soc, warnings = reading.soc if reading else None, list[str]()
    if site.battery and len(ran):
        soc, warnings = (projected_soc(site, site.battery, reading, ran), []) if reading else _planned_soc(site, ran)
    initial = InitialState(soc, usage.followed_by(pd.Series(column(ran, "grid_kw"), ran.index)))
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


def projected_soc(site: Site, battery: Battery, reading: SocReading, ran: pd.DataFrame) -> float:
    """Follow the running plan's rule on its own forecast, for what is left of it."""
    left = ran[ran.index > reading.at - site.step]
    hours = np.minimum((pd.DatetimeIndex(left.index) - (reading.at - site.step)) / HOUR, site.step / HOUR)
    net_kw = left["grid_kw"] - left["battery_kw"] - left["curtailed_kw"] + left["unserved_kw"]
    return follow_rule(Store.of(battery, reading.soc), rule_values(left), net_kw.to_numpy(), np.asarray(hours))[1]
