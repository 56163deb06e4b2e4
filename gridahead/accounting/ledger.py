"""The one ledger: what a site's bill is beside its baseline's, so far in a billing period and day by day."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np

from gridahead.common.arrays import Bools, Floats
from gridahead.optim.assets.store import Store
from gridahead.optim.dispatch import dispatch
from gridahead.optim.operation import Operation
from gridahead.optim.problem import Problem
from gridahead.optim.schedule import Switching
from gridahead.site.clock import days_of
from gridahead.tariffs.periods import billing_periods

SHORTEST_DAY_HOURS = 23
SMALL_HOURS = 6


@dataclass(frozen=True)
class Saving:
    """Money against the baseline, in the site's currency. Every field adds up over days."""

    bill: float = 0.0  # without wear and fixed charges
    usual_bill: float = 0.0  # the baseline's, less deferred_cost
    before_wear: float = 0.0  # usual_bill − bill, and the sum of battery, shifting and shedding
    after_wear: float = 0.0
    battery: float = 0.0
    shifting: float = 0.0  # of loads, vehicles and heat stores
    shedding: float = 0.0
    unserved_kwh: float = 0.0
    usual_unserved_kwh: float = 0.0
    shortfall_kwh: float = 0.0
    stored_kwh: float = 0.0  # how much fuller the batteries end than they start
    deferred_kwh: float = 0.0  # the work that loads, vehicles and heat stores leave to a later day than the baseline
    deferred_cost: float = 0.0  # that energy at the price of the small hours, so that equal work is compared
    demand: float = 0.0  # the part of before_wear that is demand charges
    stored_value: float = 0.0  # what stored_kwh is worth; negative if the batteries were drained
    net_before_wear: float = 0.0  # the headline: before_wear + stored_value
    net_after_wear: float = 0.0

    def __add__(self, other: "Saving") -> "Saving":
        return Saving(**{name: own + getattr(other, name) for name, own in vars(self).items()})

    def __sub__(self, other: "Saving") -> "Saving":
        return Saving(**{name: own - getattr(other, name) for name, own in vars(self).items()})


def replacement_price(problem: Problem) -> Floats:
    """What a kWh would have cost in each step, had it been bought or, on an island, generated."""
    if problem.units and not problem.grid_up.any():
        return np.asarray(np.min([unit.full_load_price for unit in problem.units], axis=0))
    return np.maximum(problem.import_price, 0.0)


def bill(operation: Operation) -> float:
    """The money that it costs before wear. Energy that it lacks is priced as if it had been bought."""
    cost, kwh_price = operation.cost, replacement_price(operation.problem)
    unserved = operation.problem.step_hours * operation.schedule.unserved_kw @ kwh_price
    lacking = unserved + operation.shortfall_kwh * kwh_price.mean()
    billing, grid_kw = operation.problem.billing, operation.schedule.grid_kw
    grid = billing.cost(grid_kw, "energy", "demand", "minimum") if billing else cost.energy + cost.demand
    return float(grid + cost.generation + cost.shed + cost.events + lacking)


def _demand(operation: Operation) -> float:
    billing = operation.problem.billing
    return billing.cost(operation.schedule.grid_kw, "demand") if billing else operation.cost.demand


