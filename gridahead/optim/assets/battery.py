"""A battery as a store, several of them as one, and what their inverters allow."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridahead.common.arrays import Floats
from gridahead.optim.assets.store import Duty, Store
from gridahead.optim.assets.wear import ThroughputWear, wear_of
from gridahead.optim.schedule import Schedule
from gridahead.site.settings import Site
from gridahead.site.stores import BATTERIES, Battery, NamedBattery
from gridahead.tariffs.energy import values_by_part


class Inverter(NamedTuple):
    """A battery's limits of power, as plan.json has them."""

    max_charge_kw: float
    max_discharge_kw: float
    inverter_kw: float | None
    grid_charging: bool


def battery_store(site: Site, battery: Battery, times: pd.DatetimeIndex, step: timedelta, soc: float | None) -> Store:
    """It starts at `soc` if that is known. One that loses energy by standing is kept from sinking under soc_min."""
    reserve_soc = values_by_part(site, battery.reserve, "soc", times, step).max(axis=1)
    if battery.standing_loss_per_day:
        reserve_soc = np.maximum(reserve_soc, battery.soc_min)
    else:
        reserve_soc *= reserve_soc > battery.soc_min
    return Store(
        name=battery.key,
        label=f'the battery "{battery.name}"' if isinstance(battery, NamedBattery) else "the battery",
        level_column=battery.level_column,
        **battery.model_dump(exclude={"name", "soc_initial", "soc_final", "wear", "reserve"}),
        soc_initial=battery.soc_initial if soc is None else soc,
        soc_final=battery.required_final_soc,
        wear=wear_of(battery),
        duty=replace(Duty.none(len(times)), reserve_soc=reserve_soc),
    )


def pooled(batteries: Sequence[Store]) -> Store | None:
    """All of them as one battery, whose SOC is their mean by capacity. Its wear is their mean price of a kWh."""
    if len(batteries) < 2:
        return next(iter(batteries), None)
    sizes_kwh = [each.capacity_kwh for each in batteries]
    means = ("charge_efficiency", "discharge_efficiency", "soc_min", "soc_max", "soc_initial", "soc_final")
    full_discharge = sum(
        each.wear.cost([each.soc_max, each.soc_min, each.soc_max]) / max(each.soc_max - each.soc_min, 1e-9)
        for each in batteries
    )
    return Store(
        name=BATTERIES,
        label="the batteries",
        level_column="soc",
        capacity_kwh=sum(sizes_kwh),
        max_charge_kw=sum(each.max_charge_kw for each in batteries),
        max_discharge_kw=sum(each.max_discharge_kw for each in batteries),
        **{name: float(mean_by_capacity(batteries, [getattr(each, name) for each in batteries])) for name in means},  # type: ignore[arg-type]
        wear=ThroughputWear(full_discharge),
        grid_export=all(each.grid_export for each in batteries),
        duty=Duty.none(len(batteries[0].duty.present)),
    )


def mean_by_capacity(batteries: Sequence[Store], values: Sequence[Floats] | Sequence[float]) -> Floats:
    shares = np.array([each.capacity_kwh for each in batteries])
    return np.asarray(shares / shares.sum() @ np.asarray(values))


def mean_soc(batteries: Sequence[Store], schedule: Schedule, step_hours: float) -> Floats:
    """At the start, and at the end of each step."""
    return mean_by_capacity(batteries, [each.soc_path(each.drawn_kw(schedule), step_hours) for each in batteries])


def power_ranges_kw(
    batteries: Sequence[Store] | Sequence[Inverter], solar_kw: Floats, renewable_kw: Floats
) -> Iterator[tuple[Floats, Floats]]:
    """For each battery, the least power at which its inverter clips no solar, and the most that it may take."""
    off_grid_kw = sum(each.max_charge_kw for each in batteries if not each.grid_charging)
    passed_kw = renewable_kw - np.maximum(
        solar_kw - min((each.inverter_kw or np.inf for each in batteries), default=0), 0
    )
    for battery in batteries:
        inverter_kw = battery.inverter_kw or np.inf
        most_kw = np.minimum(solar_kw + inverter_kw, battery.max_charge_kw)
        if not battery.grid_charging:
            own_kw = renewable_kw if battery.inverter_kw else passed_kw  # only a hybrid can store what is clipped
            most_kw = np.minimum(most_kw, own_kw * battery.max_charge_kw / max(off_grid_kw, 1e-12))
        yield np.maximum(solar_kw - inverter_kw, -battery.max_discharge_kw), most_kw


def usable_renewable_kw(
    stores: Sequence[Store], store_kw: dict[str, Floats], solar_kw: Floats, wind_kw: Floats
) -> tuple[Floats, Floats]:
    """The least and the most solar and wind that can be used at these powers of the batteries."""
    least_kw, most_solar_kw = np.zeros(len(solar_kw)), solar_kw
    for store in stores:
        least_kw = least_kw if store.grid_charging else least_kw + np.maximum(store_kw[store.name], 0)
    for store in stores:
        if store.inverter_kw:
            least_kw = np.maximum(least_kw, store_kw[store.name] - store.inverter_kw)
            most_solar_kw = np.clip(store_kw[store.name] + store.inverter_kw, 0, most_solar_kw)
    return np.minimum(least_kw, most_solar_kw + wind_kw), most_solar_kw + wind_kw
