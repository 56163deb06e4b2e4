"""The thresholds that cost least over many scenarios, found backwards in time.

Each scenario keeps its own cost of following the rule from every SOC, so errors that last all day count as such.
A threshold lies where the mean of those costs falls as fast as energy costs in that step.
"""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from gridahead.optim.compiled import entry_point, inlined, kernel, source_digest
from gridahead.optim.control.thresholds import BatteryLimits, Thresholds, power_kw, soc_after

Array = Any
BYSTANDER_WEIGHT = 0.05  # of a scenario in which a threshold does not come into play
EVERY, SURPLUS, DEFICIT = range(3)


class Market(NamedTuple):
    """What lies beyond the battery in each step: the grid, or else the running generators' room to move."""

    import_price: Array
    export_price: Array
    max_import_kw: Array
    max_export_kw: Array
    cap_kw: Array
    peak_price_per_kw: Array  # zero where import is not billed
    opens_period: Array  # whether the step is a billing period's first
    net_kw: Array  # scenario × step
    renewable_kw: Array
    step_hours: float
    unserved_price: float


class Values(NamedTuple):
    soc: Array  # evenly from soc_min to soc_max
    wear_level: Array
    cost: Array  # (now, next) × scenario × SOC, from here to the end
    excess_cost: Array  # the same shape: of the highest import above the cap
    mean_cost: Array  # (EVERY, SURPLUS, DEFICIT) × SOC
    thresholds: Array  # step × field of Thresholds


@inlined
def _cheapest_soc(values: Values, kind: int, price_per_soc: float, wears: float) -> float:
    """Among equals, the end that rests the battery."""
    least, best = math.inf, 0
    for place in range(len(values.soc)):
        cost = values.mean_cost[kind, place] + price_per_soc * values.soc[place] + wears * values.wear_level[place]
        if cost < least + (2 * wears - 1) * 1e-9 * abs(price_per_soc):
            least, best = cost, place
    return float(values.soc[best])


@kernel
def _thresholds(market: Market, battery: BatteryLimits, values: Values, t: int) -> Thresholds:
    later = (t + 1) % 2
    for kind in range(3):
        total_weight = 0.0
        for place in range(len(values.soc)):
            values.mean_cost[kind, place] = 0.0
        for scenario in range(len(market.net_kw)):
            in_play = kind == EVERY or (market.net_kw[scenario, t] > 0) == (kind == DEFICIT)
            weight = 1.0 if in_play else BYSTANDER_WEIGHT
            total_weight += weight
            for place in range(len(values.soc)):
                cost = values.cost[later, scenario, place] + values.excess_cost[later, scenario, place]
                values.mean_cost[kind, place] += weight * cost
        for place in range(len(values.soc)):
            values.mean_cost[kind, place] /= total_weight

    bought_kwh = battery.capacity_kwh / battery.charge_efficiency
    given_kwh = battery.capacity_kwh * battery.discharge_efficiency
    buying = market.import_price[t] if market.max_import_kw[t] > 0 else market.unserved_price
    selling = max(market.export_price[t], 0.0) if market.max_export_kw[t] > 0 else 0.0
    charge_to = _cheapest_soc(values, EVERY, buying * bought_kwh, 0.0)
    store_to = _cheapest_soc(values, SURPLUS, selling * bought_kwh - 1e-9 * abs(buying) * bought_kwh, 0.0)
    ceiling = _cheapest_soc(values, SURPLUS, -1e-9 * abs(buying) * bought_kwh, 0.0)
    export_to = max(_cheapest_soc(values, EVERY, selling * given_kwh, 1.0), max(store_to, charge_to))
    sooner = buying + 1e-6 * abs(buying)  # at equal prices, energy is used now, which leaves room
    cover_to = max(_cheapest_soc(values, DEFICIT, sooner * given_kwh, 1.0), charge_to)
    reserve = values.soc[0]
    if market.cap_kw[t] < market.max_import_kw[t]:
        above_cap = buying + market.peak_price_per_kw[t] / market.step_hours
        reserve = min(_cheapest_soc(values, DEFICIT, above_cap * given_kwh, 1.0), cover_to)
    export_cap_kw = market.max_export_kw[t] if selling > 0 else 0.0
    return Thresholds(charge_to, store_to, ceiling, export_to, cover_to, reserve, market.cap_kw[t], export_cap_kw)


@kernel
def _step_back(market: Market, battery: BatteryLimits, values: Values, rule: Thresholds, t: int) -> None:
    hours, socs, levels, now, later = market.step_hours, values.soc, values.wear_level, t % 2, (t + 1) % 2
    places_per_soc = (len(socs) - 1) / max(socs[-1] - socs[0], 1e-12)
    buying, selling, most_kw = market.import_price[t], market.export_price[t], market.max_import_kw[t]
    for scenario in range(len(market.net_kw)):
        net_kw, costs, excesses = (
            market.net_kw[scenario, t],
            values.cost[later, scenario],
            values.excess_cost[later, scenario],
        )
        for place in range(len(socs)):
            battery_kw = power_kw(rule, battery, hours, socs[place], net_kw)
            position = max((soc_after(battery, hours, socs[place], battery_kw) - socs[0]) * places_per_soc, 0.0)
            below = min(int(position), len(socs) - 2)
            share, grid_kw = position - below, net_kw + battery_kw
            if buying < 0:  # importing pays, so renewables give way to it
                grid_kw = max(grid_kw, min(grid_kw + market.renewable_kw[scenario, t], rule.import_cap_kw))
            if grid_kw > 0:
                cost = buying * min(grid_kw, most_kw) + market.unserved_price * max(grid_kw - most_kw, 0.0)
            else:
                cost = selling * max(grid_kw, -rule.export_cap_kw)
            cost = cost * hours + costs[below] + share * (costs[below + 1] - costs[below])
            cost += max(levels[below] + share * (levels[below + 1] - levels[below]) - levels[place], 0.0)
            excess = excesses[below] + share * (excesses[below + 1] - excesses[below])
            excess = max(excess, market.peak_price_per_kw[t] * (min(grid_kw, most_kw) - rule.import_cap_kw))
            values.cost[now, scenario, place] = cost + excess if market.opens_period[t] else cost
            values.excess_cost[now, scenario, place] = 0.0 if market.opens_period[t] else excess


def _compiled(digest: str) -> Callable[[Market, BatteryLimits, Values], int]:
    def value_backwards(market: Market, battery: BatteryLimits, values: Values) -> int:
        """Write every step's thresholds, and leave the costs from the first step on in `values.cost[0]`."""
        for t in range(len(market.import_price) - 1, -1, -1):
            rule = _thresholds(market, battery, values, t)
            for field in range(len(rule)):
                values.thresholds[t, field] = rule[field]
            _step_back(market, battery, values, rule, t)
        return len(digest)

    return entry_point(value_backwards)


value_backwards = _compiled(source_digest(Path(__file__).parent))
