"""What every solver is asked, and what it answers."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from gridahead.optim.problem import Problem
from gridahead.optim.scenarios import PlanningSettings
from gridahead.optim.schedule import Schedule, Switching


@dataclass(frozen=True)
class GaSettings:
    population: int = 2
    """Members on each of the two islands. There is one more where generators or export are switched step by step."""
    walk_length: float = 4.0
    """Moves in one mutation, for each degree of freedom of the problem. Such switches double it."""
    temperature: float = 0.01
    """The loss that a walk accepts at first, as a share of the money that one load or generator moves."""
    crossover_rate: float = 0.6
    response_rate: float = 0.3
    """The share of moves that follow the present prices; the others are random."""
    compound_rate: float = 0.5
    """The chance that a move goes on to a further load or generator."""
    patience: int = 3
    """An island stops after so many children without a gain."""
    restarts: int = 4
    """While the islands disagree, they start afresh, at most so many times."""


@dataclass(frozen=True)
class Budget:
    """What a published solver spends, all of it, in place of its own number of iterations."""

    evaluations: int | None = None
    seconds: float | None = None


@dataclass(frozen=True)
class SolveOptions:
    solver: str = "ga"
    seed: int = 0
    time_limit_seconds: float | None = None
    bound: bool = False
    earlier: Switching | None = None
    """An earlier plan on the same steps. The search starts there, and moves nothing without a gain."""
    ga: GaSettings = field(default_factory=GaSettings)
    planning: PlanningSettings = field(default_factory=PlanningSettings)
    settings: Mapping[str, object] = field(default_factory=dict)
    """Changes to a published solver's own settings."""
    budget: Budget = field(default_factory=Budget)
    flatten_under_kw: float | None = None
    """Solve in two stages: first place the jobs so that the load is flat and under this, then plan the rest."""


@dataclass(frozen=True)
class Solution:
    schedule: Schedule
    seconds: float  # of the search alone
    convergence: list[tuple[int, float]] = field(default_factory=list)  # (schedules scored, best cost so far)
    lower_bound: float | None = None
    warnings: tuple[str, ...] = ()


Solver = Callable[[Problem, SolveOptions], Solution]
