"""The solvers on a day with bids for solar, wind and storage: a published method, or the exact programme."""

import time

from gridahead.common.errors import GridaheadError
from gridahead.optim.operation import Operation
from gridahead.optim.options import Solution, SolveOptions
from gridahead.optim.problem import Problem
from gridahead.optim.schedule import Switching
from gridahead.optim.solvers.catalogue import solver_module
from gridahead.optim.solvers.exact.detail import FINE
from gridahead.optim.solvers.exact.formulation import Formulation
from gridahead.optim.solvers.exact.programme import branch_and_bound
from gridahead.optim.solvers.exact.solver import DEFAULT_SECONDS
from gridahead.optim.solvers.published.bids import Bids
from gridahead.optim.solvers.published.search import search_schedule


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
        paid = programme.columns(steps, battery.battery.max_discharge_kw, bids.discharge_price * problem.step_hours)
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
