"""The rule's columns for a schedule: fitted to scenarios for the whole horizon, and again from any of its steps."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from gridahead.common.arrays import Bools, Floats, Ints
from gridahead.optim.assets.battery import power_ranges_kw
from gridahead.optim.assets.store import Store
from gridahead.optim.assets.wear import RainflowWear
from gridahead.optim.control.caps import best_caps
from gridahead.optim.control.market import market_of, with_repeats
from gridahead.optim.control.reading_off import read_off
from gridahead.optim.control.rule import RULE_COLUMNS, as_published, floor_column, limits_of
from gridahead.optim.control.value_function import Exposure, Values, value_backwards
from gridahead.optim.problem import Problem, Scenarios
from gridahead.optim.reserves import floors
from gridahead.optim.schedule import Schedule
from gridahead.tariffs.demand import DemandCharge

SOC_LEVELS = 61
SURPRISES = (1.0, 1.5, 2.0)  # so many times as far above the mean as the highest scenario is, in every step
IDLE_PREFERENCE = 1e-4  # of a typical price: a cycle that gains nothing is not made


def rule_table(problem: Problem, schedule: Schedule) -> pd.DataFrame:
    """The batteries' columns, which are empty without one, and the floor of each store that has any."""
    table, floor_soc = pd.DataFrame(np.nan, problem.times, RULE_COLUMNS), floors(problem)
    for store in problem.stores:
        if store.name in floor_soc and not problem.scenarios:  # given inputs are taken to come true
            planned_soc = store.course(store.drawn_kw(schedule), problem.step_hours).soc
            floor_soc[store.name] = np.minimum(floor_soc[store.name], planned_soc)
    if (battery := problem.battery) and problem.scenarios:
        table[:] = FittedRule(problem, schedule, battery, problem.scenarios).values
    elif battery:
        table[:] = as_published(read_off(problem, battery, schedule, floor_soc))
    return table.join(pd.DataFrame({floor_column(name): soc for name, soc in floor_soc.items()}, problem.times))


