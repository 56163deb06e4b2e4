"""`pso`: the particle swarm of Raghavan et al. 2020."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from gridahead.common.arrays import Floats
from gridahead.optim.solvers.published import search as base
from gridahead.optim.solvers.published.search import MAX_POPULATION, Search, Space

FALLS_FROM, FALLS_TO = 1.4, 0.5
BLOCK_CELLS = 20_000  # particles move in blocks that fit the processor's cache


class Settings(base.Settings):
    population: int = Field(1000, ge=2, le=MAX_POPULATION)
    iterations: int = Field(1000, ge=1)
    inertia: Annotated[float, Field(ge=0, le=10)] | Literal["falling"] = 0.9
    attraction: float = Field(2.025, ge=0, le=10)


def inertia_at(setting: float | str, progress: float) -> float:
    return FALLS_FROM + (FALLS_TO - FALLS_FROM) * progress if setting == "falling" else float(setting)


def new_velocity(
    velocity: Floats, position: Floats, own_best: Floats, swarm_best: Floats, inertia: float, pulls: Floats
) -> Floats:
    """`pulls` holds c·r₁ and c·r₂ for each dimension."""
    return np.asarray(inertia * velocity + pulls[0] * (own_best - position) + pulls[1] * (swarm_best - position))


def run(search: Search[Space], settings: Settings) -> None:
    position = search.random(settings.population)
    velocity, own_best, own_cost = np.zeros_like(position), position.copy(), search.score(position)
    block = max(BLOCK_CELLS // search.size, 1)
    for progress in search.iterations(settings.iterations):
        inertia = inertia_at(settings.inertia, progress)
        for rows in (slice(first, first + block) for first in range(0, len(position), block)):
            here = position[rows]
            pulls = settings.attraction * search.rng.random((2, *here.shape))
            there = here + new_velocity(velocity[rows], here, own_best[rows], search.best, inertia, pulls)
            np.copyto(there, here, where=search.is_outside(there))  # a move out of bounds is undone
            velocity[rows] = there - here
            position[rows] = there
        costs = search.score(position)
        better = costs < own_cost
        own_best[better], own_cost[better] = position[better], costs[better]
