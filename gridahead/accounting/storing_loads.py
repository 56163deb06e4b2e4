"""Vehicles and heat stores as the meters and the plans show them, so that the baseline does the work that they did."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from gridahead.accounting.simulator import column
from gridahead.common.arrays import Bools, Floats
from gridahead.optim.assets.store import Store
from gridahead.optim.builder import InitialState, site_stores
from gridahead.site.clock import days_of
from gridahead.site.settings import Site
from gridahead.site.stores import HeatStore, Vehicle
from gridahead.site.values import DAY, HOUR

PLAINLY_SMOOTHER = 0.8


def is_in_meter(site: Site, store: Vehicle | HeatStore) -> bool:
    """Whether its power is a part of the load's readings. A meter of its own is given in order to take it out."""
    path = ("vehicles" if isinstance(store, Vehicle) else "heat_stores", store.name, "power")
    return site.data.load is None or (path in site.data.of_stores if store.in_meter is None else store.in_meter)


def stores_on(site: Site, conditions: pd.DataFrame) -> dict[str, Store]:
    """On the steps of `conditions`, with the visits that those hold only a part of."""
    times = pd.date_range(conditions.index[0], conditions.index[-1] + 2 * DAY, freq=site.step)
    stores = site_stores(site, conditions.reindex(times, method="ffill"), site.step, InitialState())
    return {each.name: each.part(slice(0, len(conditions)), len(times)) for each in stores}


def drawn_kw(
    site: Site,
    stores: Sequence[Vehicle | HeatStore],
    meters: pd.DataFrame,
    planned: pd.DataFrame,
    conditions: pd.DataFrame,
    seen_kw: Floats,
) -> dict[str, Floats]:
    """Each one's power: as metered, or else as planned, or as usual where there was no plan or the meters deny it.

    `seen_kw` is a meter that includes them all, NaN where there is none.
    """
    metered_kw = {each.key: column(meters, f"{each.key}_kw") for each in stores}
    if not any(np.isnan(kw).any() for kw in metered_kw.values()):
        return metered_kw
    on_steps, as_usual, as_planned = stores_on(site, conditions), {}, {}
    for store in stores:
        is_new = store.in_meter is False and site.data.load is None  # so only the plans have run it
        usual_kw, own_kw = on_steps[store.key].usual_kw(site.step / HOUR) * (not is_new), metered_kw[store.key]
        as_usual[store.key] = np.where(np.isnan(own_kw), usual_kw, own_kw)
        planned_kw = np.where(np.isnan(own_kw), column(planned, f"{store.key}_kw"), own_kw)
        as_planned[store.key] = np.where(np.isnan(planned_kw), usual_kw, planned_kw)
    day = pd.factorize(pd.DatetimeIndex(planned.index).tz_convert(site.timezone).normalize())[0]
    # Taking the wrong powers out of a meter leaves their sharp edges in what remains.
    usual_edges, planned_edges = (
        np.bincount(day, np.nan_to_num(np.diff(seen_kw - sum(kw.values()), prepend=np.nan)) ** 2)
        for kw in (as_usual, as_planned)
    )
    is_denied = (usual_edges < PLAINLY_SMOOTHER * planned_edges)[day]
    return {key: np.where(is_denied, as_usual[key], kw) for key, kw in as_planned.items()}


def present_as_planned(vehicle: Vehicle, store: Store, planned: pd.DataFrame) -> Store:
    """A plan may have known that it came early, or stayed away."""
    is_planned = ~np.isnan(column(planned, f"{store.name}_kw"))
    present: Bools = np.where(is_planned, ~np.isnan(column(planned, store.level_column)), store.duty.present)
    leaves = present & ((store.duty.due_soc > 0) | np.r_[~present[1:], False])
    arrives = present & np.r_[not np.isnan(store.duty.arrival_soc[0]), (leaves | ~present)[:-1]]
    arrival_soc = np.where(arrives, vehicle.arrival_soc, np.nan)
    return replace(
        store,
        duty=replace(store.duty, present=present, arrival_soc=arrival_soc, due_soc=leaves * vehicle.departure_soc),
    )


def with_visits_as_run(store: Store, power_kw: Floats, step_hours: float) -> Store:
    """Each visit that is over needed just the energy that it took."""
    gained_soc, arrival_soc = store.stored_kw(power_kw) * step_hours / store.capacity_kwh, store.duty.arrival_soc.copy()
    for steps, _ in store.visits():
        if due_soc := store.duty.due_soc[steps.stop - 1]:
            arrival_soc[steps.start] = np.clip(due_soc - gained_soc[steps].sum(), 0, 1)
    return replace(store, duty=replace(store.duty, arrival_soc=arrival_soc))


def with_draw_as_run(store: Store, more_kw: Floats, times: pd.DatetimeIndex) -> Store:
    """What it took over a day beyond what was expected, `more_kw`, went into a larger draw of the same shape."""
    draw_kw = store.duty.draw_kw.copy()
    for steps in days_of(times).values():
        if expected_kw := draw_kw[steps].sum():
            draw_kw[steps] *= max(1 + store.duty.cop[steps] @ more_kw[steps] / expected_kw, 0)
    return replace(store, duty=replace(store.duty, draw_kw=draw_kw))


def as_run(
    site: Site,
    stores: tuple[Store, ...],
    power_kw: dict[str, Floats],
    meters: pd.DataFrame,
    planned: pd.DataFrame,
    is_known: Bools,
) -> tuple[Store, ...]:
    """The stores, with duties that `power_kw` meets. Nothing is asked of them in a step of which nothing `is_known`."""
    by_name, hours = {each.name: each for each in stores}, site.step / HOUR
    for vehicle in site.vehicles:
        store = present_as_planned(vehicle, by_name[vehicle.key], planned)
        by_name[vehicle.key] = with_visits_as_run(store, power_kw[vehicle.key], hours)
    for heat in site.heat_stores:
        store, planned_kw = by_name[heat.key], column(planned, f"{heat.key}_kw")
        if heat.draw_column not in meters:
            more_kw = power_kw[heat.key] - np.where(np.isnan(planned_kw), store.usual_kw(hours), planned_kw)
            store = with_draw_as_run(
                store, more_kw * is_known, pd.DatetimeIndex(planned.index).tz_convert(site.timezone)
            )
        by_name[heat.key] = replace(store, duty=replace(store.duty, draw_kw=store.duty.draw_kw * is_known))
    return tuple(by_name.values())


def stand_ins_of(
    site: Site, stores: Sequence[Store], power_kw: dict[str, Floats], meters: pd.DataFrame, planned: pd.DataFrame
) -> dict[str, Bools]:
    """What is assumed of them, in words, with the steps in which it is."""
    is_assumed, is_denied = np.zeros((2, len(planned)), bool)
    for key, kw in power_kw.items():
        off_plan_kw = np.where(np.isnan(column(meters, f"{key}_kw")), np.abs(kw - column(planned, f"{key}_kw")), np.nan)
        is_assumed, is_denied = is_assumed | (off_plan_kw == 0), is_denied | (off_plan_kw > 0)
    vehicles = {each.key for each in site.vehicles}
    is_there = any(each.stays_after(len(planned) - 1) for each in stores if each.name in vehicles)
    is_last_day = np.asarray(planned.index >= planned.index[-1] + site.step - DAY)
    return {
        "Vehicles and heat stores that have no meter are taken to have followed the plan": is_assumed & ~is_denied,
        "Vehicles and heat stores are taken to have run as usual, since the meter does not show the plan": is_denied,
        "Until a vehicle has left, it is taken to need the charge that site.yaml gives": is_last_day & is_there,
    }
