"""`bat`: the binary bat algorithm, as Abid et al. 2019 use it."""

import numpy as np
from pydantic import Field

from gridahead.common.arrays import Bools, Floats
from gridahead.optim.solvers.published import search as base
from gridahead.optim.solvers.published.encoding import BitEncoding, Encoding
from gridahead.optim.solvers.published.search import MAX_POPULATION, Search


class Settings(base.Settings):
    population: int = Field(30, ge=2, le=MAX_POPULATION)
    iterations: int = Field(2000, ge=1)
    # Frequencies are divided by the number of bits, so that a move flips about as many in a problem of any size.
    min_frequency: float = Field(0.0, ge=0, le=1e6)
    max_frequency: float = Field(0.1, ge=0, le=1e6)
    copied_share: float = Field(0.1, ge=0, le=1)
    loudness: float = Field(1.0, ge=0, le=1)
    loudness_decay: float = Field(0.999, ge=0, le=1)
    pulse_rate: float = Field(0.5, ge=0, le=1)
    pulse_growth: float = Field(0.01, ge=0)


def new_velocity(velocity: Floats, bits: Bools, best: Bools, frequency: Floats) -> Floats:
    return np.asarray(velocity + np.subtract(bits, best, dtype=np.int8) * frequency[:, None])


def flip_probability(velocity: Floats) -> Floats:
    return np.asarray(np.abs(2 / np.pi * np.arctan(np.pi / 2 * velocity)))


class Colony:
    def __init__(self, search: Search[Encoding], settings: Settings) -> None:
        self.search, self.settings, self.code = search, settings, BitEncoding(search.space)
        self.bits = search.uniform(settings.population, self.code.size) < 0.5
        self.costs = search.score(self.code.genes(self.bits))
        self.best, self.best_cost = self.bits[self.costs.argmin()].copy(), self.costs.min()
        self.velocity = np.zeros(self.bits.shape)
        self.loudness = np.full(settings.population, settings.loudness)
        self.pulse_rate = np.zeros(settings.population)

    def fly(self, origins: Bools, iteration: int) -> Floats:
        """Move each bat from its origin, and return the costs of the places that were tried."""
        rng, settings, (bats, size) = self.search.rng, self.settings, self.bits.shape
        frequency = (
            settings.min_frequency + (settings.max_frequency - settings.min_frequency) * rng.random(bats)
        ) / size
        self.velocity = new_velocity(self.velocity, self.bits, self.best, frequency)
        tried = origins ^ (rng.random((bats, size)) < flip_probability(self.velocity))
        copies = rng.random((bats, 1)) >= self.pulse_rate[:, None]
        tried = np.where(copies & (rng.random((bats, size)) < settings.copied_share), self.best, tried)
        costs = self.search.score(self.code.genes(tried))
        self.keep(tried, costs, (costs < self.costs) & (rng.random(bats) < self.loudness), iteration)
        return costs

    def keep(self, tried: Bools, costs: Floats, kept: Bools, iteration: int) -> None:
        self.bits[kept], self.costs[kept] = tried[kept], costs[kept]
        self.loudness[kept] *= self.settings.loudness_decay
        self.pulse_rate[kept] = self.settings.pulse_rate * (1 - np.exp(-self.settings.pulse_growth * iteration))
        if costs.min() <= self.best_cost:
            self.best, self.best_cost = tried[costs.argmin()].copy(), costs.min()


def run(search: Search[Encoding], settings: Settings) -> None:
    colony = Colony(search, settings)
    for iteration, _ in enumerate(search.iterations(settings.iterations), 1):
        colony.fly(colony.bits, iteration)