class FittedRule:
    """`values` is the horizon's steps × RULE_COLUMNS."""

    def __init__(self, problem: Problem, schedule: Schedule, battery: Store, scenarios: Scenarios) -> None:
        self._battery, self._soc = battery, np.linspace(battery.soc_min, battery.soc_max, SOC_LEVELS)
        self._wear_level = _wear_level(problem, battery, schedule, self._soc)
        # After the horizon its last day comes again, so that energy left at its end has a worth.
        day_steps = min(round(24 / problem.step_hours), problem.steps)
        again = np.tile(np.arange(problem.steps - day_steps, problem.steps), scenarios.days_beyond)
        steps = np.r_[np.arange(problem.steps), again]
        self._market = with_repeats(problem, market_of(problem, schedule, floors(problem)), steps)
        self._batteries = problem.batteries
        solar_share = np.divide(
            problem.solar_kw, problem.renewable_kw, out=np.ones(problem.steps), where=problem.wind_kw > 0
        )
        self._solar_share = solar_share[steps]
        # Each further day is another scenario's, as one day's error says little of the next.
        count, days_on = (
            len(scenarios.load_kw),
            np.r_[np.zeros(problem.steps, int), np.arange(len(again)) // day_steps + 1],
        )
        rows = (np.arange(count)[:, None] + days_on) % count
        longer = replace(
            scenarios, load_kw=scenarios.load_kw[rows, steps], renewable_kw=scenarios.renewable_kw[rows, steps]
        )
        charges = [charge.part(steps) for charge in problem.demand_charges]
        whole = self._solved(np.arange(len(steps)), battery, charges, longer, np.zeros(SOC_LEVELS))
        self._later_cost = whole.later_cost
        self.values = as_published(whole.thresholds[: problem.steps])

    def revised(self, first: int, soc: float, charges: Sequence[DemandCharge], scenarios: Scenarios) -> Floats:
        """The rule for the steps of `scenarios`, which begin at the horizon's step `first`, as `charges` do."""
        steps = np.arange(scenarios.load_kw.shape[1])
        battery = replace(self._battery, soc_initial=soc)
        charges = [charge.part(steps) for charge in charges]
        return as_published(
            self._solved(first + steps, battery, charges, scenarios, self._later_cost[first + steps[-1]]).thresholds
        )

    def _solved(
        self, at: Ints, battery: Store, charges: Sequence[DemandCharge], scenarios: Scenarios, end_cost: Floats
    ) -> Values:
        market, renewable_kw = self._market.at(at), np.ascontiguousarray(scenarios.renewable_kw.T)
        ranges_kw = power_ranges_kw(self._batteries, renewable_kw * self._solar_share[at, None], renewable_kw)
        unclipped_kw, most_kw = np.sum(list(ranges_kw), axis=0)
        load_kw = scenarios.load_kw * (1 + scenarios.outage_margin * market.has_outage)
        net_kw = np.ascontiguousarray((load_kw + market.planned_kw - scenarios.renewable_kw).T)
        caps = best_caps(market, battery, charges, net_kw, scenarios.peak_doubt)
        exposure = Exposure(net_kw, renewable_kw, unclipped_kw, most_kw, np.ones(net_kw.shape[1]), *caps)
        if market.above_cap_price.any():
            exposure = _with_surprises(exposure, market.above_cap_price > 0, scenarios.surprise_probability)
        steps, count = exposure.net_kw.shape
        values = Values(
            soc=self._soc,
            wear_level=self._wear_level,
            cost=np.tile(end_cost, (2, count, 1)),
            excess_cost=np.zeros((2, count, SOC_LEVELS)),
            mean_cost=np.zeros((3, SOC_LEVELS)),
            step=np.zeros((3, SOC_LEVELS)),
            later_cost=np.zeros((steps, SOC_LEVELS)),
            thresholds=np.zeros((steps, len(RULE_COLUMNS))),
        )
        value_backwards(market, exposure, limits_of(battery), values)
        return values


def _with_surprises(exposure: Exposure, is_billed: Bools, probability: float) -> Exposure:
    """A few weeks of errors miss the rare day that sets a peak, so energy is traded with some worse days in view."""
    mean_kw, top_kw = exposure.net_kw.mean(axis=1, keepdims=True), exposure.net_kw.max(axis=1, keepdims=True)
    surprises_kw = mean_kw + (top_kw - mean_kw) * is_billed[:, None] * SURPRISES

    def with_dullest(kw: Floats) -> Floats:
        return np.hstack([kw, kw.min(axis=1, keepdims=True).repeat(len(SURPRISES), axis=1)])

    return exposure._replace(
        net_kw=np.hstack([exposure.net_kw, surprises_kw]),
        renewable_kw=np.hstack([exposure.renewable_kw, np.zeros_like(surprises_kw)]),
        unclipped_kw=with_dullest(exposure.unclipped_kw),
        most_charge_kw=with_dullest(exposure.most_charge_kw),
        weight=np.r_[exposure.weight, np.full(len(SURPRISES), probability * len(exposure.weight) / len(SURPRISES))],
    )


def _wear_level(problem: Problem, battery: Store, schedule: Schedule, soc: Floats) -> Floats:
    """Rainflow wear has no level, so a kWh is given the price of deepening the schedule's cycles by it."""
    reluctance = (1 - soc) * IDLE_PREFERENCE * problem.price_scale * battery.capacity_kwh
    if not isinstance(wear := battery.wear, RainflowWear):
        return np.asarray(wear.level(soc) + reluctance)
    depth = max(float(np.ptp(battery.soc_path(schedule.battery_kw, problem.step_hours))), 0.1)
    return np.asarray((1 - soc) * wear.exponent * wear.price_per_full_cycle * depth ** (wear.exponent - 1) + reluctance)
