"""The thresholds that cost least over many scenarios, found backwards in time.

Each scenario keeps its own cost of following the rule from every SOC, so errors that last all day count as such.
A threshold lies where the mean of those costs falls as fast as energy costs in that step.
"""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gridahead.optim.compiled import entry_point, inlined, kernel, source_digest
from gridahead.optim.control.giving_way import CAP_KW, GIVE_WAY_KW, HIGHEST_KW, LOAD_SHARE, LOWEST_KW, PEAK_SOC
from gridahead.optim.control.market import Market
from gridahead.optim.control.thresholds import BatteryLimits, Thresholds, power_kw, soc_after

Array = Any
BYSTANDER_WEIGHT = 0.05  # of a scenario in which a threshold does not come into play
EVERY, SURPLUS, DEFICIT = range(3)
POSITION, COST, EXCESS = range(3)


class Exposure(NamedTuple):
    """How the steps may turn out, and how their import is held down."""

    net_kw: Array  # step × scenario
    renewable_kw: Array
    unclipped_kw: Array  # these two are as `power_kw` takes them
    most_charge_kw: Array
    weight: Array  # of each scenario
    caps: Array  # step × the columns of `giving_way`
    price_under_cap: Array  # what a kW of the day's peak is expected to cost, from the lowest cap to the import cap
    price_over_cap: Array


class Values(NamedTuple):
    soc: Array  # evenly from soc_min to soc_max
    wear_level: Array
    cost: Array  # (now, next) × scenario × SOC, from here to the end
    excess_cost: Array  # the same shape: of the highest import in the rest of the day
    mean_cost: Array  # (EVERY, SURPLUS, DEFICIT) × SOC
    step: Array  # (POSITION, COST, EXCESS) × SOC: where one scenario's step ends among the SOCs, and what it costs
    later_cost: Array  # step × SOC: the mean cost from the end of the step on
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
def _thresholds(market: Market, exposure: Exposure, battery: BatteryLimits, values: Values, t: int) -> Thresholds:
    later = (t + 1) % 2
    for kind in range(3):
        total_weight = 0.0
        for place in range(len(values.soc)):
            values.mean_cost[kind, place] = 0.0
        for scenario in range(len(exposure.net_kw[t])):
            in_play = kind == EVERY or (exposure.net_kw[t, scenario] > 0) == (kind == DEFICIT)
            weight = exposure.weight[scenario] * (1.0 if in_play else BYSTANDER_WEIGHT)
            total_weight += weight
            for place in range(len(values.soc)):
                cost = values.cost[later, scenario, place] + values.excess_cost[later, scenario, place]
                values.mean_cost[kind, place] += weight * cost
        for place in range(len(values.soc)):
            values.mean_cost[kind, place] /= total_weight
    for place in range(len(values.soc)):
        values.later_cost[t, place] = values.mean_cost[EVERY, place]

    bought_kwh = battery.capacity_kwh / battery.charge_efficiency
    given_kwh = battery.capacity_kwh * battery.discharge_efficiency
    buying = market.import_price[t] if market.max_import_kw[t] > 0 else market.unserved_price
    selling = max(market.export_price[t], 0.0) if market.max_export_kw[t] > 0 else 0.0
    floor = market.floor_soc[t]
    charge_to = max(_cheapest_soc(values, EVERY, buying * bought_kwh, 0.0), floor)
    store_to = max(_cheapest_soc(values, SURPLUS, selling * bought_kwh - 1e-9 * abs(buying) * bought_kwh, 0.0), floor)
    ceiling = max(_cheapest_soc(values, SURPLUS, -1e-9 * abs(buying) * bought_kwh, 0.0), floor)
    export_to = max(_cheapest_soc(values, EVERY, selling * given_kwh, 1.0), max(store_to, charge_to))
    if not market.battery_may_export:
        export_to = 1.0
    sooner = buying + 1e-6 * abs(buying)  # at equal prices, energy is used now, which leaves room
    cover_to = max(_cheapest_soc(values, DEFICIT, sooner * given_kwh, 1.0), charge_to)
    reserve = values.soc[0]
    cap = exposure.caps[t]
    if cap[LOWEST_KW] < market.max_import_kw[t]:
        above_cap = buying + market.above_cap_price[t]
        reserve = min(_cheapest_soc(values, DEFICIT, above_cap * given_kwh, 1.0), cover_to)
    export_cap_kw = market.max_export_kw[t] if selling > 0 else 0.0
    return Thresholds(
        charge_to,
        store_to,
        ceiling,
        export_to,
        cover_to,
        max(reserve, floor),
        cap[CAP_KW],
        export_cap_kw,
        cap[PEAK_SOC],
        cap[GIVE_WAY_KW],
        cap[LOAD_SHARE],
        cap[LOWEST_KW],
        cap[HIGHEST_KW],
    )