@dataclass(frozen=True, eq=False)
class Ledger:
    """A site and its baseline on the same steps. Each has its own bill, and so its own peaks."""

    actual: Operation
    baseline: Operation

    def daily(self) -> dict[date, Saving]:
        """A day's saving is its rise in the billing period's saving so far. So a peak is counted once."""
        savings = {}
        for period_steps in billing_periods(self.actual.problem.times, self.actual.problem.billing_day).values():
            period, before = Ledger(self.actual.part(period_steps), self.baseline.part(period_steps)), Saving()
            for day, steps in days_of(period.actual.problem.times).items():
                so_far = period.so_far(steps.stop)
                savings[day], before = so_far - before, so_far
        return savings

    def so_far(self, steps: int) -> Saving:
        """The saving of the first steps."""
        baseline, shifted, shed, actual = (each.part(slice(0, steps)) for each in self._stages)
        problem, hours = actual.problem, actual.problem.step_hours
        last_day = slice(max(steps - round(24 / hours), 0), max(steps, round(SHORTEST_DAY_HOURS / hours)))
        kwh_price = replacement_price(self.actual.problem)[last_day]
        is_night = np.asarray(self.actual.problem.times[last_day].hour < SMALL_HOURS)

        usual_kw, shifted_kw = (problem.demand_kw(each.schedule.loads_on) for each in (baseline, shifted))
        deferred_kwh = hours * float((usual_kw - shifted_kw).sum())
        for store in (each for each in problem.stores if not each.is_battery):
            deferred_kwh += _more_kwh(store, baseline, actual) / store.charge_efficiency
        deferred_cost = deferred_kwh * float(kwh_price[is_night].mean() if is_night.any() else kwh_price[-1])
        stored_kwh = sum(each.gained_kwh(actual.schedule, hours) for each in problem.batteries)
        stored_value = sum(
            _more_kwh(each, actual, baseline) * _filling_price(each, kwh_price, hours) for each in problem.batteries
        )

        bills = {stage: bill(stage) for stage in (baseline, shifted, shed, actual)}
        own_bill, usual_bill = bills[actual], bills[baseline] - deferred_cost
        before_wear = usual_bill - own_bill
        return Saving(
            bill=own_bill,
            usual_bill=usual_bill,
            before_wear=before_wear,
            after_wear=before_wear - actual.cost.wear,
            battery=bills[shed] - own_bill,
            shifting=usual_bill - bills[shifted],
            shedding=bills[shifted] - bills[shed],
            unserved_kwh=actual.unserved_kwh,
            usual_unserved_kwh=baseline.unserved_kwh,
            shortfall_kwh=actual.shortfall_kwh,
            stored_kwh=float(stored_kwh),
            deferred_kwh=deferred_kwh,
            deferred_cost=deferred_cost,
            demand=_demand(baseline) - _demand(actual),
            stored_value=float(stored_value),
            net_before_wear=before_wear + stored_value,
            net_after_wear=before_wear + stored_value - actual.cost.wear,
        )

    @cached_property
    def _stages(self) -> tuple[Operation, Operation, Operation, Operation]:
        """From the baseline to the site by one source at a time: shifting, shedding, and then the battery."""
        ours, usual = self.actual.schedule.loads_on, self.baseline.schedule.loads_on
        shifted_on = {
            load.name: (usual if load.is_sheddable else ours)[load.name] for load in self.actual.problem.loads
        }
        shifted = self._with_loads(self.baseline, shifted_on)
        return self.baseline, shifted, self._with_loads(shifted, ours), self.actual

    def _with_loads(self, before: Operation, loads_on: dict[str, Bools]) -> Operation:
        """And with the site's vehicles and heat stores."""
        store_kw = {
            each.name: each.drawn_kw(self.actual.schedule) * (not each.is_battery) for each in before.problem.stores
        }

        def runs_them(operation: Operation) -> bool:
            pairs = (loads_on, operation.schedule.loads_on), (store_kw, operation.schedule.store_kw)
            return all(np.array_equal(wanted[name], its[name]) for wanted, its in pairs for name in wanted)

        if runs_them(before):
            return before
        if runs_them(self.actual):
            return self.actual
        problem, usual = self.baseline.problem, self.baseline.schedule
        switching = Switching(loads_on, usual.generator_on)
        return replace(
            self.baseline,
            schedule=dispatch(problem, switching, list(store_kw.values()), problem.caps_kw(usual.grid_kw)),
        )


def _more_kwh(store: Store, one: Operation, other: Operation) -> float:
    """How much more it got in `one`. Each bill has bought what its store lacks."""
    hours = one.problem.step_hours
    got_kwh = [
        store.gained_kwh(each.schedule, hours) + store.shortfall_kwh(each.schedule, hours) for each in (one, other)
    ]
    return got_kwh[0] - got_kwh[1]


def _filling_price(store: Store, kwh_price: Floats, step_hours: float) -> float:
    """What a stored kWh is worth: the mean price of as many of the cheapest steps as it takes to fill the store."""
    usable_kwh = (store.soc_max - store.soc_min) * store.capacity_kwh
    steps = np.clip(np.ceil(usable_kwh / max(store.max_charge_kw * step_hours, 1e-9) - 1e-9), 1, len(kwh_price))
    return float(np.sort(kwh_price)[: int(steps)].mean())
