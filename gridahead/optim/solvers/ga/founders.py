"""The switchings that the islands start from."""

import numpy as np

from gridahead.optim.dispatch import dispatch
from gridahead.optim.operation import Operation
from gridahead.optim.problem import Problem
from gridahead.optim.schedule import Switching

CAP_TRIALS = 12


def founding_switchings(problem: Problem, first: Switching) -> list[Switching]:
    """`first`, and the cheapest way for generators to shave the peak, if they can.

    Shaving pays only once every high step is covered, so no walk of small moves would get there.
    """
    billed = (problem.above_cap_price > 0) & problem.grid_up
    if not problem.units or not billed.any():
        return [first]
    net_kw = problem.demand_kw(first.loads_on) - problem.renewable_kw
    highest_kw = net_kw[billed].max()
    lowest_kw = max(highest_kw - sum(unit.max_kw for unit in problem.units), 0.0)
    shaving = []
    for level_kw in np.linspace(lowest_kw, highest_kw, CAP_TRIALS, endpoint=False):
        cap_kw = np.full(problem.steps, np.inf)
        for charge in problem.demand_charges:
            cap_kw[charge.interval >= 0] = max(level_kw, charge.so_far_kw)
        lacking_kw, generator_on = net_kw - np.minimum(cap_kw, problem.max_import_kw), {}
        for unit in sorted(problem.units, key=lambda each: each.full_load_price.mean()):
            generator_on[unit.name] = unit.committed(lacking_kw > 1e-9)
            lacking_kw = lacking_kw - unit.max_kw * generator_on[unit.name]
        shaving.append(dispatch(problem, Switching(first.loads_on, generator_on), cap_kw=cap_kw))
    return [first, min(shaving, key=lambda schedule: Operation(problem, schedule).cost.total).switching]
