"""What the meters say once the site's own equipment is accounted for.

`meters` has a column in kW for each meter, and `planned` the plans in force on the same UTC steps.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gridahead.accounting.conditions import measured_conditions
from gridahead.accounting.simulator import column, planned_on
from gridahead.accounting.storing_loads import drawn_kw, is_in_meter
from gridahead.common.arrays import Bools, Floats
from gridahead.data.history import DataAsOf
from gridahead.optim.assets.flexible_load import load_column
from gridahead.optim.assets.windows import usual_on
from gridahead.optim.control.rule import generated_kw
from gridahead.optim.problem import Problem
from gridahead.optim.schedule import Schedule
from gridahead.site.clock import days_of
from gridahead.site.settings import Site

METER_TOLERANCE = 0.08  # of the power that flows, for meters that still agree
LEAST_SEEN_SHARE = 0.9  # of a load's power, for a meter to bear out that it ran


@dataclass(frozen=True, eq=False)
class BaseLoad:
    load_kw: Floats
    """Without the flexible loads, the vehicles and the heat stores; NaN where a meter that it needs has no reading."""
    loads_on: dict[str, Bools]
    """When each flexible load is taken to have run."""
    store_kw: dict[str, Floats]
    """What each vehicle and heat store is taken to have drawn."""


def load_is_metered_alone(site: Site) -> bool:
    """Whether the load meter gives the base load as it is, whatever the plans did."""
    in_meter = [load.in_meter for load in site.flexible_loads] + [
        is_in_meter(site, each) for each in site.storing_loads
    ]
    return site.data.load is not None and not any(in_meter)


def battery_is_in_load(site: Site) -> bool:
    """The load is derived from the grid meter, and nothing measures the battery."""
    return bool(site.every_battery) and site.data.load is None and site.data.battery is None


def metered_grid_kw(meters: pd.DataFrame) -> pd.Series:
    """The grid meter, or for a site without one the load less solar and wind."""
    if "grid" in meters:
        return meters["grid"]
    return meters["load"] - meters.filter(["solar", "wind"]).sum(axis="columns", skipna=False)


def base_load(site: Site, known: DataAsOf, planned: pd.DataFrame) -> BaseLoad:
    """Flexible loads ran as planned, or as usual where there was no plan or a meter shows too little for it."""
    times = pd.DatetimeIndex(planned.index)
    meters, has_load_meter = known.meters.reindex(times), "load" in known.meters
    renewable_kw = meters.filter(["solar", "wind"]).sum(axis="columns", skipna=False).to_numpy(float)
    battery_kw = column(meters, "battery")
    if "battery" not in meters and not (site.every_battery and has_load_meter):
        battery_kw = np.nan_to_num(column(planned, "battery_kw"))
    every_load_kw = column(meters, "grid") + renewable_kw + generated_kw(planned) - battery_kw
    metered_kw = column(meters, "load") if has_load_meter else every_load_kw
    is_net = not has_load_meter and not {"solar", "wind"} & set(meters) and bool((metered_kw < 0).any())
    store_kw: dict[str, Floats] = {}
    if site.storing_loads:
        conditions = measured_conditions(site, known, times)
        inside = [each for each in site.storing_loads if is_in_meter(site, each)]
        outside = [each for each in site.storing_loads if not is_in_meter(site, each)]
        inside_kw = drawn_kw(site, inside, meters, planned, conditions, metered_kw)
        store_kw = inside_kw | drawn_kw(site, outside, meters, planned, conditions, every_load_kw - metered_kw)
        every_load_kw, metered_kw = every_load_kw - sum(store_kw.values()), metered_kw - sum(inside_kw.values())
    has_plan, days = ~np.isnan(column(planned, "grid_kw")), days_of(times.tz_convert(site.timezone))
    load_kw, loads_on = metered_kw.copy(), {}
    for load in site.flexible_loads:
        usual = usual_on(site, load, times)
        on = planned_on(planned, load_column(load.name), usual)
        in_meter = bool(load.in_meter) or not has_load_meter
        seen_kw = metered_kw if in_meter else every_load_kw - metered_kw
        moved = on & ~usual & ~np.isnan(seen_kw)
        for steps in () if is_net or not moved.any() else days.values():
            if (seen_kw[steps] - LEAST_SEEN_SHARE * load.power_kw)[moved[steps]].sum() < 0:
                on[steps] = usual[steps]
        loads_on[load.name] = on
        if in_meter:  # a load that is said not to be in a grid meter is new, so only the plans have run it
            load_kw -= load.power_kw * (on & has_plan if load.in_meter is False else on)
    return BaseLoad(load_kw if is_net else np.maximum(load_kw, 0), loads_on, store_kw)


def battery_borne_out(site: Site, meters: pd.DataFrame, planned: pd.DataFrame, base: BaseLoad) -> Floats:
    """The battery meter's readings, less what the load and grid meters plainly deny of them.

    Their usual difference over a day is load that has no meter of its own.
    """
    battery_kw, times = column(meters, "battery"), pd.DatetimeIndex(meters.index)
    flexible_kw = sum(load.power_kw * base.loads_on[load.name] for load in site.flexible_loads) + sum(
        base.store_kw.values()
    )
    renewable_kw = meters.filter(["solar", "wind"]).sum(axis="columns", skipna=False).to_numpy(float)
    taken_kw = base.load_kw + flexible_kw + battery_kw - renewable_kw - generated_kw(planned)
    excess_kw = pd.Series(column(meters, "grid") - taken_kw, times)
    unusual_kw = (excess_kw - excess_kw.groupby(times.tz_convert(site.timezone).date).transform("median")).to_numpy()
    is_denied = np.abs(unusual_kw) > METER_TOLERANCE * (np.abs(base.load_kw) + np.abs(battery_kw) + renewable_kw)
    return np.where(is_denied, np.clip(battery_kw + unusual_kw, *np.sort([0 * battery_kw, battery_kw], 0)), battery_kw)


def reconciled(day: Problem, simulated: Schedule, grid_kw: Floats, infer_battery: Bools) -> tuple[Schedule, Floats]:
    """The schedule that agrees with the grid meter, and the load in kW that is needed to explain the rest.

    A difference goes to a battery that has no meter, then to the running generators, as far as each can take it.
    What is left is load that the baseline would have had too, so an error of a meter is never a saving.
    """
    metered = ~np.isnan(grid_kw)
    taken_kw = sum((asset.drawn_kw(simulated) for asset in day.assets), start=day.load_kw - day.renewable_kw)
    unexplained_kw = np.where(metered, grid_kw - taken_kw, 0.0)
    store_kw, generator_kw, generator_on = dict(simulated.store_kw), {}, {}
    for store in day.batteries:
        wanted_kw = store.drawn_kw(simulated) + infer_battery * unexplained_kw
        store_kw[store.name] = replace(store, soc_min=0.0, soc_max=1.0).possible_kw(wanted_kw, day.step_hours)
        unexplained_kw -= (metered & infer_battery) * (store_kw[store.name] - store.drawn_kw(simulated))
    for unit in day.units:
        output_kw, on = simulated.generator_kw[unit.name], simulated.generator_on[unit.name]
        generator_kw[unit.name] = np.clip(output_kw - unexplained_kw, 0, unit.max_kw * on)
        generator_on[unit.name] = on & (generator_kw[unit.name] >= unit.min_kw / 2)
        unexplained_kw += generator_kw[unit.name] - output_kw
    schedule = Schedule(
        store_kw=store_kw,
        grid_kw=np.where(metered, grid_kw, simulated.grid_kw),
        curtailed_kw=simulated.curtailed_kw * ~metered,
        unserved_kw=simulated.unserved_kw * ~metered,
        loads_on=simulated.loads_on,
        generator_kw=generator_kw,
        generator_on=generator_on,
    )
    return schedule, unexplained_kw
