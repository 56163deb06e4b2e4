"""The baseline: the site run without gridahead, which every saving is measured against."""

from dataclasses import replace

import numpy as np

from gridahead.common.arrays import Bools
from gridahead.optim.assets.generator import released
from gridahead.optim.dispatch import dispatch
from gridahead.optim.options import SolveOptions
from gridahead.optim.problem import Problem
from gridahead.optim.schedule import Schedule
from gridahead.optim.solvers.catalogue import solver_named


def baseline_schedule(
    problem: Problem, loads_on: dict[str, Bools] | None = None, time_limit_seconds: float | None = None
) -> Schedule:
    """The stores idle, the loads on as given (default: as usual), and the supply as cheap as can be found."""
    loads_on = problem.baseline_switching().loads_on if loads_on is None else loads_on
    demand_kw = problem.demand_kw(loads_on)
    units = released(problem.units, demand_kw + problem.max_export_kw)
    supply = replace(problem, load_kw=demand_kw, stores=(), loads=(), units=units, scenarios=None)
    paid_to_raise_the_peak = bool(problem.demand_charges) and (problem.import_price < 0).any()
    if units or paid_to_raise_the_peak:
        schedule = solver_named("ga")(supply, SolveOptions(time_limit_seconds=time_limit_seconds)).schedule
    else:
        schedule = dispatch(supply, supply.baseline_switching())
    idle_kw = {store.name: np.zeros(problem.steps) for store in problem.stores}
    return replace(schedule, store_kw=idle_kw, loads_on=loads_on)
