"""How things stand at midnight, or at any other step, worked out from the plans until then. Touches no files."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from gridahead.accounting.simulator import column
from gridahead.data.soc import LiveReadings
from gridahead.optim.assets.generator import GeneratorState
from gridahead.optim.assets.windows import LoadProgress
from gridahead.optim.builder import InitialState
from gridahead.plans.carried_levels import assumed_warnings, planned_levels, plugs_of, read_levels, visit_warnings
from gridahead.site.clock import local_day
from gridahead.site.settings import Site
from gridahead.site.values import DAY, MINUTE
from gridahead.tariffs.usage import Usage

DAYS_CARRIED = 9  # of plans: longer than any window or minimum time


@dataclass(frozen=True)
class CarriedState:
    initial: InitialState = field(default_factory=InitialState)
    warnings: list[str] = field(default_factory=list)


def carry_to(
    site: Site, start: pd.Timestamp, planned: pd.DataFrame, readings: LiveReadings, usage: Usage
) -> CarriedState:
    """The state at the step `start`, from the last plans in force, which are on UTC steps.

    `usage` is the import as far as it is known. From there on, the planned import counts.
    """
    ran = planned[planned.index < start]
    plugs = plugs_of(site, readings, ran)
    read = read_levels(site, start, readings, plugs, ran)
    assumed = {key: level for key, level in planned_levels(site, start, ran).items() if key not in read}
    warnings = [*assumed_warnings(site, assumed, ran), *visit_warnings(site, start, assumed | read, plugs)]
    initial = InitialState(assumed | read, usage.followed_by(pd.Series(column(ran, "grid_kw"), ran.index)), plugs=plugs)
    if not len(ran):
        return CarriedState(initial, warnings)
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
