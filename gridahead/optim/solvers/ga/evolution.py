"""One island's search: selection, crossover, mutation and replacement, until it stops gaining."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

from gridahead.optim.compiled import Array, entry_point, inlined, kernel, source_digest
from gridahead.optim.solvers.ga.annealing import anneal, set_span
from gridahead.optim.solvers.ga.chance import between, mostly_small, uniform
from gridahead.optim.solvers.ga.genes import copy, first_on, hold_switches, is_on, keep_move, load_bits, put
from gridahead.optim.solvers.ga.layout import GENERATOR, LINEAR_WEAR, SHED, Breeding, Model, Population, Work
from gridahead.optim.solvers.ga.polishing import polish
from gridahead.optim.solvers.ga.references import reference_to
from gridahead.optim.solvers.ga.switch_moves import enter_limits_at
from gridahead.optim.solvers.ga.wear_terms import linearise_wear

NOTABLE_GAIN = 2e-5  # of the money that changes hands


@inlined
def _load(model: Model, work: Work, population: Population, member: int) -> None:
    load_bits(model, work, population.bits[member])
    for scenario in range(len(work.outcomes)):
        copy(population.energy_kwh[member, scenario], work.energy_kwh[scenario])
        for peak in range(len(model.peaks)):
            cap = work.caps[scenario, peak]
            cap.kept_kw = cap.settled_kw = population.cap_kw[member, scenario, peak]


@inlined
def _store(model: Model, work: Work, population: Population, member: int, cost: float) -> None:
    population.cost[member] = cost
    copy(work.bits, population.bits[member])
    for scenario in range(len(work.outcomes)):
        copy(work.energy_kwh[scenario], population.energy_kwh[member, scenario])
        for peak in range(len(model.peaks)):
            population.cap_kw[member, scenario, peak] = work.caps[scenario, peak].kept_kw


@kernel
def _cross(model: Model, work: Work, mate: Array) -> None:
    """Take from the mate all that it does in a stretch of time: what belongs together happens together."""
    state, steps = work.state[0], len(model.steps)
    first = between(state, -steps // 2, steps)
    end = first + between(state, steps // 4, steps * 3 // 4 + 1)
    for row in range(len(model.rows)):
        owner = model.rows[row]
        is_load = owner.kind <= SHED
        if is_load and not first <= first_on(mate, owner) + owner.run_steps // 2 < end:
            continue
        for t in range(owner.first, owner.end):
            if is_load or first <= t < end:
                put(model, work, row, t, is_on(mate, owner, t))
        if owner.kind == GENERATOR:
            hold_switches(model, work, row)
        keep_move(work)


@inlined
def _rival(model: Model, costs: Array, cost: float) -> int:
    """The member that a child must beat: one of much the same cost, so that twins do not take over, or the worst."""
    worst = 0
    for member in range(len(costs)):
        if abs(costs[member] - cost) < NOTABLE_GAIN * model.plant[0].money_scale:
            return member
        if costs[member] > costs[worst]:
            worst = member
    return worst


@kernel
def _evolve(model: Model, work: Work, population: Population, breeding: Breeding, stop: Array) -> None:
    plant, state, costs, size = model.plant[0], work.state[0], population.cost, len(population.cost)
    set_span(model, work, 0, len(model.steps))
    best, barren = math.inf, 0
    for child in range(size + breeding.max_children):
        is_founder = child < size
        if is_founder and not math.isinf(costs[child]):
            best = min(best, costs[child])
            continue
        if child > 0 and (stop[0] or barren >= breeding.patience):
            break
        parent, temperature = child, breeding.temperature
        if not is_founder:
            parent, other = between(state, 0, size), between(state, 0, size)
            parent = parent if costs[parent] < costs[other] else other
            temperature *= 0.1 ** uniform(state)
        elif child < breeding.seeded:
            temperature *= 0.01
        _load(model, work, population, parent)
        if not is_founder and size > 1 and uniform(state) < breeding.crossover_rate:
            _cross(model, work, population.bits[(parent + between(state, 1, size)) % size])
        if child > 0 and plant.wear_kind != LINEAR_WEAR and plant.starts_outside and uniform(state) < 0.5:
            # The stand-in for wear holds only near the present path, so no walk would try a far entry.
            enter_limits_at(model, work, len(model.rows) - 1, mostly_small(state, len(model.steps)) - 1)
            keep_move(work)
            polish(model, work, breeding.resolution)
        for scenario in range(len(work.outcomes)):
            linearise_wear(model, work, scenario, uniform(state) if breeding.moves_per_ticket > 0 else 0.0)
        anneal(model, work, breeding, temperature, stop)
        cost = polish(model, work, breeding.resolution)
        rival = child if is_founder else _rival(model, costs, cost)
        if cost < costs[rival]:
            _store(model, work, population, rival, cost)
        barren = 0 if is_founder or cost < best - NOTABLE_GAIN * plant.money_scale else barren + 1
        if cost < best:
            best = cost
            state.history_length = min(state.history_length + 1, len(work.history))
            progress = work.history[state.history_length - 1]
            progress.scored, progress.cost = state.scored, cost


def _compiled(digest: str) -> Callable[[Model, Work, Population, Breeding, Array], Any]:
    def evolve(model: Model, work: Work, population: Population, breeding: Breeding, stop: Array) -> int:
        """Score the members that have no cost yet, then breed. Setting stop[0] ends it early."""
        _evolve(reference_to(model), reference_to(work), reference_to(population), reference_to(breeding), stop)
        return len(digest)

    return entry_point(evolve)


evolve = _compiled(source_digest(Path(__file__).parent))
