"""`flower`: binary flower pollination, with which Abid et al. 2019 compare their bats."""

import math

import numpy as np
from pydantic import Field

from gridahead.common.arrays import Bools, Floats
from gridahead.optim.solvers.published import search as base
from gridahead.optim.solvers.published.encoding import BitEncoding, Encoding
from gridahead.optim.solvers.published.search import MAX_POPULATION, Search


class Settings(base.Settings):
    population: int = Field(60, ge=3, le=MAX_POPULATION)
    iterations: int = Field(2000, ge=1)
    global_chance: float = Field(0.8, ge=0, le=1)
    levy_exponent: float = Field(1.5, ge=0.3, lt=2)
    levy_scale: float = Field(1.0, ge=0, le=1000)
    bound: float = Field(10.0, gt=0, le=100)


def levy_steps(numerators: Floats, denominators: Floats, exponent: float) -> Floats:
    """Mantegna's way to draw Lévy flights from two standard normal numbers each."""
    above = math.gamma(1 + exponent) * math.sin(math.pi * exponent / 2)
    below = math.gamma((1 + exponent) / 2) * exponent * 2 ** ((exponent - 1) / 2)
    return np.asarray((above / below) ** (1 / exponent) * numerators / np.abs(denominators) ** (1 / exponent))


def pollinate(position: Floats, best: Floats, is_global: Bools, flights: Floats, local_steps: Floats) -> Floats:
    return position + np.where(is_global[:, None], flights * (best - position), local_steps)


def as_bits(position: Floats, uniform: Floats) -> Bools:
    return np.asarray(uniform < 1 / (1 + np.exp(-position)))


def run(search: Search[Encoding], settings: Settings) -> None:
    rng, code, flowers = search.rng, BitEncoding(search.space), settings.population

    def score(position: Floats) -> Floats:
        return search.score(code.genes(as_bits(position, rng.random(position.shape))))

    position = settings.bound * (2 * search.uniform(flowers, code.size) - 1)
    costs = score(position)
    for _ in search.iterations(settings.iterations):
        normals = rng.standard_normal((2, *position.shape))
        flights = settings.levy_scale * levy_steps(normals[0], normals[1], settings.levy_exponent)
        one, other = (np.arange(flowers) + 1 + rng.choice(flowers - 1, (2, 1), replace=False)) % flowers
        local_steps = rng.random((flowers, 1)) * (position[one] - position[other])
        is_global = rng.random(flowers) < settings.global_chance
        tried = pollinate(position, position[costs.argmin()], is_global, flights, local_steps)
        tried = np.clip(tried, -settings.bound, settings.bound)
        tried_costs = score(tried)
        kept = tried_costs <= costs
        position[kept], costs[kept] = tried[kept], tried_costs[kept]
