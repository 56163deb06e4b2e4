"""The one simulator: a plan, or the baseline, carried out against a load that may differ from its forecast.

A `plan` here is a table with the columns of schedule.csv, and a row for each step of the problem.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from gridahead.common.arrays import Bools, Floats, with_arrays
from gridahead.optim.assets.flexible_load import load_column
from gridahead.optim.assets.generator import on_column, output_column
from gridahead.optim.assets.store import Store
from gridahead.optim.baseline import baseline_schedule, left_to_supply, usual_store_kw, with_equipment
from gridahead.optim.control.controller import Controller, Orders, StoreOrders
from gridahead.optim.control.rule import floor_column, generated_kw, rule_values
from gridahead.optim.dispatch import dispatch
from gridahead.optim.operation import Operation
from gridahead.optim.problem import Problem
from gridahead.optim.schedule import Schedule, Switching
from gridahead.site.clock import days_of
from gridahead.site.values import DAY


def column(table: pd.DataFrame, name: str) -> Floats:
    """NaN throughout if the table has no such column."""
    return table[name].to_numpy(float) if name in table else np.full(len(table), np.nan)


def planned_on(plan: pd.DataFrame, name: str, otherwise: Bools | bool = False) -> Bools:
    """Whether the plan has something on, by its column. Where the plan does not say, it is as `otherwise`."""
    values = column(plan, name)
    return np.where(np.isnan(values), otherwise, values > 0)


def store_orders(store: Store, plan: pd.DataFrame) -> StoreOrders:
    power_kw, floor_soc = (np.nan_to_num(column(plan, name)) for name in (f"{store.name}_kw", floor_column(store.name)))
    return StoreOrders(power_kw, column(plan, store.level_column), floor_soc)


@dataclass(frozen=True, eq=False)
class Instructions:
    """What a plan tells the site to do in each step."""

    switching: Switching
    orders: Orders
    caps_kw: Floats
    """Running generators hold the import to this: the plan's peak, or the peak so far if that is higher."""

    @classmethod
    def of(cls, problem: Problem, plan: pd.DataFrame) -> "Instructions":
        switching, planned_kw = _switching(problem, plan), generated_kw(plan)
        running_kw = sum(unit.max_kw * switching.generator_on[unit.name] for unit in problem.units)
        orders = Orders(
            rule=rule_values(plan).copy(),
            stores={store.name: store_orders(store, plan) for store in problem.stores},
            net_kw=problem.demand_kw(switching.loads_on) - problem.renewable_kw - planned_kw,
            supply_kw=problem.max_import_kw + np.maximum(running_kw - planned_kw, 0),
        )
        return cls(switching, orders, problem.caps_kw(column(plan, "grid_kw")))

    def after(self, earlier: "Instructions", steps: int) -> "Instructions":
        """With the rule and the caps of the first steps as `earlier` had them."""
        orders = replace(self.orders, rule=np.vstack([earlier.orders.rule[:steps], self.orders.rule[steps:]]))
        return replace(self, orders=orders, caps_kw=np.r_[earlier.caps_kw[:steps], self.caps_kw[steps:]])

    def carried_out(self, controller: Controller, until: int | None = None) -> Schedule:
        """The controller goes on until that step. The stores rest in the steps after it."""
        store_kw = controller.run(self.orders, until).store_kw
        return dispatch(controller.problem, self.switching, [kw.copy() for kw in store_kw.values()], self.caps_kw)


def simulate(
    problem: Problem, plan: pd.DataFrame, known_kw: Mapping[str, Floats] | None = None, wished_kw: Floats | None = None
) -> Schedule:
    """Switch as planned, run the stores by the plan, and let the rest balance. `Orders` explains the powers given."""
    planned = Instructions.of(problem, plan)
    orders = replace(planned.orders, known_kw=known_kw or {}, wished_kw=wished_kw)
    return replace(planned, orders=orders).carried_out(Controller(problem))


def schedule_of(problem: Problem, plan: pd.DataFrame) -> Schedule:
    """The plan's own powers."""
    return Schedule(
        store_kw={store.name: np.nan_to_num(column(plan, f"{store.name}_kw")) for store in problem.stores},
        generator_kw={unit.name: np.nan_to_num(column(plan, output_column(unit.name))) for unit in problem.units},
        grid_kw=column(plan, "grid_kw"),
        curtailed_kw=column(plan, "curtailed_kw"),
        unserved_kw=column(plan, "unserved_kw"),
        **vars(_switching(problem, plan)),
    )


def _switching(problem: Problem, plan: pd.DataFrame) -> Switching:
    return Switching(
        {load.name: planned_on(plan, load_column(load.name)) for load in problem.loads},
        {unit.name: planned_on(plan, on_column(unit.name)) for unit in problem.units},
    )


def baseline_day(day: Problem, loads_on: dict[str, Bools]) -> Schedule:
    """One day of the baseline. Like a plan it looks a day further, to a day that is taken to be the same."""
    store_kw = usual_store_kw(day, loads_on)
    supply = left_to_supply(day, loads_on, store_kw)
    charges = tuple(charge.repeated() for charge in day.demand_charges if charge.is_billed)

    def twice(series: Floats) -> Floats:
        return np.tile(series, 2)

    units = tuple(with_arrays(unit, twice) for unit in day.units)
    times = day.times.append(day.times + DAY)
    two_days = replace(with_arrays(supply, twice), times=pd.DatetimeIndex(times), units=units, demand_charges=charges)
    return with_equipment(day, supply, baseline_schedule(two_days).part(slice(0, day.steps)), loads_on, store_kw)


def simulate_baseline(problem: Problem, usual_on: Mapping[str, Bools], as_run: Mapping[date, Schedule]) -> Operation:
    """The baseline day after day, with its own peaks. On the days of `as_run`, the site itself was the baseline."""
    rest, days = problem, []
    for day, steps in days_of(problem.times).items():
        loads_on = {name: on[steps] for name, on in usual_on.items()}
        days.append(as_run.get(day) or baseline_day(rest.first(steps.stop - steps.start), loads_on))
        rest = rest.after(days[-1])
    return Operation(problem, Schedule.joined(days))
