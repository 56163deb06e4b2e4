"""`mvo`: the multi-verse optimiser, as Lakhina et al. 2023 use it."""

import numpy as np
from pydantic import Field

from gridahead.common.arrays import Floats
from gridahead.optim.solvers.published import search as base
from gridahead.optim.solvers.published.search import MAX_POPULATION, Search, Space


class Settings(base.Settings):
    population: int = Field(200, ge=2, le=MAX_POPULATION)
    iterations: int = Field(1000, ge=1)
    first_wormhole_chance: float = Field(0.2, ge=0, le=1)
    last_wormhole_chance: float = Field(1.0, ge=0, le=1)
    accuracy: float = Field(6.0, ge=0.01)


def wormhole_chance(settings: Settings, progress: float) -> float:
    """WEP."""
    return settings.first_wormhole_chance + progress * (settings.last_wormhole_chance - settings.first_wormhole_chance)


def travel_rate(settings: Settings, progress: float) -> float:
    """TDR."""
    return float(1 - progress ** (1 / settings.accuracy))


def exchange(rng: np.random.Generator, universes: Floats, costs: Floats) -> Floats:
    """White holes send variables to black holes. Costs are normalised by rank, since they may be negative or huge.

    The best universe receives nothing, and the worst nearly all. The roulette's weights are 1 / rank.
    """
    universes, ranks = universes[np.argsort(costs, kind="stable")], np.arange(len(costs))
    receivers, variables = np.nonzero(rng.random(universes.shape) < ranks[:, None] / len(costs))
    wheel = np.cumsum(1 / (1 + ranks))
    senders = np.searchsorted(wheel, wheel[-1] * rng.random(len(receivers)))
    universes[receivers, variables] = universes[senders, variables]
    return universes


def wormhole_exits(best: Floats, rate: float, random_places: Floats, signs: Floats) -> Floats:
    """`random_places` are (upper − lower)·r + lower."""
    return best + signs * rate * random_places


def move(search: Search[Space], universes: Floats, costs: Floats, settings: Settings, progress: float) -> Floats:
    universes = exchange(search.rng, universes, costs)
    travels, ways = search.rng.random((2, *universes.shape))
    places = search.random(len(universes))
    exits = wormhole_exits(search.best, travel_rate(settings, progress), places, np.sign(ways - 0.5))
    return search.clipped(np.where(travels < wormhole_chance(settings, progress), exits, universes))


def run(search: Search[Space], settings: Settings) -> None:
    universes = search.random(settings.population)
    costs = search.score(universes)
    for progress in search.iterations(settings.iterations):
        universes = move(search, universes, costs, settings, progress)
        costs = search.score(universes)
