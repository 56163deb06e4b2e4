"""Every store run step by step: vehicles and heat stores by their planned levels, and the batteries by their rule."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from gridahead.common.arrays import Floats
from gridahead.optim.assets.battery import power_ranges_kw
from gridahead.optim.assets.store import Store
from gridahead.optim.control.rule import limits_of, thresholds_of
from gridahead.optim.control.thresholds import Thresholds, power_kw
from gridahead.optim.problem import Problem
from gridahead.site.stores import BATTERIES

IDLE_KW = 1e-6
SOC_ROUNDING = 1e-6  # of a published level
BISECTIONS = 40


@dataclass(frozen=True, eq=False)
class StoreOrders:
    """For one store, in each step. NaN where the plan does not say."""

    planned_kw: Floats
    planned_soc: Floats
    floor_soc: Floats


@dataclass(frozen=True, eq=False)
class Orders:
    rule: Floats
    """Steps × the rule's columns, for all the batteries as one. They rest in a step that has none."""
    stores: Mapping[str, StoreOrders]
    net_kw: Floats
    """The load that solar, wind and generators leave, without the stores."""
    supply_kw: Floats
    """How much more than that the grid and the running generators can give."""
    wished_kw: Floats | None = None
    """The batteries' power, in place of their rule's."""
    known_kw: Mapping[str, Floats] = field(default_factory=dict)
    """Powers that are facts, by a store's name, or under BATTERIES for all the batteries. NaN where they are not."""


class _Running:
    """One store within a step."""

    def __init__(self, store: Store) -> None:
        self.store, self.soc = store, store.soc_initial
        self.kw = self.planned_kw = self.planned_soc = self.floor_soc = self.lowest_kw = self.highest_kw = 0.0
        self._filling_kw = self._emptying_kw = 1.0

    def begin(self, step: int, hours: float, orders: StoreOrders) -> None:
        """Let the step's arrival, standing loss and draw happen. `soc` may then be under zero."""
        store, duty = self.store, self.store.duty
        if not store.is_battery and not np.isnan(duty.arrival_soc[step]):
            self.soc = float(duty.arrival_soc[step])
        self.soc = self.soc * store.kept_share(hours) - duty.draw_kw.item(step) * hours / store.capacity_kwh
        self._filling_kw = store.capacity_kwh / hours / (store.charge_efficiency * duty.cop.item(step))
        self._emptying_kw = store.capacity_kwh / hours * store.discharge_efficiency
        self.planned_kw, self.planned_soc = orders.planned_kw.item(step), orders.planned_soc.item(step)
        self.floor_soc, self.kw, is_there = orders.floor_soc.item(step), 0.0, duty.present.item(step)
        self.lowest_kw = is_there * max(min(self._kw_to(store.soc_min), 0.0), -store.max_discharge_kw)
        self.highest_kw = is_there * min(max(self._kw_to(store.soc_max), 0.0), store.max_charge_kw)

    def _kw_to(self, soc: float) -> float:
        return (soc - self.soc) * (self._filling_kw if soc > self.soc else self._emptying_kw)

    def kw_to(self, soc: float) -> float:
        """The power that comes nearest to ending the step at this level."""
        return min(max(self._kw_to(soc), self.lowest_kw), self.highest_kw)

    @property
    def least_kw(self) -> float:
        """What keeps its floor."""
        return self.kw_to(self.soc if 0 < self.floor_soc - self.soc < SOC_ROUNDING else self.floor_soc)

    @property
    def slack_hours(self) -> float:
        return (self.soc - self.floor_soc) * self._filling_kw / max(self.store.max_charge_kw, IDLE_KW)

    def follow_plan(self, may_catch_up: bool) -> None:
        """It heads for its planned level only in the steps in which the plan has it move that way."""
        wanted_kw = self.kw_to(self.planned_soc) if abs(self.planned_kw) > IDLE_KW else 0.0
        wanted_kw = wanted_kw if wanted_kw * self.planned_kw > 0 else 0.0
        self.kw = max(wanted_kw if may_catch_up else min(wanted_kw, max(self.planned_kw, 0.0)), self.least_kw)
        if self.kw > IDLE_KW:  # a store that becomes full within the step stops by itself
            self.kw = max(self.kw, min(self.store.min_charge_kw, self.highest_kw))

    def cut(self, by_kw: float, down_to_kw: float) -> float:
        """Charge less, and give by how much."""
        wanted_kw = min(max(self.kw - by_kw, down_to_kw, 0.0), self.kw)
        if wanted_kw < min(self.store.min_charge_kw, self.kw) - IDLE_KW:
            wanted_kw = min(self.store.min_charge_kw, self.kw) if down_to_kw > IDLE_KW else 0.0
        cut_kw, self.kw = self.kw - wanted_kw, wanted_kw
        return cut_kw

    def end(self) -> float:
        self.soc = min(max(self.soc + self.kw / (self._filling_kw if self.kw > 0 else self._emptying_kw), 0.0), 1.0)
        return self.kw


