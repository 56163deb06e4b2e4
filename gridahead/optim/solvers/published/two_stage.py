"""The two stages of Abid et al. 2019, for any solver: flatten the load under a threshold, then plan the supply."""

from dataclasses import replace

import numpy as np

from gridahead.common.arrays import Floats
from gridahead.optim.options import Budget, Solution, SolveOptions, Solver
from gridahead.optim.problem import Problem
from gridahead.tariffs.demand import DemandCharge

PRICE_OVER_THRESHOLD = 100.0  # for a kW in one step, against 1 for a kW of peak


def peak_to_average(demand_kw: Floats) -> float:
    return float(demand_kw.max() / demand_kw.mean())


def flattening(problem: Problem, threshold_kw: float) -> Problem:
    """The jobs alone, priced first by the energy above the threshold and then by the peak."""
    nothing = np.zeros(problem.steps)
    fixed_kw = problem.load_kw.copy()
    for shed in problem.sheds:
        fixed_kw[shed.window] += shed.power_kw
    return Problem(
        times=problem.times,
        step_hours=problem.step_hours,
        load_kw=fixed_kw,
        solar_kw=nothing,
        wind_kw=nothing,
        import_price=nothing,
        export_price=nothing,
        grid_up=np.ones(problem.steps, bool),
        max_import_kw=nothing + threshold_kw,
        max_export_kw=nothing,
        unserved_price=PRICE_OVER_THRESHOLD / problem.step_hours,
        loads=tuple(replace(load, sheds=()) for load in problem.loads),
        demand_charges=(DemandCharge.on_every_step(1.0, problem.steps),),
    )


def in_two_stages(place: Solver, supply: Solver, problem: Problem, options: SolveOptions) -> Solution:
    """Each stage gets half of any budget or time limit."""
    assert options.flatten_under_kw is not None
    budget, threshold_kw = options.budget, options.flatten_under_kw
    half = replace(
        options,
        time_limit_seconds=options.time_limit_seconds and options.time_limit_seconds / 2,
        budget=Budget(budget.evaluations and max(budget.evaluations // 2, 1), budget.seconds and budget.seconds / 2),
    )
    first = place(flattening(problem, threshold_kw), replace(half, earlier=None))
    placed = tuple(load.pinned(first.schedule.loads_on[load.name]) for load in problem.loads)
    second = supply(replace(problem, loads=placed), replace(half, earlier=None))
    warnings = list(second.warnings)  # the first stage's would speak of a cost that is not money
    if (peak_kw := problem.demand_kw(second.schedule.loads_on).max()) > threshold_kw * (1 + 1e-6):
        warnings.append(f"The load was not flattened under {threshold_kw:g} kW: it peaks at {peak_kw:.4g} kW.")
    scored = first.convergence[-1][0] if first.convergence else 0
    convergence = [(scored + count, cost) for count, cost in second.convergence]
    # The second stage's bound holds only for the pinned jobs, so none is given.
    return Solution(second.schedule, first.seconds + second.seconds, convergence, None, tuple(warnings))
