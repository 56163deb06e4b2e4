"""The default solver: two islands of a memetic genetic algorithm, each on its own thread.

Their compiled search runs one plain battery. A site with more is handed to `shared`.
"""

import gc
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache
from itertools import accumulate
from typing import Any

import numba
import numpy as np
from numba.core import event

from gridahead.common.logs import log
from gridahead.common.own_process import hiding
from gridahead.optim.compiled import Array
from gridahead.optim.dispatch import dispatch
from gridahead.optim.operation import Operation
from gridahead.optim.options import GaSettings, Solution, SolveOptions
from gridahead.optim.problem import Problem
from gridahead.optim.schedule import Switching
from gridahead.optim.solvers.ga.cap_encoding import Picks, encode_caps
from gridahead.optim.solvers.ga.chromosome import Chromosome
from gridahead.optim.solvers.ga.encoding import encode, founding_switchings
from gridahead.optim.solvers.ga.evolution import NOTABLE_GAIN, evolve
from gridahead.optim.solvers.ga.layout import GENERATOR, SHED, Breeding, Model, Population, Work, new_work
from gridahead.optim.solvers.ga.levelling import levelled
from gridahead.optim.solvers.ga.piece_search import Trial, promising_picks

ISLANDS = 2
SEARCH_PIECES, FINAL_PIECES = 4, 48
SEARCH_RESOLUTION, FINAL_RESOLUTION = 3e-2, 1e-5
SMALL_PROBLEM = 3000  # steps × tickets; below it children are so cheap that an island waits longer for a gain
QUENCH_LENGTH = 10.0
FINISHING_SHARE = 0.1  # of a time limit
SHARING_SECONDS = 10.0


def solve(problem: Problem, options: SolveOptions) -> Solution:
    if problem.is_plain:
        return _solve_plain(problem, options)
    from gridahead.optim.solvers.ga.shared.search import solve_shared

    return solve_shared(problem, options, _solve_plain)


def _solve_plain(problem: Problem, options: SolveOptions) -> Solution:
    load_compiled_search()
    began = time.perf_counter()
    stop = np.zeros(1, np.int64)
    alarm = threading.Timer((options.time_limit_seconds or 0) * (1 - FINISHING_SHARE), stop.fill, [1])
    if options.time_limit_seconds is not None:
        alarm.start()
    brief = replace(options.ga, population=1, patience=1, restarts=0, walk_length=options.ga.walk_length / 2)
    switchings = founding_switchings(problem, options.earlier or problem.baseline_switching())
    found: list[tuple[Solution, float]] = []

    def attempt(picks: Picks, settings: GaSettings = brief) -> Trial:
        if stop[0] and found:
            return Trial(np.inf, np.full(problem.steps, np.inf))
        found.append(_solve_within(problem, replace(options, ga=settings), switchings, picks, stop))
        return Trial(found[-1][1], found[-1][0].schedule.grid_kw)

    try:
        for picks in promising_picks(problem, attempt):
            attempt(picks, options.ga)
    finally:
        stop.fill(1)  # an interrupt must not leave an island running
        alarm.cancel()
    best, _ = min(reversed(found), key=lambda each: each[1])
    if _sharing_matters(problem):
        from gridahead.optim.solvers.exact.fixed_switching import with_best_powers

        seconds = FINISHING_SHARE * options.time_limit_seconds if options.time_limit_seconds else SHARING_SECONDS
        best = replace(best, schedule=with_best_powers(problem, best.schedule, seconds))
    return replace(best, seconds=time.perf_counter() - began)


def _sharing_matters(problem: Problem) -> bool:
    """The search shares a billing interval's allowance evenly, which is best only where its steps are alike."""
    differs = (np.diff(problem.import_price) != 0) | (problem.export_price > problem.import_price)[1:]
    return bool(problem.stores or problem.units) and any(
        (differs & (np.diff(charge.interval) == 0) & (charge.interval[1:] >= 0)).any()
        for charge in problem.demand_charges
    )