class Controller:
    """It goes on from where it stopped, so the orders may change in between."""

    def __init__(self, problem: Problem, step_hours: Floats | None = None) -> None:
        self.problem, self._done = problem, 0
        self._hours = np.full(problem.steps, problem.step_hours) if step_hours is None else step_hours
        self._all = [_Running(store) for store in problem.stores]
        self._batteries = [each for each in self._all if each.store.is_battery]
        self._hybrids = [each for each in self._batteries if each.store.inverter_kw]
        self._loads = [each for each in self._all if not each.store.is_battery]
        self._pool = (pool := problem.battery) and limits_of(pool)
        self._ranges_kw = list(power_ranges_kw(problem.batteries, problem.solar_kw, problem.renewable_kw))
        may_export = all(store.grid_export for store in problem.stores)
        self._outlet_kw = (
            problem.max_export_kw if may_export else np.minimum(problem.max_export_kw, problem.renewable_kw)
        )
        self.store_kw = {store.name: np.zeros(problem.steps) for store in problem.stores}

    @property
    def levels(self) -> dict[str, float]:
        return {each.store.name: each.soc for each in self._all}

    def run(self, orders: Orders, until: int | None = None) -> "Controller":
        steps = range(self._done, self.problem.steps if until is None else until)
        rules = orders.rule[steps.start : steps.stop]
        for step, rule, has_rule in zip(
            steps, thresholds_of(rules), np.asarray(~np.isnan(rules).all(axis=1)), strict=True
        ):
            for each in self._all:
                each.begin(step, self._hours.item(step), orders.stores[each.store.name])
            self._decide(step, orders, rule if has_rule else None)
            for each in self._all:
                self.store_kw[each.store.name][step] = each.end()
        self._done = steps.stop
        return self

    def _decide(self, step: int, orders: Orders, rule: Thresholds | None) -> None:
        free = []
        for each in self._loads:
            each.kw = orders.known_kw[each.store.name].item(step) if each.store.name in orders.known_kw else np.nan
            if np.isnan(each.kw):
                each.follow_plan(may_catch_up=self.problem.grid_up.item(step))
                free.append(each)
        is_free = self._run_batteries(step, orders, rule)
        if self._excess_kw(step, orders) > IDLE_KW:
            self._hold_back(step, orders, rule, free, moves_batteries=is_free)
        unwanted_kw = -orders.net_kw.item(step) - sum(each.kw for each in self._all) - self._outlet_kw.item(step)
        for each in (free + self._batteries * is_free) if unwanted_kw > IDLE_KW else ():
            less_kw = min(unwanted_kw, max(-each.kw, 0.0))
            each.kw, unwanted_kw = each.kw + less_kw, unwanted_kw - less_kw

    def _hold_back(
        self, step: int, orders: Orders, rule: Thresholds | None, loads: list[_Running], *, moves_batteries: bool
    ) -> None:
        """The load comes first, then the floors, and then the rest. Whatever has most time to spare is cut first."""

        def cut_loads(*, keeps_floors: bool) -> None:
            excess_kw = self._excess_kw(step, orders)
            for each in sorted(loads, key=lambda each: -each.slack_hours):
                excess_kw -= each.cut(max(excess_kw, 0.0), each.least_kw if keeps_floors else 0.0)

        for keeps_floors in (True, False) if loads else ():
            cut_loads(keeps_floors=keeps_floors)
            self._run_batteries(step, orders, rule)
        for each in sorted(self._batteries, key=lambda each: each in self._hybrids) if moves_batteries else ():
            least_kw = max(each.lowest_kw if rule and each.floor_soc else 0.0, self._unclipped_kw(step, each))
            each.kw = min(max(each.kw - self._excess_kw(step, orders), least_kw), each.kw)
        cut_loads(keeps_floors=False)
        if moves_batteries and len(self._hybrids) > 1 and self._excess_kw(step, orders) > IDLE_KW:
            for each in self._hybrids:  # they share one array, so they cannot all store what would be clipped
                each.kw = min(each.kw, 0.0)

    def _unclipped_kw(self, step: int, battery: _Running) -> float:
        """Under this power its inverter clips solar."""
        return self.problem.solar_kw.item(step) - (battery.store.inverter_kw or np.inf)

    def _excess_kw(self, step: int, orders: Orders) -> float:
        """How much more is asked for than can be supplied."""
        clipped_kw = max([0.0, *(self._unclipped_kw(step, each) - each.kw for each in self._hybrids)])
        return orders.net_kw.item(step) + clipped_kw + sum(each.kw for each in self._all) - orders.supply_kw.item(step)

    def _run_batteries(self, step: int, orders: Orders, rule: Thresholds | None) -> bool:
        """Says whether their power was ours to choose."""
        batteries, pool = self._batteries, self._pool
        if not pool:
            return False
        if BATTERIES in orders.known_kw and not np.isnan(known_kw := orders.known_kw[BATTERIES].item(step)):
            _share(batteries, known_kw, [(each.lowest_kw, each.highest_kw) for each in batteries])
            batteries[0].kw += known_kw - sum(each.kw for each in batteries)
            return False
        unclipped_kw = 0.0
        for each, (least_kw, most_kw) in zip(batteries, self._ranges_kw, strict=True):
            each.lowest_kw = max(each.lowest_kw, min(least_kw.item(step), 0.0))
            each.highest_kw = min(each.highest_kw, most_kw.item(step))
            unclipped_kw += min(least_kw.item(step), each.highest_kw)
        total_kw = 0.0 if orders.wished_kw is None else orders.wished_kw.item(step)
        if rule and orders.wished_kw is None:
            soc = sum(each.soc * each.store.capacity_kwh for each in batteries) / pool.capacity_kwh
            net_kw = orders.net_kw.item(step) + sum(each.kw for each in self._loads)
            total_kw = power_kw(rule, pool, self._hours.item(step), soc, net_kw, unclipped_kw, np.inf)
        _share(batteries, total_kw, [self._range_kw(step, at, total_kw) for at in range(len(batteries))])
        return True

    def _range_kw(self, step: int, at: int, total_kw: float) -> tuple[float, float]:
        """A battery goes against the others only as far as the plan has it do so, or its floor needs it."""
        battery, least_kw = self._batteries[at], self._batteries[at].least_kw
        against_kw = battery.planned_kw if len(self._batteries) > 1 and battery.planned_kw * total_kw <= 0 else 0.0
        low_kw = least_kw if total_kw < 0 else max(least_kw, min(against_kw, 0.0))
        return low_kw, max(
            battery.highest_kw if total_kw > 0 else min(battery.highest_kw, max(against_kw, 0.0)), low_kw
        )


def _share(batteries: Sequence[_Running], total_kw: float, ranges_kw: Sequence[tuple[float, float]]) -> None:
    """Each heads for its planned SOC plus one offset, which is such that their powers add up."""
    if len(batteries) == 1:
        batteries[0].kw = min(max(total_kw, ranges_kw[0][0]), ranges_kw[0][1])
        return
    offset = 0.0
    for halving in range(BISECTIONS):
        for each, (low_kw, high_kw) in zip(batteries, ranges_kw, strict=True):
            aim_soc = each.soc if np.isnan(each.planned_soc) else each.planned_soc
            each.kw = min(max(each.kw_to(aim_soc + offset), low_kw), high_kw)
        if abs(lacking_kw := total_kw - sum(each.kw for each in batteries)) < 1e-9:
            return
        offset += (1 if lacking_kw > 0 else -1) / 2**halving
