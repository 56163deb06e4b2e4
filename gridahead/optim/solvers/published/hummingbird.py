"""`hummingbird`: the artificial hummingbird algorithm of Zhao, Wang and Mirjalili 2022. All birds move at once."""

import numpy as np
from pydantic import Field

from gridahead.common.arrays import Bools, Floats, Ints
from gridahead.optim.solvers.published import search as base
from gridahead.optim.solvers.published.search import Search, Space


class Settings(base.Settings):
    population: int = Field(50, ge=2, le=1000)  # the visit table is its square
    iterations: int = Field(3000, ge=1)
    guided_chance: float = Field(0.5, ge=0, le=1)
    migration_period: int = Field(2, ge=1)  # in iterations for each bird


def flight_directions(rng: np.random.Generator, birds: int, size: int) -> Bools:
    """With equal chances a bird flies along one axis, along some, or along all."""
    some = rng.integers(min(2, size), max(size, min(2, size) + 1), birds)
    axes = np.choose(rng.integers(3, size=birds), [1, some, size])
    return np.asarray(rng.permuted(np.arange(size) < axes[:, None], axis=1))


def forage(sources: Floats, targets: Ints, guided: Bools, flights: Floats) -> Floats:
    """A guided bird flies about its target's source, and a territorial one about its own."""
    visited = sources[targets]
    return np.where(guided[:, None], visited + flights * (sources - visited), sources + flights * sources)


class VisitTable:
    """For how long each bird (a row) has not visited each source (a column). Its own source is never a target."""

    def __init__(self, birds: int) -> None:
        self.waits = np.where(np.eye(birds), -np.inf, 0.0)

    def targets(self, costs: Floats) -> Ints:
        """The source that has waited longest; of several, the best."""
        longest = self.waits == self.waits.max(axis=1, keepdims=True)
        return np.asarray(np.where(longest, costs, np.inf).argmin(axis=1))

    def record(self, targets: Ints, guided: Bools) -> None:
        self.waits += 1
        self.waits[guided, targets[guided]] = 0

    def announce(self, sources: Ints) -> None:
        """Each new source in turn goes to the top of every other bird's list."""
        self.waits[:, sources] = self.waits.max(axis=1, keepdims=True) + 1 + np.arange(len(sources))
        self.waits[sources, sources] = -np.inf


def run(search: Search[Space], settings: Settings) -> None:
    rng, birds, table = search.rng, settings.population, VisitTable(settings.population)
    sources = search.random(birds)
    costs = search.score(sources)
    for iteration, _ in enumerate(search.iterations(settings.iterations), 1):
        targets, guided = table.targets(costs), rng.random(birds) < settings.guided_chance
        flights = rng.standard_normal((birds, 1)) * flight_directions(rng, birds, search.size)
        tried = forage(sources, targets, guided, flights)
        tried = np.where(search.is_outside(tried), search.random(birds), tried)
        tried_costs = search.score(tried)
        better = np.flatnonzero(tried_costs < costs)
        sources[better], costs[better] = tried[better], tried_costs[better]
        table.record(targets, guided)
        table.announce(better)
        if iteration % (settings.migration_period * birds) == 0:
            worst = np.array([costs.argmax()])
            sources[worst] = search.random(1)
            costs[worst] = search.score(sources[worst])
            table.waits[worst] += 1
            table.announce(worst)
