"""The best powers for a schedule whose loads and generators stay switched as they are: a linear programme."""

import time
from contextlib import suppress
from dataclasses import replace

from gridahead.optim.checker import broken_rules
from gridahead.optim.operation import Operation
from gridahead.optim.problem import Problem
from gridahead.optim.schedule import Schedule
from gridahead.optim.solvers.exact.detail import ladder
from gridahead.optim.solvers.exact.formulation import Formulation
from gridahead.optim.solvers.exact.programme import Relaxation, Setting, SolverError


def with_best_powers(problem: Problem, known: Schedule, seconds: float) -> Schedule:
    """`known` itself, unless a cheaper schedule is found in time."""
    deadline, fixed = time.monotonic() + seconds, replace(problem, load_kw=problem.demand_kw(known.loads_on), loads=())
    formulation, found = Formulation(fixed, ladder(fixed)[-1]), [known]
    switches: list[Setting] = [(unit.on, known.generator_on[unit.unit.name]) for unit in formulation.units]
    sides: list[Setting] = [(formulation.exporting, known.grid_kw[formulation.either_way] < 0)]
    with suppress(SolverError):
        relaxation = Relaxation(formulation.programme)
        relaxation.hold(switches + sides + formulation.pieces_of(known.grid_kw))
        if (values := relaxation.solve(deadline).values) is not None:
            relaxation.hold(switches + formulation.rounded_directions(values))
            if (values := relaxation.solve(deadline).values) is not None:
                found.append(replace(formulation.schedule(values), loads_on=known.loads_on))
    valid = [schedule for schedule in found if schedule is known or not broken_rules(problem, schedule)]
    return min(valid, key=lambda schedule: Operation(problem, schedule).cost.total)
