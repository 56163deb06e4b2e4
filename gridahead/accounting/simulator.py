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
from gridahead.optim.baseline import baseline_schedule
from gridahead.optim.control.rule import generated_kw, limits_of, rule_values, thresholds_of
from gridahead.optim.control.thresholds import power_kw, soc_after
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


def follow_rule(
    store: Store, rule: Floats, net_kw: Floats, hours: Floats, known_kw: Floats | None = None
) -> tuple[Floats, float]:
    """The store's power in each step, and its SOC at the end. It rests in a step that has no rule.

    `rule` is steps × the rule's columns, and `net_kw` the load that solar, wind and generators leave. Where `known_kw`
    has a value, that is the power.
    """
    powers_kw = np.full(len(rule), np.nan) if known_kw is None else known_kw.copy()
    by_rule = np.isnan(powers_kw) & ~np.isnan(rule).all(axis=1)
    limits, soc, thresholds = limits_of(store), store.soc_initial, iter(thresholds_of(rule[by_rule]))
    powers_kw[np.isnan(powers_kw)] = 0.0
    for step, (follows, step_hours, kw) in enumerate(
        zip(by_rule.tolist(), hours.tolist(), powers_kw.tolist(), strict=True)
    ):
        if follows:
            powers_kw[step] = kw = power_kw(next(thresholds), limits, step_hours, soc, float(net_kw[step]))
        soc = min(max(soc_after(limits, step_hours, soc, kw), 0.0), 1.0)
    return powers_kw, float(soc)


@dataclass(frozen=True, eq=False)
class Instructions:
    """What a plan tells the site to do in each step."""

    switching: Switching
    generated_kw: Floats
    rule: Floats
    caps_kw: Floats
    """Running generators hold the import to this: the plan's peak, or the peak so far if that is higher."""

    @classmethod
    def of(cls, problem: Problem, plan: pd.DataFrame) -> "Instructions":
        caps_kw = problem.caps_kw(column(plan, "grid_kw"))
        return cls(_switching(problem, plan), generated_kw(plan), rule_values(plan).copy(), caps_kw)

    def after(self, earlier: "Instructions", steps: int) -> "Instructions":
        """With the rule and the caps of the first steps as `earlier` had them."""
        rule = np.vstack([earlier.rule[:steps], self.rule[steps:]])
        return replace(self, rule=rule, caps_kw=np.r_[earlier.caps_kw[:steps], self.caps_kw[steps:]])

    def carried_out(self, problem: Problem, battery_kw: Floats | None = None) -> Schedule:
        net_kw = problem.demand_kw(self.switching.loads_on) - problem.renewable_kw - self.generated_kw
        hours = np.full(problem.steps, problem.step_hours)
        store_kw = [follow_rule(store, self.rule, net_kw, hours, battery_kw)[0] for store in problem.stores]
        return dispatch(problem, self.switching, store_kw, self.caps_kw)


def simulate(problem: Problem, plan: pd.DataFrame, battery_kw: Floats | None = None) -> Schedule:
    """Switch as planned, run the battery by its rule wherever `battery_kw` has no value, and let the rest balance."""
    return Instructions.of(problem, plan).carried_out(problem, battery_kw)


def schedule_of(problem: Problem, plan: pd.DataFrame) -> Schedule:
    """The plan's own powers."""
    return Schedule(
        store_kw={store.name: column(plan, "battery_kw") for store in problem.stores},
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


def baseline_day(day: Problem, loads_on: Mapping[str, Bools]) -> Schedule:
    """One day of the baseline. Like a plan it looks a day further, to a day that is taken to be the same."""
    charges = tuple(charge.repeated() for charge in day.demand_charges if charge.is_billed)

    def twice(series: Floats) -> Floats:
        return np.tile(series, 2)

    units = tuple(with_arrays(unit, twice) for unit in day.units)
    times = day.times.append(day.times + DAY)
    two_days = replace(with_arrays(day, twice), times=pd.DatetimeIndex(times), units=units, demand_charges=charges)
    return baseline_schedule(two_days, {name: np.tile(on, 2) for name, on in loads_on.items()}).part(
        slice(0, day.steps)
    )


def simulate_baseline(problem: Problem, usual_on: Mapping[str, Bools], as_run: Mapping[date, Schedule]) -> Operation:
    """The baseline day after day, with its own peaks. On the days of `as_run`, the site itself was the baseline."""
    rest, days = problem, []
    for day, steps in days_of(problem.times).items():
        loads_on = {name: on[steps] for name, on in usual_on.items()}
        days.append(as_run.get(day) or baseline_day(rest.first(steps.stop - steps.start), loads_on))
        rest = rest.after(days[-1])
    return Operation(problem, Schedule.joined(days))
