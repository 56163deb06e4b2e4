"""On a day with bids: each solver in two stages, beside the same solver on the whole problem at once."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import pandas as pd

from gridahead.common.arrays import Floats
from gridahead.common.errors import GridaheadError
from gridahead.common.logs import log
from gridahead.optim.checker import check
from gridahead.optim.operation import Operation
from gridahead.optim.options import Solution, SolveOptions
from gridahead.optim.problem import Problem
from gridahead.optim.schedule import Switching
from gridahead.optim.solvers.catalogue import solver_module, solver_named
from gridahead.optim.solvers.exact.detail import FINE
from gridahead.optim.solvers.exact.formulation import Formulation
from gridahead.optim.solvers.exact.programme import branch_and_bound
from gridahead.optim.solvers.exact.solver import DEFAULT_SECONDS
from gridahead.optim.solvers.published.bids import Bids
from gridahead.optim.solvers.published.search import search_schedule
from gridahead.optim.solvers.published.two_stage import in_two_stages, peak_to_average
from gridahead.optim.solvers.settings import Entrant

EXACT_SECONDS = 20.0  # homes that are alike make the last bit of a proof slow


@dataclass(frozen=True)
class Staging:
    table: pd.DataFrame  # by solver, means over the seeds
    threshold_kw: float
    demand_kw: dict[str, Floats]  # as usual, and the last solver's in either way
    warnings: list[str]


def compare_stages(problem: Problem, bids: Bids, field: Sequence[Entrant], threshold_kw: float, seeds: int) -> Staging:
    rows, warnings, supply = [], [], partial(solve_with_bids, bids)
    demand_kw = {"usual": problem.demand_kw(problem.baseline_switching().loads_on)}
    for place, entrant in enumerate(field, 1):
        log.info(f"Running {entrant.label} ({place} of {len(field)}).")
        flatten = solver_named(entrant.options.solver)
        for options in entrant.seeded(seeds):
            if options.solver == "exact":
                options = replace(options, time_limit_seconds=EXACT_SECONDS)
            staged = in_two_stages(flatten, supply, problem, replace(options, flatten_under_kw=threshold_kw))
            row: dict[str, object] = {"solver": entrant.label}
            for way, solution in (("two_stage", staged), ("at_once", supply(problem, options))):
                schedule = solution.schedule
                demand_kw[way] = problem.demand_kw(schedule.loads_on)
                row[f"{way}_cost"] = check(problem, schedule).total + bids.cost(problem, schedule)
                row[f"{way}_peak_to_average"] = peak_to_average(demand_kw[way])
                row[f"{way}_unserved_kwh"] = problem.step_hours * schedule.unserved_kw.sum()
                warnings += [f"{entrant.label}: {text}" for text in solution.warnings]
            rows.append(row)
    table = pd.DataFrame(rows).groupby("solver", sort=False).mean()
    table["gain"] = (table["two_stage_cost"] - table["at_once_cost"]) / table["two_stage_cost"].abs()
    if (short := table.filter(like="unserved").sum(axis=1) > 1e-3).any():
        warnings.append(f"A run of {', '.join(table.index[short])} drops load, so its cost includes unserved_price.")
    return Staging(table, threshold_kw, demand_kw, warnings)


def solve_with_bids(bids: Bids, problem: Problem, options: SolveOptions) -> Solution:
    if options.solver == "exact":
        return _exact(bids, problem, options.time_limit_seconds or DEFAULT_SECONDS)
    return search_schedule(solver_module(options.solver), problem, options, bids)


def _exact(bids: Bids, problem: Problem, seconds: float) -> Solution:
    began, steps = time.monotonic(), problem.steps
    formulation = Formulation(bids.as_generators(problem), FINE)
    programme = formulation.programme
    for unit, (_, available_kw) in zip(formulation.units[-2:], bids.offers(problem), strict=True):
        programme.rows(steps, (1, unit.power), high=available_kw)
    for battery in formulation.stores:
        paid = programme.columns(steps, battery.store.max_discharge_kw, bids.discharge_price * problem.step_hours)
        programme.equations(steps, (1, paid), (-1, battery.discharge))
    outcome = branch_and_bound(programme, began + seconds)
    if outcome.values is None:
        raise GridaheadError(f"The exact solver found no schedule in {seconds:g} s. Try again on an idler machine.")
    found = formulation.schedule(outcome.values)
    switching = Switching(found.loads_on, {unit.name: found.generator_on[unit.name] for unit in problem.units})
    schedule = bids.dispatch(problem, switching, found.battery_kw)
    distance = Operation(problem, schedule).cost.total + bids.cost(problem, schedule) - outcome.bound
    warnings = () if outcome.finished else (f"stopped at {seconds:g} s; the best costs at most {distance:,.2f} less.",)
    return Solution(schedule, time.monotonic() - began, warnings=warnings)
