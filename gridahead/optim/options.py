"""What every solver is asked, and what it answers."""

from dataclasses import dataclass, field

from gridahead.optim.ga.settings import GaSettings
from gridahead.optim.hedging import PlanningSettings
from gridahead.optim.problem import Switching
from gridahead.optim.schedule import Schedule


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


@dataclass(frozen=True)
class Solution:
    schedule: Schedule
    seconds: float  # of the search alone
    convergence: list[tuple[int, float]] = field(default_factory=list)  # (schedules scored, best cost so far)
    lower_bound: float | None = None
    warnings: tuple[str, ...] = ()
