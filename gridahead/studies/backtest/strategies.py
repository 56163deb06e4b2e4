"""The other ways to run a period, which the plans are compared with."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridahead.accounting.simulator import column
from gridahead.common.arrays import Floats
from gridahead.optim.assets.flexible_load import load_column
from gridahead.optim.checker import check
from gridahead.optim.control.rule import generated_kw
from gridahead.optim.dispatch import dispatch
from gridahead.optim.operation import Operation
from gridahead.optim.options import SolveOptions
from gridahead.optim.problem import Problem
from gridahead.optim.schedule import Schedule
from gridahead.optim.solvers.catalogue import solver_named

EXACT_SECONDS, SEARCH_SECONDS = 30.0, 10.0


@dataclass(frozen=True, eq=False)
class Foresight:
    schedule: Schedule
    optimality_gap: float | None
    """By how much a still better schedule might cost less. None if no bound was found in time."""


def perfect_foresight(problem: Problem) -> Foresight:
    """Where the exact solver is left with a wide gap, the GA's schedule may be the better one to show."""
    exact = solver_named("exact")(problem, SolveOptions("exact", time_limit_seconds=EXACT_SECONDS))
    schedule, bound = exact.schedule, exact.lower_bound
    if bound is None or check(problem, schedule).total - bound > 2e-3 * abs(bound):
        searched = solver_named("ga")(problem, SolveOptions(time_limit_seconds=SEARCH_SECONDS)).schedule
        schedule = min(schedule, searched, key=lambda each: check(problem, each).total)
    return Foresight(schedule, None if bound is None else max(check(problem, schedule).total - bound, 0.0))


def self_consumption(baseline: Operation) -> Schedule:
    """The baseline's switching, with generators at their minimum before the battery has done what it can."""
    problem, usual = baseline.problem, baseline.schedule
    minimum_kw = sum(unit.min_kw * usual.generator_on[unit.name] for unit in problem.units)
    surplus_kw = problem.renewable_kw + minimum_kw - problem.demand_kw(usual.loads_on)
    return dispatch(
        problem, usual.switching, [each.possible_kw(surplus_kw, problem.step_hours) for each in problem.stores]
    )


def fixed_powers_kw(day: Problem, plan: pd.DataFrame) -> Floats | None:
    """The planned powers, as far as the grid can take them. Off the grid an inverter has to follow the load."""
    if day.sole_store is None:
        return None
    flexible_kw = sum(column(plan, load_column(load.name)) for load in day.loads)
    net_kw = day.load_kw + flexible_kw - day.renewable_kw - generated_kw(plan)
    least_kw, most_kw = np.minimum(-day.max_export_kw - net_kw, 0), np.maximum(day.max_import_kw - net_kw, 0)
    wanted_kw = np.where(day.grid_up, np.clip(column(plan, "battery_kw"), least_kw, most_kw), -net_kw)
    return day.sole_store.possible_kw(wanted_kw, day.step_hours)
