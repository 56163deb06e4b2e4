"""What the meters say once the site's own plans are accounted for. Touches no files."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from gridahead.data.history import History
from gridahead.plans.carried_state import EarlierPlan, at_step
from gridahead.site.settings import Site


def meters_at(history: History, at: pd.Timestamp, since: pd.Timestamp) -> pd.DataFrame:
    """Each meter in kW for the steps from `since` that had ended by `at`, cleaned by what was known then."""
    readings = {name: held.ended_by(int(at.timestamp())) for name, held in history.readings.items()}
    return History(history.site, readings).cleaned("meters").loc[since:]


def as_planned(site: Site, plans: Sequence[EarlierPlan], times: pd.DatetimeIndex) -> Callable[[str], pd.Series]:
    """A look-up of any column of the schedules on the UTC steps `times`; NaN where no plan has it."""
    tables = [at_step(plan.schedule, plan.step, site.step) for plan in plans]
    table = pd.concat(tables).tz_convert("UTC").reindex(times) if tables else pd.DataFrame(index=times)
    return lambda column: table[column] if column in table else pd.Series(np.nan, times)


def metered_grid_kw(site: Site, meters: pd.DataFrame, plans: Sequence[EarlierPlan]) -> pd.Series:
    """The grid meter, or else what the other meters leave for the grid; NaN where they cannot tell.

    With no plan for a step, the battery was idle, and nothing that has no meter is taken to have raised the import.
    """
    if "load" not in meters:
        return meters["grid"]
    planned = as_planned(site, plans, pd.DatetimeIndex(meters.index))
    net_kw = meters["load"] - meters.filter(["solar", "wind"]).sum(axis="columns", skipna=False)
    for load in (load for load in site.flexible_loads if not load.in_meter):
        net_kw += planned(f"load_{load.name}_kw").fillna(0.0)
    for unit in site.generators:
        net_kw -= planned(f"generator_{unit.name}_kw").fillna(unit.max_kw)
    if "battery" in meters:
        net_kw += meters["battery"]
    elif site.battery:
        # A battery that follows the meter holds the planned import while it can. Overrating the peak would let the
        # next plan set a real one, so only what the battery cannot have covered counts.
        planned_kw = planned("grid_kw")
        net_kw = net_kw.where(planned_kw.isna(), np.maximum(planned_kw, net_kw - site.battery.max_discharge_kw))
    if site.grid.max_import_kw is not None:
        net_kw = net_kw.clip(upper=site.grid.max_import_kw)
    return meters["grid"].fillna(net_kw) if "grid" in meters else net_kw
