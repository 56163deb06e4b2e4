"""A cost that no valid schedule can beat."""

import math
import time

from gridahead.optim.assets.wear import DepthWear
from gridahead.optim.operation import Operation
from gridahead.optim.problem import Problem
from gridahead.optim.schedule import Schedule
from gridahead.optim.solvers.exact.detail import FINE, MEDIUM, MOST_ROWS_TO_BRANCH, Detail, ladder
from gridahead.optim.solvers.exact.formulation import Formulation
from gridahead.optim.solvers.exact.programme import Relaxation, branch_and_bound

CLOSE_ENOUGH = 1e-3  # a proof that is tighter than this is not worth waiting for
VERY_FINE = Detail(10, 20, 12)
TOLERANCE = 1e-6  # of what is at stake: HiGHS's arithmetic, and the checker's, are that exact


def lower_bound(problem: Problem, known: Schedule, time_limit_seconds: float) -> float | None:
    """The best bound that can be proved in time, if any. The work ends once it is close to `known`'s cost."""
    deadline, known_cost = time.monotonic() + time_limit_seconds, Operation(problem, known).cost.total
    enough, bound = known_cost - CLOSE_ENOUGH * abs(known_cost), -math.inf
    for detail in ladder(problem):
        programme = Formulation(problem, detail).programme
        bound = max(bound, Relaxation(programme).solve(deadline).bound)
        if bound >= enough or time.monotonic() >= deadline:
            return trusted_bound(problem, bound, known_cost)
    if programme.row_count <= MOST_ROWS_TO_BRANCH:
        has_pieces = any(isinstance(store.wear, DepthWear) for store in problem.stores)
        for detail in (MEDIUM, VERY_FINE) if has_pieces else (FINE,):
            programme = Formulation(problem, detail).programme
            if bound < enough and programme.row_count <= MOST_ROWS_TO_BRANCH:
                bound = max(bound, branch_and_bound(programme, deadline, enough=enough).bound)
    return trusted_bound(problem, bound, known_cost)


def trusted_bound(problem: Problem, bound: float, known_cost: float) -> float | None:
    """HiGHS's bound less its tolerance. One above a real schedule's cost shows numerical trouble, and is dropped."""
    stake = problem.price_scale * problem.power_scale_kw * problem.step_hours * problem.steps
    bound -= TOLERANCE * (abs(known_cost) + stake)
    return bound if -math.inf < bound <= known_cost else None
