"""The genetic algorithm for a site with several stores, limits on its battery, or events.

Passes over one store at a time stall where the stores share a peak or a limit. So a warm-started linear programme finds
all their paths at once, and a chromosome holds the choices that it cannot make.
"""

import math
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gridahead.optim.assets.store import Duty
from gridahead.optim.assets.wear import ThroughputWear
from gridahead.optim.checker import broken_rules
from gridahead.optim.dispatch import dispatch
from gridahead.optim.operation import Operation
from gridahead.optim.options import Solution, SolveOptions, Solver
from gridahead.optim.problem import Problem
from gridahead.optim.schedule import Schedule
from gridahead.optim.solvers.exact.detail import Detail
from gridahead.optim.solvers.exact.formulation import Formulation
from gridahead.optim.solvers.exact.solver import solve as solve_exactly
from gridahead.optim.solvers.ga.shared.cycling import best_runs
from gridahead.optim.solvers.ga.shared.decoding import Decoder, Member
from gridahead.optim.solvers.ga.shared.genes import EVERY_STEP, OPEN, Bits

DETAIL = Detail(pieces=1, layers=8, tangents=8)
CLOSE_ENOUGH = 2e-4  # of the cost, above the relaxation's
EFFORT_PER_DAY = 1.2e7
POPULATION, PATIENCE, SPARE_SOLVES = 4, 40, 12
SHORTEST_STRETCH_HOURS, LONGEST_STRETCH_HOURS = 2, 14
RESCUE_SECONDS = 2.0
CYCLING_RATE, CYCLING_EFFORT, PRICE_NOISES = 0.5, 2000, (0.002, 0.01, 0.04)


def solve_shared(problem: Problem, options: SolveOptions, solve_plain: Solver) -> Solution:
    """`solve_plain` is the compiled search, which proposes how to switch the loads and generators."""
    began = time.monotonic()
    deadline = began + (options.time_limit_seconds or math.inf)
    search = _Search(problem, options, deadline, solve_plain)
    search.run()
    schedules = [search.formulation.schedule(member.values) for member in search.members]
    if schedules and any(not isinstance(each.wear, ThroughputWear) for each in problem.batteries):
        schedules.append(search.one_store_again(schedules[0]))
    if search.may_lack_needlessly and (seconds := min(RESCUE_SECONDS, deadline - time.monotonic())) > 0:
        schedules.append(solve_exactly(problem, SolveOptions("exact", time_limit_seconds=seconds)).schedule)
    valid = [each for each in schedules if not broken_rules(problem, each)]
    warnings = () if valid else ("The search found no schedule in time, so the stores are left idle.",)
    valid = valid or [dispatch(problem, problem.baseline_switching())]
    best = min(valid, key=lambda each: round(Operation(problem, each).cost.total / problem.money_scale, 7))
    return Solution(best, time.monotonic() - began, search.convergence, warnings=warnings)


