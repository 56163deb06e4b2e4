"""A generator's columns and rows."""

from dataclasses import dataclass

import numpy as np

from gridahead.common.arrays import Ints
from gridahead.optim.assets.generator import Unit
from gridahead.optim.problem import Problem
from gridahead.optim.solvers.exact.detail import Detail
from gridahead.optim.solvers.exact.programme import Programme, Term, at_first_step, delayed

LONGEST_PLAIN_SUM = 24  # steps; a longer window is a difference of running totals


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
