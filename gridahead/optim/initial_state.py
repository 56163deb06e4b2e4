"""How things stand when a horizon opens in the middle of a site's life."""

from dataclasses import dataclass, field
from datetime import timedelta


@dataclass(frozen=True)
class LoadProgress:
    """What a flexible load has done so far in the window that is still open."""

    has_run: timedelta
    running: bool


@dataclass(frozen=True)
class GeneratorState:
    on: bool
    since: timedelta | None  # None: for longer than any minimum time


@dataclass(frozen=True)
class InitialState:
    """What is not given falls back to site.yaml; a load with no progress owes its share of an open window."""

    soc: float | None = None
    peak_so_far_kw: float | None = None
    loads: dict[str, LoadProgress] = field(default_factory=dict)
    generators: dict[str, GeneratorState] = field(default_factory=dict)
