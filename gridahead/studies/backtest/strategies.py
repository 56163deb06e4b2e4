"""The ways to run a period side by side, and how much of the possible saving each one captures."""

from dataclasses import dataclass, replace

import numpy as np

from gridahead.accounting.ledger import bill
from gridahead.optim.checker import check
from gridahead.optim.control.plain import self_consumption_kw
from gridahead.optim.cost import price
from gridahead.optim.dispatch import dispatch
from gridahead.optim.options import SolveOptions
from gridahead.optim.problem import Problem
from gridahead.optim.schedule import Schedule
from gridahead.optim.solvers.catalogue import solver_named
from gridahead.studies.backtest.period import Period

EXACT_SECONDS, SEARCH_SECONDS = 30.0, 10.0


@dataclass(frozen=True, eq=False)
class Foresight:
    schedule: Schedule
    doubt: float | None
    """By how much a still better schedule might cost less. None if no bound was found in time."""


def perfect_foresight(problem: Problem) -> Foresight:
    """Where the exact solver is left with a wide gap, the GA's schedule may be the better one to show."""
    exact = solver_named("exact")(problem, SolveOptions("exact", time_limit_seconds=EXACT_SECONDS))
    schedule, bound = exact.schedule, exact.lower_bound
    if bound is None or check(problem, schedule).total - bound > 2e-3 * abs(bound):
        searched = solver_named("ga")(problem, SolveOptions(time_limit_seconds=SEARCH_SECONDS)).schedule
        schedule = min(schedule, searched, key=lambda each: check(problem, each).total)
    return Foresight(schedule, None if bound is None else max(check(problem, schedule).total - bound, 0.0))


def self_consumption(problem: Problem, usual: Schedule) -> Schedule:
    """The usual day's switching, with generators at their minimum before the battery has done what it can."""
    minimum_kw = sum(unit.min_kw * usual.generator_on[unit.name] for unit in problem.units)
    net_kw = problem.demand_kw(usual.loads_on) - problem.renewable_kw - minimum_kw
    return dispatch(problem, usual.switching, self_consumption_kw(problem, net_kw))


def part_of(problem: Problem, schedule: Schedule, steps: slice) -> tuple[Problem, Schedule]:
    """Some steps alone, starting from the state in which the schedule reaches them."""
    part = problem.part(steps)
    if problem.battery and part.battery:
        soc = problem.battery.soc_path(schedule.battery_kw[: steps.start], problem.step_hours)[-1]
        part = replace(part, battery=replace(part.battery, soc_initial=float(soc)))
    if steps.start:
        units = (replace(unit, initially_on=schedule.generator_on[unit.name][steps.start - 1]) for unit in part.units)
        part = replace(part, units=tuple(units))
    return part, schedule.part(steps)


def money(problem: Problem, schedule: Schedule) -> float:
    return bill(problem, schedule) + price(problem, schedule).wear


def measured_cost(period: Period, problem: Problem, schedule: Schedule) -> float:
    """The bill and the wear, without the days that were mostly not measured. A month's peak stays in."""
    unbilled = replace(problem, peaks=())
    left_out = [money(*part_of(unbilled, schedule, period.steps_of[day])) for day in period.unmeasured_days]
    return money(problem, schedule) - float(np.sum(left_out))


def capture(usual_cost: float, cost: float, least_cost: float | None) -> float | None:
    """None if there was nothing to save, or how much there was is not known."""
    if least_cost is None:
        return None
    possible = usual_cost - least_cost
    return (usual_cost - cost) / possible if possible > 1e-6 * abs(usual_cost) + 1e-9 else None