def _solve_within(
    problem: Problem, options: SolveOptions, switchings: list[Switching], picks: Picks, stop: Array
) -> tuple[Solution, float]:
    """The best schedule that keeps to these pieces of the demand charges, and its cost over the scenarios."""
    chromosome, caps = Chromosome.of(problem, options.earlier), encode_caps(problem, picks)
    model = encode(problem, chromosome, SEARCH_PIECES, caps)
    seeds = np.random.SeedSequence(abs(options.seed)).generate_state(ISLANDS + 1).tolist()
    works = [new_work(model, seed) for seed in seeds[:ISLANDS]]
    founders = _founders(problem, model, [chromosome.bits(each) for each in switchings])
    # Off the grid, two runs now and then agree on the same wrong commitment of the generators.
    is_rugged = len(problem.units) > 1 and not problem.grid_up.any()
    settings = replace(options.ga, temperature=options.ga.temperature * (1 + is_rugged))
    if model.rows["tickets"][model.rows["kind"] > SHED].any():  # switches, which have far more choices than loads
        settings = replace(
            settings, population=settings.population + (settings.population > 1), walk_length=2 * settings.walk_length
        )
    finalists = _search(model, works, founders, settings, stop, ISLANDS + is_rugged)
    finalists = _seeing_the_end(model, works, finalists, replace(settings, temperature=options.ga.temperature), stop)
    fine_model = encode(problem, chromosome, FINAL_PIECES, caps) if problem.units else model
    winner, cap_kw = _finish(fine_model, finalists, seeds[ISLANDS], stop)
    store_kw = [store.power_kw(np.diff(winner.energy_kwh[0, 0]) / problem.step_hours) for store in problem.stores]
    schedule = levelled(problem, dispatch(problem, chromosome.switching(winner.bits[0]), store_kw, cap_kw))
    offset = caps.constant + sum(shed.penalty for shed in problem.sheds)  # the search counts a running load as a gain
    cost = float(winner.cost[0]) + offset
    if picks and len(model.outlook) == 1:  # the search's own figure may hide a step's edge that is just passed
        cost = max(cost, Operation(problem, schedule).cost.total)
    return Solution(schedule, 0.0, _convergence(works, offset)), cost


def _founders(problem: Problem, model: Model, bits: list[Array]) -> Population:
    shape = len(bits), len(model.outlook)
    start_kwh = sum(store.soc_initial * store.capacity_kwh for store in problem.stores)
    energy_kwh, caps_kw = np.full((*shape, problem.steps + 1), float(start_kwh)), model.peaks["so_far_kw"]
    return Population(np.full(len(bits), np.inf), np.array(bits), energy_kwh, np.tile(caps_kw, (*shape, 1)))


def _breeding(model: Model, settings: GaSettings) -> Breeding:
    tickets, steps = model.rows["tickets"], len(model.steps)
    movable, days = int(np.count_nonzero(tickets)), max(steps * float(model.plant["step_hours"][0]) / 24, 1)
    patience = round(settings.patience * float(np.clip(np.sqrt(SMALL_PROBLEM / max(steps * tickets.sum(), 1)), 1, 3)))
    # Start costs and minimum times wall a generator's choices in, so its walks must be hotter than a load's.
    heat = 1 + 2.5 * float(tickets[model.rows["kind"] == GENERATOR].sum() / max(tickets.sum(), 1))
    return Breeding(
        moves_per_ticket=float(settings.walk_length),
        temperature=heat * settings.temperature * float(model.plant["money_scale"][0]) / max(movable, 10 * days),
        crossover_rate=float(settings.crossover_rate),
        response_rate=float(settings.response_rate),
        compound_rate=float(settings.compound_rate),
        patience=patience,
        max_children=20 * patience if movable else 0,
        seeded=1,
        resolution=SEARCH_RESOLUTION,
    )


def _search(
    model: Model, works: list[Work], founders: Population, settings: GaSettings, stop: Array, votes: int = ISLANDS
) -> Population:
    """Evolve both islands again and again until so many runs agree on the best cost, and return the best members."""
    breeding, money = _breeding(model, settings), float(model.plant["money_scale"][0])
    population, restarts = settings.population if breeding.max_children else 1, settings.restarts
    if model.plant["span_steps"][0] < len(model.steps):
        # A walk keeps the best of each span apart, so one line gains on all days at once, and a fresh one adds little.
        population, restarts = min(population, 2), 0
        breeding = breeding._replace(max_children=min(breeding.max_children, settings.patience + 1))
    elite, seen = _members(founders, []), list[float]()
    with _threads() as threads:
        for _ in range(restarts + 1):
            islands = [_members(founders, [island % len(founders.cost)] * population) for island in range(len(works))]
            try:
                list(threads.map(lambda work, island: evolve(model, work, island, breeding, stop), works, islands))
            except KeyboardInterrupt:
                stop.fill(1)
                raise
            elite = _fittest([elite, *islands], settings.population, NOTABLE_GAIN * money)
            seen += [island.cost.min() for island in islands]
            if stop[0] or sum(best < elite.cost[0] + 5 * NOTABLE_GAIN * money for best in seen) >= votes:
                break
    return elite


