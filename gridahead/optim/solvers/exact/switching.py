"""The columns and rows of what is switched: flexible loads and generators."""

from dataclasses import dataclass

import numpy as np

from gridahead.common.arrays import Bools, Floats, Ints
from gridahead.optim.assets.generator import Unit
from gridahead.optim.problem import Problem
from gridahead.optim.solvers.exact.detail import Detail
from gridahead.optim.solvers.exact.programme import NONE, Programme, Term, at_first_step, delayed

LONGEST_PLAIN_SUM = 24  # steps; a longer window is a difference of running totals


@dataclass(frozen=True)
class Choice:
    """`picks` of the columns are 1, or any number of them if None. Each runs the load for `length` steps."""

    load: str
    power_kw: float
    columns: Ints
    first_steps: Ints
    length: int
    picks: int | None

    def rounded(self, values: Floats) -> Bools:
        wanted = values[self.columns]
        if self.picks is None:
            return wanted >= 0.5
        picked = np.zeros(len(wanted), bool)
        picked[np.argsort(-wanted, kind="stable")[: self.picks]] = True
        return picked


@dataclass(frozen=True)
class LoadColumns:
    choices: list[Choice]
    total: Ints  # kW of all the flexible loads
    most_kw: Floats

    def loads_on(self, problem: Problem, values: Floats) -> dict[str, Bools]:
        on = {load.name: np.zeros(problem.steps, bool) for load in problem.loads}
        for choice in self.choices:
            on[choice.load][np.add.outer(choice.first_steps[choice.rounded(values)], np.arange(choice.length))] = True
        return on


def add_loads(programme: Programme, problem: Problem) -> LoadColumns:
    choices, most_kw = [], np.zeros(problem.steps)
    for job in problem.jobs:
        length, picks = (1, job.run_steps) if job.interruptible else (job.run_steps, 1)
        first_steps = np.arange(job.window.start, job.window.stop - length + 1)
        starts = programme.columns(len(first_steps), 1, whole=True)
        programme.equations(1, (1, starts), equal=picks)
        choices.append(Choice(job.load, job.power_kw, starts, first_steps, length, picks))
        most_kw[job.window] += job.power_kw
    for shed in problem.sheds:
        runs = programme.columns(1, 1, whole=True)
        programme.equations(1, (1, runs), (1, programme.columns(1, 1, shed.penalty)), equal=1)
        window = shed.window
        choices.append(
            Choice(shed.load, shed.power_kw, runs, np.array([window.start]), window.stop - window.start, None)
        )
        most_kw[window] += shed.power_kw

    # Written as the change from step to step, a start has two entries however long the job is.
    total = programme.columns(problem.steps, most_kw)
    changes = np.r_[programme.equations(problem.steps, (-1, total), (1, delayed(total))), NONE]
    for choice in choices:
        programme.add(changes[choice.first_steps], (choice.power_kw, choice.columns))
        programme.add(changes[choice.first_steps + choice.length], (-choice.power_kw, choice.columns))
    return LoadColumns(choices, total, most_kw)


@dataclass(frozen=True)
class UnitColumns:
    unit: Unit
    power: Ints
    on: Ints


def add_unit(programme: Programme, problem: Problem, unit: Unit, detail: Detail) -> UnitColumns:
    steps, hours = problem.steps, problem.step_hours
    held = np.arange(steps) < unit.held_steps
    must_run, may_run = held & unit.initially_on, ~held | unit.initially_on
    on = programme.columns(steps, may_run, hours * unit.price_per_hour, must_run, whole=True)
    power = programme.columns(steps, unit.max_kw, hours * unit.price_per_kwh)
    programme.rows(steps, (1, power), (-unit.min_kw, on), low=0)
    programme.rows(steps, (1, power), (-unit.max_kw, on), high=0)
    if unit.price_per_kw2h.any():
        # P²/max_kw is at least each of its tangents. Scaled by `on`, they are tight for a fraction of a unit too.
        square = programme.columns(steps, np.inf, hours * unit.price_per_kw2h * unit.max_kw)
        touch = np.linspace(unit.min_kw / unit.max_kw, 1, detail.tangents)[:, None]
        programme.rows((detail.tangents, steps), (1, square), (-2 * touch, power), (touch**2 * unit.max_kw, on), low=0)
    if detail.lean:
        return UnitColumns(unit, power, on)

    start, stop = (programme.columns(steps, 1, cost) for cost in (unit.start_cost, unit.stop_cost))
    before = at_first_step(unit.initially_on, steps)
    programme.equations(steps, (1, on), (-1, delayed(on)), (-1, start), (1, stop), equal=before)
    programme.rows(steps, *_latest(programme, start, unit.min_up_steps), (-1, on), high=0)
    programme.rows(steps, *_latest(programme, stop, unit.min_down_steps), (1, on), high=1)
    return UnitColumns(unit, power, on)


def _latest(programme: Programme, columns: Ints, steps: int) -> list[Term]:
    """The sum over each step and those just before it."""
    if steps <= LONGEST_PLAIN_SUM:
        return [(1, delayed(columns, back)) for back in range(max(steps, 1))]
    total = programme.columns(len(columns), np.inf)
    programme.equations(len(columns), (1, total), (-1, delayed(total)), (-1, columns))
    return [(1, total), (-1, delayed(total, steps))]
