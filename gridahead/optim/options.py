"""What every solver is asked, and what it answers."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from gridahead.optim.problem import Problem
from gridahead.optim.scenarios import PlanningSettings
from gridahead.optim.schedule import Schedule, Switching
from gridahead.optim.solvers.ga.settings import GaSettings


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
