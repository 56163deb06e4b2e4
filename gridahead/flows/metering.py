"""What the meters say once the site's own plans are accounted for. Touches no files."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gridahead.data.catalogue import site_series
from gridahead.data.cleaning import clean
from gridahead.data.history import History, site_steps
from gridahead.data.resampling import to_steps
from gridahead.flows.carrying import EarlierPlan, planned_column
from gridahead.site.settings import Site


def meters_at(history: History, at: pd.Timestamp, since: pd.Timestamp) -> pd.DataFrame:
    """Each meter in kW for the steps from `since` that had ended by `at`, cleaned by what was known then."""
    site, first_s, end_s = history.site, int(since.timestamp()), int(at.timestamp())
    meters = [
        (each, history.readings[each.name].ended_by(end_s)) for each in site_series(site) if each.group == "meters"
    ]
    steps = site_steps(site, min([first_s, *(int(held.start_s[0]) for _, held in meters if len(held))]), end_s)
    columns = {each.variable: to_steps(each.variable, held, clean(each, held)[0], steps) for each, held in meters}
    return pd.DataFrame(columns, index=steps.index(), dtype=float).loc[since:]


def metered_grid_kw(site: Site, meters: pd.DataFrame, load_kw: pd.Series, plans: Sequence[EarlierPlan]) -> pd.Series:
    """The grid meter, or else what the other meters leave for the grid; NaN where they cannot tell.

    `load_kw` is without the flexible loads. What has no meter is taken to have run as planned, or not at all.
    """
    times = pd.DatetimeIndex(meters.index)

    def planned(column: str) -> pd.Series:
        return planned_column(plans, column, times, site.step)

    net_kw = load_kw.reindex(times) - meters.filter(["solar", "wind"]).sum(axis="columns", skipna=False)
    for load in site.flexible_loads:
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
