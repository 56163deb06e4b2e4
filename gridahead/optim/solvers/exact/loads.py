"""The flexible loads' columns and rows."""

from dataclasses import dataclass

import numpy as np

from gridahead.common.arrays import Bools, Floats, Ints
from gridahead.optim.problem import Problem
from gridahead.optim.solvers.exact.programme import NONE, Programme, delayed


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
