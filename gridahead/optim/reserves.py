"""The levels that the stores must keep: reserves round an outage, and floors that hold if the forecast errs."""

from dataclasses import replace

import numpy as np

from gridahead.common.arrays import Bools, Floats
from gridahead.optim.assets.asset import SOC_TOLERANCE
from gridahead.optim.assets.battery import power_ranges_kw
from gridahead.optim.assets.store import Store
from gridahead.optim.problem import Problem


def released_in_outages(problem: Problem) -> Problem:
    """An outage may use the reserve, which is owed again only as fast as the battery can be filled."""
    is_out = _outage_steps(problem)
    if not is_out.any():
        return problem
    stores = []
    for store in problem.stores:
        if store.duty.reserve_soc.any():
            emptied = np.where(is_out, store.soc_min, np.nan)
            refilled_soc = _highest_soc(problem, replace(store, soc_initial=1.0), emptied)
            store = _with_reserve(store, np.where(is_out, 0.0, np.minimum(store.duty.reserve_soc, refilled_soc)))
        stores.append(store)
    return replace(problem, stores=tuple(stores))


def floors(problem: Problem) -> dict[str, Floats]:
    """For each store that has later targets, the level at each step's end from which they can surely be met.

    That counts on no sun, and on a share of what the connection leaves above the highest load of any scenario.
    """
    stores = [store for store in problem.stores if _targets(store).any() or store.duty.draw_kw.any()]
    if not stores:
        return {}
    load_kw = np.vstack([problem.load_kw, *([problem.scenarios.load_kw] if problem.scenarios else [])]).max(axis=0)
    for window, power_kw in [(each.window, each.power_kw) for each in problem.jobs + problem.sheds]:
        load_kw[window] += power_kw
    spare_kw = np.maximum(_supply_kw(problem) - load_kw, 0)
    wanted_kw: list[Floats] = [
        np.minimum(store.max_charge_kw, store.inverter_kw or np.inf) * store.duty.present * store.grid_charging
        for store in stores
    ]
    share: Floats = np.minimum(spare_kw / np.maximum(np.sum(wanted_kw, axis=0), 1e-12), 1)
    has_grid = ~_outage_steps(problem)
    return {
        store.name: _floor_soc(store, np.asarray(kw * share), _targets(store), problem.step_hours)
        * (has_grid | (not store.is_battery))
        for store, kw in zip(stores, wanted_kw, strict=True)
    }


def with_floors(problem: Problem) -> Problem:
    """With the floors as reserves, so that a plan expects nothing that its rule will not do."""
    floor_soc, stores = floors(problem), []
    for store in problem.stores:
        if store.name in floor_soc:
            duty, most_kw = store.duty, store.max_charge_kw * store.duty.present
            # Any schedule that meets the targets keeps this much, so it need not be asked for.
            implied_soc = _floor_soc(store, most_kw, np.maximum(duty.due_soc, duty.reserve_soc), problem.step_hours)
            if (adds := floor_soc[store.name] > implied_soc + SOC_TOLERANCE).any():
                kept_soc = np.minimum(
                    floor_soc[store.name], _highest_soc(problem, store, np.full(problem.steps, np.nan))
                )
                store = _with_reserve(store, np.maximum(duty.reserve_soc, kept_soc * adds))
        stores.append(store)
    return replace(problem, stores=tuple(stores))


def _outage_steps(problem: Problem) -> Bools:
    """An island has none."""
    return ~problem.grid_up & problem.grid_up.any()


def _supply_kw(problem: Problem) -> Floats:
    return problem.max_import_kw + sum(unit.max_kw for unit in problem.units)


def _targets(store: Store) -> Floats:
    return np.asarray(np.max([store.duty.due_soc, store.duty.reserve_soc, store.duty.margin_soc], axis=0))


def _with_reserve(store: Store, reserve_soc: Floats) -> Store:
    return replace(store, duty=replace(store.duty, reserve_soc=reserve_soc))


def _rises(store: Store, charge_kw: Floats, step_hours: float) -> list[float]:
    return list(((store.stored_kw(charge_kw) - store.duty.draw_kw) * step_hours / store.capacity_kwh).tolist())


def _floor_soc(store: Store, charge_kw: Floats, target_soc: Floats, step_hours: float) -> Floats:
    """Backwards from the targets, if it can charge at `charge_kw`."""
    rises, kept, floor_soc = _rises(store, charge_kw, step_hours), store.kept_share(step_hours), target_soc.tolist()
    goes_on = (np.isnan(store.duty.arrival_soc) & store.duty.present).tolist()
    for step in range(len(rises) - 1, 0, -1):
        if goes_on[step]:
            needed = (floor_soc[step] - rises[step]) / kept
            floor_soc[step - 1] = min(max(floor_soc[step - 1], needed), store.soc_max)
    return np.array(floor_soc)


def _highest_soc(problem: Problem, store: Store, set_soc: Floats) -> Floats:
    """The level if it charges all that it can. It ends a step at `set_soc` where that has a value."""
    ((_, most_kw),) = power_ranges_kw([store], problem.solar_kw, problem.renewable_kw)
    charge_kw = np.clip(_supply_kw(problem) + problem.renewable_kw - problem.load_kw, 0, most_kw) * store.duty.present
    soc, kept, path = store.soc_initial, store.kept_share(problem.step_hours), []
    for rise, arrival, fixed in zip(
        _rises(store, charge_kw, problem.step_hours), store.duty.arrival_soc, set_soc, strict=True
    ):
        before = kept * (soc if np.isnan(arrival) else arrival)
        soc = min(max(before + rise, 0.0), max(before, store.soc_max)) if np.isnan(fixed) else fixed
        path.append(soc)
    return np.array(path)
