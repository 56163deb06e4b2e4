"""What every published method runs in: the random numbers, the budget, and the best candidate so far."""

import math
import time
from collections.abc import Iterator
from itertools import count
from types import ModuleType
from typing import Generic, Protocol, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict

from gridahead.common.arrays import Bools, Floats
from gridahead.common.errors import InputError
from gridahead.optim.options import Solution, SolveOptions
from gridahead.optim.problem import Problem
from gridahead.optim.solvers.published.bids import Bids
from gridahead.optim.solvers.published.encoding import Encoding

MAX_POPULATION = 10_000
MAX_CELLS = 50_000_000  # members × genes; a method holds several such arrays
EFFORT_BETWEEN_CLOCKS = 500_000  # about 20 ms


class Settings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Space(Protocol):
    lower: Floats
    upper: Floats
    effort: int  # of one evaluation, roughly in steps

    def costs(self, population: Floats) -> Floats: ...


AnySpace = TypeVar("AnySpace", bound=Space, covariant=True)


class Search(Generic[AnySpace]):
    def __init__(self, space: AnySpace, options: SolveOptions) -> None:
        self.space, self.size, self._budget = space, len(space.lower), options.budget
        self.rng = np.random.default_rng(abs(options.seed))
        self.best, self.best_cost, self.scored = space.lower, math.inf, 0
        self.convergence: list[tuple[int, float]] = []
        self._began = time.perf_counter()
        self._seconds_allowed = min(options.time_limit_seconds or math.inf, self._budget.seconds or math.inf)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._began

    @property
    def is_over(self) -> bool:
        return self.scored >= (self._budget.evaluations or math.inf) or self.seconds >= self._seconds_allowed

    def uniform(self, members: int, size: int | None = None) -> Floats:
        """Rows of random numbers from 0 to 1."""
        if members * (size := size or self.size) > MAX_CELLS:
            raise InputError(
                f"--set: {members:,} members of {size:,} genes pass the limit of {MAX_CELLS:,} in all. "
                f"Give --set population={MAX_CELLS // size} or less."
            )
        return self.rng.random((members, size))

    def random(self, members: int) -> Floats:
        return self.space.lower + (self.space.upper - self.space.lower) * self.uniform(members)

    def clipped(self, population: Floats) -> Floats:
        np.maximum(population, self.space.lower, out=population)
        return np.asarray(np.minimum(population, self.space.upper, out=population))

    def is_outside(self, population: Floats) -> Bools:
        return (population < self.space.lower) | (population > self.space.upper)

    def score(self, population: Floats) -> Floats:
        """Each row's cost. Rows for which the budget has no room cost infinitely much."""
        costs = np.full(len(population), np.inf)
        batch = max(EFFORT_BETWEEN_CLOCKS // self.space.effort, 1)
        room = min(len(population), (self._budget.evaluations or len(population) + self.scored) - self.scored)
        for first in range(0, room, batch):
            if self.scored and self.is_over:
                break
            rows = slice(first, min(first + batch, room))
            costs[rows] = self.space.costs(population[rows])
            self.scored += rows.stop - rows.start
        if costs[best := costs.argmin()] < self.best_cost:
            self.best, self.best_cost = population[best].copy(), float(costs[best])
            self.convergence.append((self.scored, self.best_cost))
        return costs

    def iterations(self, planned: int) -> Iterator[float]:
        """The share of the run that is done after each iteration. A budget takes the place of the planned number."""
        evaluations, seconds = self._budget.evaluations, self._budget.seconds
        for iteration in count(1) if evaluations or seconds else range(1, planned + 1):
            if self.is_over:
                return
            if evaluations or seconds:
                yield min(max(self.scored / (evaluations or math.inf), self.seconds / (seconds or math.inf)), 1)
            else:
                yield iteration / planned


def survivors(parents: Floats, costs: Floats, children: Floats, child_costs: Floats) -> tuple[Floats, Floats]:
    """The best of parents and children, as many as there were parents. A child wins a tie."""
    everyone = np.concatenate([child_costs, costs])
    best = np.argsort(everyone, kind="stable")[: len(parents)]
    is_child = best < len(children)
    chosen = parents[np.where(is_child, 0, best - len(children))]
    chosen[is_child] = children[best[is_child]]
    return chosen, everyone[best]


def search_schedule(method: ModuleType, problem: Problem, options: SolveOptions, bids: Bids | None = None) -> Solution:
    """`method` is a published method's module, with its `Settings` and `run(search, settings)`."""
    encoding, settings = Encoding(problem, bids), method.Settings.model_validate(options.settings)
    encoding.costs(encoding.lower[None])  # the clock starts once the compiled code is loaded
    search = Search(encoding, options)
    if search.size:
        method.run(search, settings)
    else:
        search.score(search.best[None])
    schedule = encoding.schedule(search.best)
    return Solution(schedule, search.seconds, [*search.convergence, (search.scored, search.best_cost)])
