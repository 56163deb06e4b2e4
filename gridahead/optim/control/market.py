"""What lies beyond the battery in each step: the grid, or else the running generators' room to move."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gridahead.common.arrays import Floats, Ints
from gridahead.optim.assets.battery import mean_by_capacity
from gridahead.optim.control.rule import NO_LIMIT_KW
from gridahead.optim.problem import Problem
from gridahead.optim.schedule import Schedule
from gridahead.tariffs.periods import day_numbers

Array = Any


class Market(NamedTuple):
    import_price: Array
    export_price: Array
    max_import_kw: Array
    max_export_kw: Array
    above_cap_price: Array  # as `Problem` has it
    grid_up: Array
    has_outage: Array  # an island has none
    planned_kw: Array  # of the flexible loads, vehicles and heat stores, less the generators' output
    floor_soc: Array  # of the batteries as one
    opens_day: Array
    step_hours: float
    unserved_price: float
    battery_may_export: bool

    def at(self, steps: Ints) -> "Market":
        return Market(*(each[steps] if isinstance(each, np.ndarray) else each for each in self))  # type: ignore[arg-type]


def market_of(problem: Problem, schedule: Schedule, floors: Mapping[str, Floats]) -> Market:
    more_kw, less_kw, weighted_price = np.zeros((3, problem.steps))
    running_kw = np.full(problem.steps, 1e-12)
    for unit in problem.units:
        on, power_kw = schedule.generator_on[unit.name], schedule.generator_kw[unit.name]
        more_kw += np.maximum(on * unit.max_kw - power_kw, 0)
        less_kw += np.maximum(power_kw - on * unit.min_kw, 0)
        weighted_price += on * unit.max_kw * (unit.price_per_kwh + 2 * unit.price_per_kw2h * power_kw)
        running_kw += on * unit.max_kw
    up, fuel_price, days = problem.grid_up, weighted_price / running_kw, day_numbers(problem.times)
    planned_kw: Floats = problem.demand_kw(schedule.loads_on) - problem.load_kw - sum(schedule.generator_kw.values())
    planned_kw += schedule.stores_kw - schedule.battery_kw
    rewarded = tuple(event for event in problem.events if event.relief_kwh(schedule.grid_kw) > 0)
    own_floors = [
        np.maximum(floors.get(each.name, np.zeros(problem.steps)), each.soc_min) for each in problem.batteries
    ]
    return Market(
        import_price=np.where(up, problem.import_price + replace(problem, events=rewarded).reward_price, fuel_price),
        export_price=np.where(up, problem.export_price, fuel_price),
        max_import_kw=np.where(up, np.minimum(problem.max_import_kw, NO_LIMIT_KW), more_kw),
        max_export_kw=np.where(up, np.minimum(problem.max_export_kw, NO_LIMIT_KW), less_kw),
        above_cap_price=problem.above_cap_price,
        grid_up=up.copy(),
        has_outage=~up & up.any(),
        planned_kw=planned_kw,
        floor_soc=mean_by_capacity(problem.batteries, own_floors),
        opens_day=np.diff(days, prepend=-1) != 0,
        step_hours=float(problem.step_hours),
        unserved_price=float(problem.unserved_price),
        battery_may_export=all(store.grid_export for store in problem.stores),
    )


def with_repeats(problem: Problem, market: Market, steps: Ints) -> Market:
    """The market on `steps`, which go through the horizon and then through some of it again, with no outage."""
    longer = market.at(steps)
    if problem.events:  # they do not come again
        again = np.flatnonzero(longer.grid_up[problem.steps :]) + problem.steps
        longer.import_price[again] = problem.import_price[steps[again]]
    over = np.flatnonzero(longer.has_outage[problem.steps :]) + problem.steps
    longer.import_price[over], longer.export_price[over] = (
        prices[steps[over]] for prices in (problem.import_price, problem.export_price)
    )
    longer.max_import_kw[over] = min(problem.max_import_kw.max(), NO_LIMIT_KW)
    longer.has_outage[over] = False
    return longer
