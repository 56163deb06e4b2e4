"""`ga-elitist`: the genetic algorithm of Raghavan et al. 2020."""

import numpy as np
from pydantic import Field

from gridahead.common.arrays import Floats, Ints
from gridahead.optim.solvers.published import search as base
from gridahead.optim.solvers.published.encoding import Encoding
from gridahead.optim.solvers.published.search import MAX_POPULATION, Search


class Settings(base.Settings):
    population: int = Field(1000, ge=2, le=MAX_POPULATION)
    generations: int = Field(1000, ge=1)
    parents: int = Field(32, ge=2, le=100)
    mutation_rate: float = Field(0.1, ge=0, le=1)
    soc_step: float = Field(1e-4, ge=1e-12, le=1)


def mate_all_pairs(parents: Floats) -> Floats:
    """Each pair is cut at the midpoint into two children."""
    first, second = np.nonzero(~np.eye(len(parents), dtype=bool))
    middle = parents.shape[1] // 2
    return np.hstack([parents[first, :middle], parents[second, middle:]])


def drawn(encoding: Encoding, genes: Ints, uniform: Floats, soc_step: float) -> Floats:
    """Values for these genes, from numbers between 0 and 1. The battery's change the SOC by whole steps."""
    values = encoding.lower[genes] + uniform * (encoding.upper - encoding.lower)[genes]
    if (battery := encoding.problem.sole_store) is None:
        return np.asarray(values)
    stored_kw = np.abs(battery.stored_kw(np.array([battery.max_charge_kw, -battery.max_discharge_kw])))
    up, down = np.maximum(stored_kw * encoding.problem.step_hours / battery.capacity_kwh / soc_step, 1)
    levels = np.where(values > 0, up, down)
    return np.where(genes < encoding.battery.stop, np.trunc(values * levels) / levels, values)


def mutate(search: Search[Encoding], children: Floats, settings: Settings) -> None:
    mutants = np.flatnonzero(search.rng.random(len(children)) < settings.mutation_rate)
    genes = search.rng.integers(search.size, size=len(mutants))
    children[mutants, genes] = drawn(search.space, genes, search.rng.random(len(mutants)), settings.soc_step)


def run(search: Search[Encoding], settings: Settings) -> None:
    population = drawn(search.space, np.arange(search.size), search.uniform(settings.population), settings.soc_step)
    costs = search.score(population)
    # Only the best ever mate, and a member that has dropped out of them cannot return, so the rest are not kept.
    best = np.argsort(costs, kind="stable")[: settings.parents]
    parents, costs = population[best], costs[best]
    for _ in search.iterations(settings.generations):
        children = mate_all_pairs(parents)
        mutate(search, children, settings)
        parents, costs = base.survivors(parents, costs, children, search.score(children))