class _Search:
    def __init__(self, problem: Problem, options: SolveOptions, deadline: float, solve_plain: Solver) -> None:
        self._problem, self._options, self._deadline, self._solve_plain = problem, options, deadline, solve_plain
        self.formulation = Formulation(problem, DETAIL)
        self._random = np.random.default_rng(abs(options.seed))
        self._decoder = Decoder(self.formulation, self._random, deadline)
        self._genes = self._decoder.genes
        self._cycling = [each for each in problem.stores if each.min_charge_kw and each.duty.draw_kw.any()]
        self._prices = np.zeros(problem.steps)
        self.may_lack_needlessly = False
        """Whether the best member lacks energy that the relaxation does not. Branch and bound then settles it."""
        self.members: list[Member] = []
        """The cheapest first."""
        self.convergence: list[tuple[int, float]] = []
        # Only the compiled search weighs scenarios and an earlier plan, so its switching then stands.
        self._keeps_switching = options.earlier is not None or bool(
            problem.scenarios and len(problem.scenarios.searched)
        )

    def run(self) -> None:
        decoder, problem = self._decoder, self._problem
        if (relaxed := decoder.relaxed(self._genes.all_open())) is None:
            return
        self._prices, least_lacking = decoder.prices(), decoder.lacking(relaxed)
        decoder.shun_shortfalls(relaxed)
        most_effort = decoder.effort + EFFORT_PER_DAY * min(max(problem.steps * problem.step_hours / 24, 1), 2)
        for founder in self._founders(relaxed):
            self._admit(decoder.decoded(self._with_cycles(founder, 0.0)) or decoder.decoded(founder))
        if self._keeps_switching and self.members:
            relaxed = decoder.relaxed(self._with_switches_of(self._genes.all_open(), self.members[0])) or relaxed
        barren, enough = 0, relaxed.cost + CLOSE_ENOUGH * abs(relaxed.cost) + 1e-9 * problem.money_scale
        while self.members and self.members[0].cost > enough and barren < PATIENCE:
            if decoder.effort > most_effort or time.monotonic() >= self._deadline:
                break
            parent = self.members[min(self._random.integers(len(self.members), size=2))]
            child = decoder.decoded(self._child_of(parent), parent.cost - 1e-9 * problem.money_scale, SPARE_SOLVES)
            barren = 0 if self._admit(child) else barren + 1
        avoidable = decoder.lacking(self.members[0]) - least_lacking if self.members else math.inf
        self.may_lack_needlessly = avoidable > 1e-4 * problem.money_scale
        self.convergence += [(decoder.solved, member.cost) for member in self.members[:1]]

    def _founders(self, relaxed: Member) -> Iterator[Bits]:
        genes = self._genes
        if not genes.switches.stop:
            yield genes.all_open()
            return
        proposed = self.one_store_again(self.formulation.schedule(relaxed.values))
        yield genes.with_switching(genes.all_open(), proposed.switching)
        if not self.members:
            yield genes.with_switching(genes.all_open(), self._problem.baseline_switching())
        elif not self._keeps_switching:
            proposed = self.one_store_again(self.formulation.schedule(self.members[0].values))
            yield genes.with_switching(genes.all_open(), proposed.switching)

    def _child_of(self, parent: Member) -> Bits:
        """Genes are opened where the parent and a mate disagree, or in a stretch of time. Decoding sets them anew."""
        genes, random, problem = self._genes, self._random, self._problem
        bits, mate = genes.completed(parent.leanings), self.members[random.integers(len(self.members))]
        if mate is not parent and random.random() < self._options.ga.crossover_rate / 2:
            opened = bits != genes.completed(mate.leanings)
        else:
            opened = np.zeros(len(bits), bool)
        # A gene that had to be decided is where something was lost, so a stretch lies round one of those.
        sore = genes.steps[(parent.decided != OPEN) & (genes.steps != EVERY_STEP)]
        for middle in (random.choice(sore) if len(sore) else 0, random.integers(problem.steps)):
            hours = random.uniform(SHORTEST_STRETCH_HOURS, LONGEST_STRETCH_HOURS)
            opened |= np.abs(genes.steps - middle) <= hours / problem.step_hours / 2
        opened |= (genes.steps == EVERY_STEP) & (random.random(len(bits)) < 0.5)
        bits[opened] = OPEN
        if self._cycling and random.random() < CYCLING_RATE:
            bits = self._with_cycles(genes.all_open(), random.choice(PRICE_NOISES))
        return self._with_switches_of(bits, parent) if self._keeps_switching else bits

    def _with_cycles(self, bits: Bits, noise: float) -> Bits:
        """Each heater at its best for the relaxation's prices, which are shaken by this share of a typical one."""
        problem, runs = self._problem, {}
        for store in self._cycling:
            price = self._prices + self._random.normal(0, noise * problem.price_scale, problem.steps)
            runs[store.name] = best_runs(store, price, problem.shortfall_price, problem.step_hours)
            self._decoder.effort += CYCLING_EFFORT * problem.steps
        return self._genes.with_runs(bits, runs)

    def _with_switches_of(self, bits: Bits, member: Member) -> Bits:
        bits[self._genes.switches] = member.decided[self._genes.switches]
        return bits

    def _admit(self, member: Member | None) -> bool:
        """Says whether it is the best so far."""
        if member is None or any(math.isclose(member.cost, other.cost, rel_tol=1e-8) for other in self.members):
            return False
        self.members = sorted([*self.members, member], key=lambda each: each.cost)[:POPULATION]
        if is_best := self.members[0] is member:
            self.convergence.append((self._decoder.solved, member.cost))
        return is_best

    def one_store_again(self, known: Schedule) -> Schedule:
        """The compiled search's switching and path for the largest battery, with the other stores' powers as load.

        It knows that battery's wear exactly, but none of its further limits, so the schedule may break one.
        """
        problem = self._problem
        own = sorted(problem.batteries, key=lambda each: each.capacity_kwh)[-1:]
        others_kw = known.stores_kw - sum(each.drawn_kw(known) for each in own)
        free = {"inverter_kw": None, "grid_charging": True, "grid_export": True, "standing_loss_per_day": 0.0}
        rewards = [each for each in problem.events if each.relief_kwh(known.grid_kw) > 0]
        scenarios = problem.scenarios
        plain = replace(
            problem,
            load_kw=np.maximum(problem.load_kw + others_kw, 0),
            wind_kw=problem.wind_kw + np.maximum(-problem.load_kw - others_kw, 0),
            import_price=problem.import_price + replace(problem, events=tuple(rewards)).reward_price,
            stores=tuple(replace(each, **free, duty=Duty.none(problem.steps)) for each in own),  # type: ignore[arg-type]
            events=(),
            scenarios=scenarios and replace(scenarios, load_kw=np.maximum(scenarios.load_kw + others_kw, 0)),
        )
        seconds = max(self._deadline - time.monotonic(), 1e-3) / 4 if self._options.time_limit_seconds else None
        found = self._solve_plain(plain, replace(self._options, time_limit_seconds=seconds)).schedule
        return replace(found, store_kw=known.store_kw | found.store_kw)
