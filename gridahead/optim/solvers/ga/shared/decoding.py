"""From a chromosome with open genes to a valid schedule: solve the programme, decide what is in doubt, repeat."""

import math
from typing import NamedTuple

import numpy as np

from gridahead.common.arrays import Floats, Ints
from gridahead.optim.solvers.exact.formulation import Formulation
from gridahead.optim.solvers.exact.programme import NONE, Relaxation
from gridahead.optim.solvers.ga.shared.genes import DECIDED, Bits, Genes

ONE_BY_ONE = 6  # with more genes in doubt, half of them are decided at once
MANY_DOUBTS = 12
TOO_DEAR = 2e-3  # of the money that changes hands: genes that cost this much together are looked at in fewer
RELUCTANCE = 2e-5  # of a typical price: among equal schedules, the stores rest, and charge early
SHUNNED = 300  # times the usual price of missing energy
SETUP_ITERATIONS = 12  # about what a solve costs before its first iteration


class Member(NamedTuple):
    cost: float
    decided: Bits  # the genes that had to be decided
    leanings: Floats
    values: Floats


class Decoder:
    def __init__(self, formulation: Formulation, random: np.random.Generator, deadline: float) -> None:
        self.genes, self.random, self._deadline = Genes(formulation), random, deadline
        self._relaxation, self._too_dear = Relaxation(formulation.programme), TOO_DEAR * formulation.problem.money_scale
        self._relaxation.add_costs(_preferences(formulation))
        self._programme = programme = formulation.programme
        self._size = programme.row_count + programme.column_count
        self._balance, self._step_hours = formulation.balance, formulation.problem.step_hours
        columns = np.concatenate([formulation.unserved, *programme.shortfalls])
        self._lack_prices = np.zeros(programme.column_count)
        self._lack_prices[columns] = programme.column_table()[2, columns]
        self.solved = 0
        self.effort = 0.0
        """Grows about in step with the time taken, but is the same on every run."""

    def relaxed(self, bits: Bits) -> Member | None:
        """None if these genes allow no schedule, or the time is up."""
        self._relaxation.hold(self.genes.settings(bits))
        outcome = self._relaxation.solve(self._deadline)
        self.solved += 1
        self.effort += (self._size + 500) * (SETUP_ITERATIONS + max(self._relaxation.iterations, 0) / 2)
        if outcome.values is None:
            return None
        return Member(outcome.bound, bits, self.genes.leanings(outcome.values), outcome.values)

    def prices(self) -> Floats:
        """What one more kWh of load costs in each step, at the last solve."""
        return self._relaxation.marginal_costs(self._balance) / self._step_hours

    def shun_shortfalls(self, relaxed: Member) -> None:
        """A sliver of missing energy may cost less than a step at the minimum power. What can be met, is."""
        if self._programme.minimums and self.lacking(relaxed) < DECIDED:
            self._relaxation.add_costs(SHUNNED * self._lack_prices)

    def lacking(self, member: Member) -> float:
        """What its unserved load and its stores' missing energy cost."""
        return float(self._lack_prices @ member.values)

    def decoded(self, bits: Bits, to_beat: float = math.inf, spare_solves: int = 0) -> Member | None:
        """The cheapest member under `to_beat` that keeps `bits`. It goes back on its choices for `spare_solves`."""
        best, untried, last_solve = None, [self.relaxed(bits)], None
        while untried and (last_solve is None or self.solved < last_solve):
            member = untried.pop()
            if member and member.cost < to_beat:
                if len(doubts := self.genes.in_doubt(member.decided, member.leanings)):
                    untried += self._successors(member, doubts)
                    continue
                best, to_beat = member, member.cost
            if last_solve is None and (math.isfinite(to_beat) or len(untried) > 200):
                last_solve = self.solved + spare_solves
            if math.isfinite(to_beat) and self.random.random() < 0.3:
                untried.sort(key=lambda each: -each.cost if each else -math.inf)
        return best

    def _committed(self, member: Member) -> Member | None:
        """With every gene decided at once, if that costs little. In a fleet, a doubt decided alone raises another."""
        for least in (DECIDED, 0.5):
            bits = np.where(np.isnan(member.leanings), member.decided, member.leanings > least).astype(np.int8)
            if (committed := self.relaxed(bits)) and committed.cost < member.cost + self._too_dear / 10:
                return committed
        return None

    def _successors(self, member: Member, doubts: Ints) -> list[Member | None]:
        """With some of the doubts decided, the most promising last."""
        leanings, wholes = member.leanings[doubts], self.genes.wholes
        if len(weighty := doubts[(doubts >= wholes.start) & (doubts < wholes.stop)]):
            doubts = weighty[:1]
        elif len(doubts) > MANY_DOUBTS and (committed := self._committed(member)):
            return [committed]
        else:
            doubts = doubts[np.argsort(-leanings - self.random.uniform(0, 0.5, len(doubts)))]
        count = len(doubts) // 2 if len(doubts) > ONE_BY_ONE else 1
        while count > 1:
            bits = member.decided.copy()
            bits[doubts[:count]] = member.leanings[doubts[:count]] > 0.3
            if (rounded := self.relaxed(bits)) and rounded.cost < member.cost + self._too_dear:
                return [rounded]
            count //= 4
        both = []
        for side in (0, 1):
            bits = member.decided.copy()
            bits[doubts[0]] = side
            both.append(self.relaxed(bits))
        return sorted(both, key=lambda each: -each.cost if each else -math.inf)


def _preferences(formulation: Formulation) -> Floats:
    problem, costs = formulation.problem, np.zeros(formulation.programme.column_count + 1)
    small = RELUCTANCE * problem.price_scale * problem.step_hours
    lateness = np.linspace(0, 1, problem.steps)
    for each in formulation.stores:
        costs[each.charge] = small * (1 + lateness)
        costs[each.discharge] = small * (1 + lateness)
    costs[formulation.curtailed] = small / 2
    costs[formulation.unserved] = 5 * small * (1 - lateness)  # a shortage may yet turn out shorter
    return costs[:NONE]