@inlined
def _run_step(
    market: Market, exposure: Exposure, battery: BatteryLimits, values: Values, rule: Thresholds, t: int, scenario: int
) -> None:
    """Write `values.step`. The loop looks nothing up, so the processor takes several SOCs at once."""
    hours, socs, step = market.step_hours, values.soc, values.step
    places_per_soc = (len(socs) - 1) / max(socs[-1] - socs[0], 1e-12)
    places_per_charge_kw = soc_after(battery, hours, 0.0, 1.0) * places_per_soc
    places_per_discharge_kw = -soc_after(battery, hours, 0.0, -1.0) * places_per_soc
    buying, selling, most_kw = market.import_price[t], market.export_price[t], market.max_import_kw[t]
    price_under_cap, price_over_cap = exposure.price_under_cap[t], exposure.price_over_cap[t]
    net_kw, renewable_kw = exposure.net_kw[t, scenario], exposure.renewable_kw[t, scenario]
    unclipped_kw, most_charge_kw = exposure.unclipped_kw[t, scenario], exposure.most_charge_kw[t, scenario]
    for place in range(len(socs)):
        battery_kw = power_kw(rule, battery, hours, socs[place], net_kw, unclipped_kw, most_charge_kw)
        moved = battery_kw * (places_per_charge_kw if battery_kw > 0 else places_per_discharge_kw)
        grid_kw = net_kw + max(battery_kw, unclipped_kw)
        if buying < 0:  # importing pays, so renewables give way to it
            grid_kw = max(grid_kw, min(grid_kw + renewable_kw, rule.lowest_cap_kw))
        if grid_kw > 0:
            cost = buying * min(grid_kw, most_kw) + market.unserved_price * max(grid_kw - most_kw, 0.0)
        else:
            cost = selling * max(grid_kw, -rule.export_cap_kw)
        under_kw = min(grid_kw, rule.import_cap_kw) - rule.lowest_cap_kw
        over_kw = max(min(grid_kw, most_kw) - rule.import_cap_kw, 0.0)
        is_billed = min(grid_kw, most_kw) > rule.lowest_cap_kw
        step[POSITION, place] = max(place + moved, 0.0)
        step[COST, place] = cost * hours
        step[EXCESS, place] = price_under_cap * under_kw + price_over_cap * over_kw if is_billed else -math.inf


@inlined  # or else the process that compiles it runs a copy into which nothing is inlined, six times as slowly
def _step_back(
    market: Market, exposure: Exposure, battery: BatteryLimits, values: Values, rule: Thresholds, t: int
) -> None:
    levels, step, now, later, opens_day = values.wear_level, values.step, t % 2, (t + 1) % 2, market.opens_day[t]
    last = float(len(levels) - 2)
    for scenario in range(len(exposure.net_kw[t])):
        _run_step(market, exposure, battery, values, rule, t, scenario)
        costs, excesses = values.cost[later, scenario], values.excess_cost[later, scenario]
        new_costs, new_excesses = values.cost[now, scenario], values.excess_cost[now, scenario]
        for place in range(len(levels)):
            floor = np.floor(min(last, step[POSITION, place]))
            below, share = np.uint32(floor), step[POSITION, place] - floor  # unsigned, so it is not checked for a sign
            above = below + np.uint32(1)
            cost = step[COST, place] + costs[below] + share * (costs[above] - costs[below])
            cost += max(levels[below] + share * (levels[above] - levels[below]) - levels[place], 0.0)
            excess = max(excesses[below] + share * (excesses[above] - excesses[below]), step[EXCESS, place])
            new_costs[place] = cost + excess if opens_day else cost
            new_excesses[place] = 0.0 if opens_day else excess


def _compiled(digest: str) -> Callable[[Market, Exposure, BatteryLimits, Values], int]:
    def value_backwards(market: Market, exposure: Exposure, battery: BatteryLimits, values: Values) -> int:
        """Write every step's thresholds. `values.cost` starts as the cost from the last step's end on."""
        for t in range(len(market.import_price) - 1, -1, -1):
            rule = _thresholds(market, exposure, battery, values, t)
            for field in range(len(rule)):
                values.thresholds[t, field] = rule[field]
            _step_back(market, exposure, battery, values, rule, t)
        return len(digest)

    return entry_point(value_backwards)


value_backwards = _compiled(source_digest(Path(__file__).parent))
