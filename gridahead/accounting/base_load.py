"""The load to forecast: what the meter saw, less what the plans schedule and would otherwise count twice."""

import math

import numpy as np
import pandas as pd

from gridahead.accounting.meters import as_planned, meters_at
from gridahead.data.history import History
from gridahead.optim.assets.windows import occurrences
from gridahead.plans.folders import earlier_plans
from gridahead.site.clock import local_instant
from gridahead.site.equipment import FlexibleLoad, ShiftableLoad
from gridahead.site.settings import Site
from gridahead.site.values import DAY


def with_base_load(history: History, measured: pd.DataFrame) -> pd.DataFrame:
    """`measured` with its load corrected. Equipment is taken to have run as planned, or as usual with no plan."""
    site = history.site
    inside = [load for load in site.flexible_loads if load.in_meter]
    generators = site.generators if site.data.load is None else ()
    if measured.empty or not (inside or generators or battery_is_in_load(site)):
        return measured
    times = pd.DatetimeIndex(measured.index)
    first_day, last_day = (time.tz_convert(site.timezone).date() for time in (times[0], times[-1]))
    plans, _ = earlier_plans(site, last_day + DAY, first_day)
    planned = as_planned(site, plans, times)
    load_kw = measured["load"].copy()
    if battery_is_in_load(site):  # from the meters again: the load was cut off at zero wherever the battery exported
        meters = meters_at(history, times[-1] + site.step, times[0]).reindex(times)
        load_kw = meters.sum(axis="columns", skipna=False) - planned("battery_kw").fillna(0.0)
    for load in inside:
        load_kw -= planned(f"load_{load.name}_kw").fillna(_usual_kw(site, load, times))
    for unit in generators:
        load_kw += planned(f"generator_{unit.name}_kw").fillna(0.0)
    # A load that did not run when it was due must not leave a negative one. A net load may be negative anyway.
    return measured.assign(load=load_kw if measured["load"].min() < 0 else load_kw.clip(lower=0))


def battery_is_in_load(site: Site) -> bool:
    """The load is derived from the grid meter, and nothing measures the battery."""
    return site.battery is not None and site.data.load is None and site.data.battery is None


def _usual_kw(site: Site, load: FlexibleLoad, times: pd.DatetimeIndex) -> pd.Series:
    # Two more days, so that a window still open at the end is among those that close.
    longer = pd.date_range(times[0], times[-1] + 2 * DAY, freq=site.step)
    on = np.zeros(len(longer), bool)
    for occurrence in occurrences(site, load, longer, site.step):
        first, end = occurrence.first_step, occurrence.end_step
        if isinstance(load, ShiftableLoad):
            run_steps = math.ceil(load.duration / site.step)
            usual_start = local_instant(occurrence.day.date(), load.opens + load.usual_delay, site.timezone)
            first = min(
                math.ceil((usual_start - times[0]).total_seconds() / site.step.total_seconds()), end - run_steps
            )
            end = first + run_steps
        on[max(first, 0) : max(end, 0)] = True
    return pd.Series(load.power_kw * on[: len(times)], times)