def _seeing_the_end(
    model: Model, works: list[Work], finalists: Population, settings: GaSettings, stop: Array
) -> Population:
    """An early span gains nothing by energy that the last one lacks, so a battery left short gets whole walks."""
    plant, steps = model.plant.copy(), len(model.steps)
    missing_kwh = plant["final_kwh"][0] - finalists.energy_kwh[0, 0, -1]
    if stop[0] or plant["span_steps"][0] == steps or missing_kwh <= 1e-6 * plant["capacity_kwh"][0]:
        return finalists
    plant["span_steps"] = steps
    brief = replace(settings, population=1, patience=1, restarts=0)
    return _search(model._replace(plant=plant), works, _members(finalists, [0]), brief, stop)


def _finish(model: Model, finalists: Population, seed: int, stop: Array) -> tuple[Population, Array]:
    """Polish the finalists with finer fuel curves and battery powers; return the best, and its cap in each step.

    The best is also quenched, since no walk gets cold enough to feel the preference for usual starts and few switches.
    """
    money = float(model.plant["money_scale"][0])
    polishing = Breeding(0.0, 0.0, 0.0, 0.0, 0.0, 1, 0, 0, SEARCH_RESOLUTION if stop[0] else FINAL_RESOLUTION)
    quenching = polishing._replace(moves_per_ticket=QUENCH_LENGTH, temperature=1e-12 * money, response_rate=0.1)
    tasks = [(0, quenching), (0, polishing)] if model.rows["tickets"].any() and not stop[0] else [(0, polishing)]
    if len(finalists.cost) > 1 and finalists.cost[1] <= finalists.cost[0] + 1e-3 * money and not stop[0]:
        tasks.append((1, polishing))

    def finished(task: tuple[int, Breeding]) -> tuple[Population, Array]:
        finalist, work = _members(finalists, [task[0]]), new_work(model, seed)
        finalist.cost.fill(np.inf)
        evolve(model, work, finalist, task[1], stop)
        return finalist, work.course["cap_kw"][0]

    with _threads() as threads:
        results = list(threads.map(finished, tasks))
    least = min(finalist.cost[0] for finalist, _ in results)
    return next(result for result in results if result[0].cost[0] <= least + NOTABLE_GAIN * money / 4)


def _threads() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(min(ISLANDS, numba.config.NUMBA_NUM_THREADS))


def _members(population: Population, members: list[int]) -> Population:
    return Population(*(np.ascontiguousarray(part[members]) for part in population))


def _fittest(populations: list[Population], count: int, distinct_by: float) -> Population:
    everyone = Population(*(np.concatenate(parts) for parts in zip(*populations, strict=True)))
    chosen: list[int] = []
    for member in np.argsort(everyone.cost, kind="stable").tolist():
        if not chosen or everyone.cost[chosen[-1]] + distinct_by < everyone.cost[member] < np.inf:
            chosen.append(member)
    return _members(everyone, chosen[:count])


def _convergence(works: list[Work], offset: float) -> list[tuple[int, float]]:
    gains = np.sort(np.concatenate([work.history[: work.state["history_length"][0]] for work in works]), order="scored")
    scored = [*(ISLANDS * gains["scored"]).tolist(), int(sum(work.state["scored"][0] for work in works))]
    costs = list(accumulate((gains["cost"] + offset).tolist(), min))
    return list(zip(accumulate(scored, max), [*costs, costs[-1]], strict=True))


class _CompilationNotice(event.Listener):  # type: ignore[misc]
    said = False

    def on_start(self, _: Any) -> None:
        if not self.said:
            self.said = True
            log.info("Compiling the scheduler. This happens once, and takes half a minute.")

    def on_end(self, _: Any) -> None:
        return


@cache
def load_compiled_search() -> Callable[..., Any]:
    """Load the search from numba's cache, or compile it."""
    problem = Problem.idle()
    chromosome = Chromosome.of(problem, None)
    model = encode(problem, chromosome, 1, encode_caps(problem, ()))
    founder = _founders(problem, model, [chromosome.bits(problem.baseline_switching())])
    collects_garbage = gc.isenabled()
    gc.disable()  # the compiler makes millions of objects, and each collection visits them all
    try:
        # numba looks for SciPy's BLAS, which no kernel uses.
        with event.install_listener("numba:compile", _CompilationNotice()), hiding("scipy.linalg"):
            _finish(model, founder, 0, np.zeros(1, np.int64))
    finally:
        if collects_garbage:
            gc.enable()
    return evolve
