"""`ga-classic`: the genetic algorithm of Witharama et al. 2024."""

from typing import Literal

import numpy as np
from pydantic import Field

from gridahead.common.arrays import Floats
from gridahead.optim.solvers.published import search as base
from gridahead.optim.solvers.published.encoding import Encoding
from gridahead.optim.solvers.published.search import MAX_POPULATION, Search


class Settings(base.Settings):
    population: int = Field(1000, ge=2, le=MAX_POPULATION)
    generations: int = Field(50, ge=1)
    levels: int = Field(11, ge=2, le=1_000_001)
    crossover: Literal["I", "II"] = "II"
    mutation_rate: float = Field(0.02, ge=0, le=1)
    roulette_power: float = Field(0.25, ge=0, le=10)
    epsilon: float = Field(1e-12, ge=1e-15, le=1)  # as a share of the best cost
    collapsed_share: float = Field(0.9, gt=0, le=1)


def roulette_weights(costs: Floats, best_cost: float, epsilon: float, power: float) -> Floats:
    weights = (epsilon / np.maximum(epsilon, costs - best_cost)) ** power
    return np.asarray(weights / weights.sum())


def cross(mothers: Floats, fathers: Floats, series: list[slice], cuts: Floats) -> Floats:
    """Two children of each pair. They swap each series from its cut on; a cut at the series' end copies it."""
    swapped = np.hstack([np.arange(part.stop - part.start) >= cuts[:, [at]] for at, part in enumerate(series)])
    return np.vstack([np.where(swapped, fathers, mothers), np.where(swapped, mothers, fathers)])


def draw_cuts(rng: np.random.Generator, pairs: int, series: list[slice], crossover: str) -> Floats:
    """Crossover I cuts every series, and II one of them. A series of one gene is swapped whole."""
    lengths = np.array([part.stop - part.start for part in series])
    cuts = rng.integers(lengths > 1, lengths, (pairs, len(series)))
    is_cut = True if crossover == "I" else rng.integers(len(series), size=(pairs, 1)) == np.arange(len(series))
    return np.where(is_cut, cuts, lengths)


def has_collapsed(costs: Floats, epsilon: float, share: float) -> bool:
    return bool(np.mean(costs <= costs.min() + epsilon) >= share)


def fresh(search: Search[Encoding], members: int, levels: int) -> Floats:
    genes, battery = search.uniform(members), search.space.battery
    genes[:, battery] = 2 * np.floor(genes[:, battery] * levels) / (levels - 1) - 1
    return genes


def run(search: Search[Encoding], settings: Settings) -> None:
    rng, members, pairs = search.rng, settings.population, (settings.population + 1) // 2
    series = [part for part in search.space.series if part.stop > part.start]
    population = fresh(search, members, settings.levels)
    costs = search.score(population)
    for _ in search.iterations(settings.generations):
        epsilon = settings.epsilon * (abs(search.best_cost) or 1.0)
        if has_collapsed(costs, epsilon, settings.collapsed_share):
            population = np.vstack([search.best, fresh(search, members - 1, settings.levels)])
            costs = search.score(population)
            continue
        weights = roulette_weights(costs, search.best_cost, epsilon, settings.roulette_power)
        mothers, fathers = population[rng.choice(members, (2, pairs), p=weights)]
        children = cross(mothers, fathers, series, draw_cuts(rng, pairs, series, settings.crossover))[:members]
        redrawn = search.uniform(members) < settings.mutation_rate
        children = np.where(redrawn, fresh(search, members, settings.levels), children)
        population, costs = base.survivors(population, costs, children, search.score(children))
