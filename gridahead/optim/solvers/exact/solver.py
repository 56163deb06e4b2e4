"""The solver `exact`: relaxations first, each rounded to a schedule, then branch and bound."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass

from gridahead.common.arrays import Floats
from gridahead.common.logs import log
from gridahead.optim.assets.wear import DepthWear
from gridahead.optim.checker import broken_rules
from gridahead.optim.dispatch import dispatch
from gridahead.optim.operation import Operation
from gridahead.optim.options import Solution, SolveOptions
from gridahead.optim.problem import Problem
from gridahead.optim.schedule import Schedule
from gridahead.optim.solvers.exact.detail import FINE, MEDIUM, MOST_ROWS_TO_BRANCH, Detail, ladder
from gridahead.optim.solvers.exact.formulation import Formulation
from gridahead.optim.solvers.exact.programme import RELATIVE_GAP, Relaxation, SolverError, branch_and_bound

DEFAULT_SECONDS = 60.0
GENERATOR_SHARES = (0.01, 0.5, 1.0)  # to round at: every unit that is used at all, the nearest, or none
CLOSE_ENOUGH = 1e-3  # a proof that is tighter than this is not worth waiting for
VERY_FINE = Detail(10, 20, 12)
TOLERANCE = 1e-6  # of what is at stake: HiGHS's arithmetic, and the checker's, are that exact


def solve(problem: Problem, options: SolveOptions, *, branches: bool = True) -> Solution:
    began, seconds = time.monotonic(), options.time_limit_seconds or DEFAULT_SECONDS
    search = _Search(problem, began + seconds, branches)
    search.offer(dispatch(problem, problem.baseline_switching()))  # what is left if HiGHS finds nothing in time
    details, finished = ladder(problem), False
    for detail in details:
        if not search.proved and time.monotonic() < search.deadline:
            try:
                finished = search.work_at(detail, last=detail is details[-1])
            except SolverError as error:  # another level of detail may still work
                search.obstacle = str(error)
    assert search.best
    bound = trusted_bound(problem, search.bound, search.cost)
    warnings = () if finished or search.proved else (_unproved(search, bound, seconds),)
    return Solution(search.best, time.monotonic() - began, lower_bound=bound, warnings=warnings)


@dataclass
class _Search:
    problem: Problem
    deadline: float
    branches: bool
    best: Schedule | None = None
    cost: float = math.inf
    bound: float = -math.inf
    obstacle: str | None = None
    """What stood in the way of a proof, if it was not time."""

    @property
    def proved(self) -> bool:
        return self.cost - self.bound <= RELATIVE_GAP * abs(self.cost) < math.inf

    def offer(self, schedule: Schedule) -> bool:
        """Keep it if it is the best so far, and say whether it is valid."""
        cost = math.inf if broken_rules(self.problem, schedule) else Operation(self.problem, schedule).cost.total
        if cost < self.cost or self.best is None:
            self.best, self.cost = schedule, cost
        return cost < math.inf

    def work_at(self, detail: Detail, *, last: bool) -> bool:
        """Say whether the programme was solved to the end."""
        began, formulation = time.monotonic(), Formulation(self.problem, detail)
        relaxation = Relaxation(formulation.programme)
        relaxed = relaxation.solve(self.deadline)
        relaxation_seconds = time.monotonic() - began
        self.bound = max(self.bound, relaxed.bound)
        if relaxed.values is None:
            return False
        for share in GENERATOR_SHARES if self.problem.units else GENERATOR_SHARES[:1]:
            if self._round(formulation, relaxation, relaxed.values, share) and not last:
                break
        if self.proved or not last or time.monotonic() >= self.deadline:
            return False
        if not self.branches or detail.lean or formulation.programme.row_count > MOST_ROWS_TO_BRANCH:
            self.obstacle = self.obstacle or "The problem is too large for branch and bound."
            return False
        outcome = branch_and_bound(formulation.programme, self.deadline - relaxation_seconds)
        self.bound = max(self.bound, outcome.bound)
        # HiGHS's whole numbers are whole only to a tolerance, which a large limit can turn into a broken rule.
        if outcome.values is not None and not self.offer(formulation.schedule(outcome.values)):
            rounded = self._round(formulation, relaxation, outcome.values, 0.5)
            if outcome.finished and not rounded and time.monotonic() < self.deadline:
                raise SolverError("HiGHS failed: its schedule breaks a rule, by a rounding error.")
            return rounded and outcome.finished
        return outcome.finished

    def _round(self, formulation: Formulation, relaxation: Relaxation, values: Floats, share: float) -> bool:
        """Fix the switches and solve again; then the directions, so that nothing flows both ways at once."""
        switches = formulation.rounded_switches(values, share)
        relaxation.hold(switches)
        switched = relaxation.solve(self.deadline).values
        if switched is None:
            return False
        relaxation.hold(switches + formulation.rounded_directions(switched))
        directed = relaxation.solve(self.deadline).values
        if directed is not None:
            return self.offer(formulation.schedule(directed))
        # Only for want of time: on a tiny site, flows both ways can hide in the checker's tolerance.
        return time.monotonic() >= self.deadline and self.offer(formulation.schedule(switched))


def _unproved(search: _Search, bound: float | None, seconds: float) -> str:
    cost = search.cost
    distance = "nothing is known of the best" if bound is None else f"the best costs at most {cost - bound:,.2f} less"
    if search.obstacle:
        return f"{search.obstacle} So the exact solver did not prove this schedule the best: {distance}."
    return f"The exact solver did not prove this schedule the best within its limit of {seconds:g} s: {distance}."


def lower_bound(problem: Problem, known: Schedule, time_limit_seconds: float) -> float | None:
    """The best bound that can be proved in time, if any. The work ends once it is close to `known`'s cost."""
    deadline, known_cost = time.monotonic() + time_limit_seconds, Operation(problem, known).cost.total
    enough, bound = known_cost - CLOSE_ENOUGH * abs(known_cost), -math.inf
    try:
        for proved in _bounds(problem, deadline, enough):
            bound = max(bound, proved)
            if bound >= enough or time.monotonic() >= deadline:
                break
    except SolverError as error:
        log.warning(f"{error} So the lower bound is looser than it might be, or missing.")
    return trusted_bound(problem, bound, known_cost)


def _bounds(problem: Problem, deadline: float, enough: float) -> Iterator[float]:
    """Lower bounds, the quickest first."""
    for detail in ladder(problem):
        programme = Formulation(problem, detail).programme
        yield Relaxation(programme).solve(deadline).bound
    if programme.row_count <= MOST_ROWS_TO_BRANCH:
        has_pieces = any(isinstance(store.wear, DepthWear) for store in problem.stores)
        for detail in (MEDIUM, VERY_FINE) if has_pieces else (FINE,):
            programme = Formulation(problem, detail).programme
            if programme.row_count <= MOST_ROWS_TO_BRANCH:
                yield branch_and_bound(programme, deadline, enough=enough).bound


def trusted_bound(problem: Problem, bound: float, known_cost: float) -> float | None:
    """HiGHS's bound less its tolerance. One above a real schedule's cost shows numerical trouble, and is dropped."""
    bound -= TOLERANCE * (abs(known_cost) + problem.money_scale)
    return bound if -math.inf < bound <= known_cost else None
