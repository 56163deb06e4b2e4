"""The levels that the stores must keep: reserves round an outage, and floors that hold if the forecast errs."""

from collections.abc import Sequence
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

    That counts on no sun, and on what the connection leaves above the load in the worst of the scenarios.
    """
    stores = [store for store in problem.stores if _targets(store).any() or store.duty.draw_kw.any()]
    if not stores:
        return {}
    scenarios = problem.scenarios
    load_kw = np.vstack([problem.load_kw, *([scenarios.load_kw * (1 + scenarios.outage_margin)] if scenarios else [])])
    for window, power_kw in [(each.window, each.power_kw) for each in problem.jobs + problem.sheds]:
        load_kw[:, window] += power_kw
    spare_kw = np.unique(np.maximum(_supply_kw(problem) - load_kw, 0), axis=0)
    most_kw = [min(each.max_charge_kw, each.inverter_kw or np.inf) * each.grid_charging for each in stores]
    floor_soc = _floors_soc(stores, most_kw, [_targets(each) for each in stores], spare_kw, problem.step_hours)
    has_grid = ~_outage_steps(problem)
    return {each.name: soc * (has_grid | (not each.is_battery)) for each, soc in zip(stores, floor_soc, strict=True)}


def with_floors(problem: Problem) -> Problem:
    """With the floors as reserves, so that a plan expects nothing that its rule will not do."""
    if not (floor_soc := floors(problem)):
        return problem
    # Any schedule that meets the targets keeps this much, so it need not be asked for.
    implied = _floors_soc(
        problem.stores,
        [each.max_charge_kw for each in problem.stores],
        [np.maximum(each.duty.due_soc, each.duty.reserve_soc) for each in problem.stores],
        np.full((1, problem.steps), np.inf),
        problem.step_hours,
    )
    stores = []
    for store, implied_soc in zip(problem.stores, implied, strict=True):
        if store.name in floor_soc and (adds := floor_soc[store.name] > implied_soc + SOC_TOLERANCE).any():
            kept_soc = np.minimum(floor_soc[store.name], _highest_soc(problem, store, np.full(problem.steps, np.nan)))
            stores.append(_with_reserve(store, np.maximum(store.duty.reserve_soc, kept_soc * adds)))
        else:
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


def _floors_soc(
    stores: Sequence[Store], most_kw: Sequence[float], targets: Sequence[Floats], spare_kw: Floats, step_hours: float
) -> Floats:
    """Stores × steps. Backwards from the targets, each charges as late as it can, and they share `spare_kw`.

    That is scenarios × steps, and a floor is the highest that any scenario needs.
    """
    duties, floor_soc = [each.duty for each in stores], np.array(targets)
    soc_per_kw = np.array([[step_hours / each.capacity_kwh] for each in stores])
    gain = soc_per_kw * [each.charge_efficiency * each.duty.cop for each in stores]
    drawn = soc_per_kw * [each.draw_kw for each in duties]
    goes_on = np.array([np.isnan(each.arrival_soc) & each.present for each in duties])
    kept, highest = np.array([(each.kept_share(step_hours), each.soc_max) for each in stores]).T
    had = np.array([_least_soc(each) for each in stores])
    soc = np.tile(floor_soc[:, -1], (len(spare_kw), 1))
    for step in range(spare_kw.shape[1] - 1, 0, -1):
        needed, left_kw, room_kw = (soc + drawn[:, step]) * goes_on[:, step], spare_kw[:, step, None], np.array(most_kw)
        for lowest in (np.maximum(floor_soc[:, step - 1], had[:, step]), floor_soc[:, step - 1]):
            wanted_kw = np.clip((needed - kept * lowest) / gain[:, step], 0, room_kw)
            given_kw = wanted_kw * np.clip(left_kw / np.maximum(wanted_kw.sum(axis=1, keepdims=True), 1e-12), 0, 1)
            needed, room_kw = needed - given_kw * gain[:, step], room_kw - given_kw
            left_kw = left_kw - given_kw.sum(axis=1, keepdims=True)
        soc = np.minimum(np.maximum(needed / kept, floor_soc[:, step - 1]), highest)
        floor_soc[:, step - 1] = soc.max(axis=0)
    return floor_soc


def _least_soc(store: Store) -> Floats:
    """A vehicle that only charges should have what it came with, so it is the last to get power for that."""
    least_soc = np.zeros(len(store.duty.present))
    if not (store.max_discharge_kw or store.duty.draw_kw.any()):
        for steps, visit in store.visits():
            least_soc[steps] = visit.soc_initial
    return least_soc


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
