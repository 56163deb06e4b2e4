"""Balancing each step at least cost, once the switching and the stores' powers are given."""

from collections.abc import Sequence
from itertools import chain, repeat

import numpy as np

from gridahead.common.arrays import Floats
from gridahead.optim.assets.battery import usable_renewable_kw
from gridahead.optim.problem import Problem
from gridahead.optim.schedule import Schedule, Switching

FUEL_PIECES = 200
RENEWABLE, UNSOLD, UNDER_CAP, ABOVE_CAP, UNSERVED, FIRST_PIECE = range(6)


def dispatch(
    problem: Problem, switching: Switching, store_kw: Sequence[Floats] = (), cap_kw: Floats | None = None
) -> Schedule:
    """Supply is taken in merit order. Import above `cap_kw` is taken to raise the billed peak.

    `store_kw` has the powers of each store in turn. Without it they are idle.
    """
    idle_kw = repeat(np.zeros(problem.steps))
    stores_kw = {store.name: kw for store, kw in zip(problem.stores, chain(store_kw, idle_kw), strict=False)}
    demand_kw = problem.demand_kw(switching.loads_on)
    on = np.array([switching.generator_on[unit.name] for unit in problem.units]).reshape(-1, problem.steps)
    minimum_kw = on * np.array([unit.min_kw for unit in problem.units])[:, None]
    must_use_kw, usable_kw = usable_renewable_kw(problem.stores, stores_kw, problem.solar_kw, problem.wind_kw)
    needed_kw = demand_kw + sum(stores_kw.values()) - minimum_kw.sum(axis=0) - must_use_kw
    most_output_kw = problem.renewable_kw + sum(unit.max_kw for unit in problem.units) + np.maximum(-needed_kw, 0)
    export_kw = np.minimum(problem.max_export_kw, most_output_kw)
    import_kw = np.minimum(problem.max_import_kw, np.maximum(needed_kw, 0))
    under_cap_kw = import_kw if cap_kw is None else np.minimum(import_kw, cap_kw)

    width_kw = [usable_kw - must_use_kw, export_kw, under_cap_kw, import_kw - under_cap_kw, demand_kw]
    fuel_prices, owners = [], []
    for index, unit in enumerate(problem.units):
        pieces = max(FUEL_PIECES // len(problem.units), 32) if unit.price_per_kw2h.any() else 1
        edges_kw = np.linspace(unit.min_kw, unit.max_kw, pieces + 1)
        fuel_prices += list(unit.price_per_kwh + (edges_kw[:-1] + edges_kw[1:])[:, None] * unit.price_per_kw2h)
        width_kw += list(np.diff(edges_kw)[:, None] * on[index])
        owners += [index] * pieces

    # Where export pays more than import costs, the merit order would do both at once: try each price both ways.
    outcomes, import_price = [], problem.import_price + problem.reward_price
    export_pays_more = (problem.export_price > import_price).any()
    for buying_price in [import_price] + [np.maximum(import_price, problem.export_price)] * int(export_pays_more):
        grid_prices = [
            np.minimum(problem.export_price, buying_price),
            buying_price,
            buying_price + problem.above_cap_price,
        ]
        unserved_price = np.full(problem.steps, problem.unserved_price)
        prices = np.array([np.zeros(problem.steps), *grid_prices, unserved_price, *fuel_prices])
        taken_kw = _in_merit_order(prices, np.array(width_kw), needed_kw + export_kw)
        outcomes.append((taken_kw, (prices * taken_kw).sum(axis=0) - grid_prices[0] * export_kw))
    taken_kw = np.where(outcomes[0][1] <= outcomes[-1][1], outcomes[0][0], outcomes[-1][0])

    fuel_kw = taken_kw[FIRST_PIECE:]
    return Schedule(
        store_kw=stores_kw,
        grid_kw=taken_kw[UNSOLD] + taken_kw[UNDER_CAP] + taken_kw[ABOVE_CAP] - export_kw,
        curtailed_kw=problem.renewable_kw - must_use_kw - taken_kw[RENEWABLE],
        unserved_kw=np.where(taken_kw[UNSERVED] > 1e-6, taken_kw[UNSERVED], 0.0),
        loads_on=switching.loads_on,
        generator_kw={
            unit.name: minimum_kw[index] + fuel_kw[np.equal(owners, index)].sum(axis=0)
            for index, unit in enumerate(problem.units)
        },
        generator_on=switching.generator_on,
    )


def _in_merit_order(prices: Floats, width_kw: Floats, needed_kw: Floats) -> Floats:
    """How much of each offer (a row) each step (a column) takes."""
    order = np.argsort(prices, axis=0, kind="stable")
    sorted_kw = np.take_along_axis(width_kw, order, axis=0)
    taken_kw = np.empty_like(width_kw)
    np.put_along_axis(
        taken_kw, order, np.clip(needed_kw - (np.cumsum(sorted_kw, axis=0) - sorted_kw), 0, sorted_kw), axis=0
    )
    return taken_kw
