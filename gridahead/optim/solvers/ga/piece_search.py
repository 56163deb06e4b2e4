"""Which step or falling tier each demand charge should end in. Within one piece of each, the cost is convex."""

from collections.abc import Callable, Iterator
from itertools import permutations
from typing import NamedTuple

import numpy as np

from gridahead.common.arrays import Floats
from gridahead.optim.problem import Problem
from gridahead.optim.solvers.ga.cap_encoding import Picks, charge_curves
from gridahead.optim.solvers.peak_terms import is_convex, piece_holding
from gridahead.tariffs.demand import EDGE_KW

CLOSE = 0.01  # of the money that changes hands: a rough search cannot tell such costs apart
MOST_FINALISTS = 3


class Trial(NamedTuple):
    """The outcome of a rough search that was held to some pieces."""

    cost: float
    grid_kw: Floats


def promising_picks(problem: Problem, attempt: Callable[[Picks], Trial]) -> list[Picks]:
    """From the pieces that hold the unscheduled load, change one charge's, two or all while that gains."""
    bent = [(charge, pieces) for charge, pieces in charge_curves(problem) if not is_convex(pieces)]
    if not bent:
        return [()]
    trials: dict[Picks, Trial] = {}

    def billed_kw(grid_kw: Floats) -> list[float]:
        return [charge.after(grid_kw).so_far_kw for charge, _ in bent]

    def reached(grid_kw: Floats) -> Picks:
        return tuple(piece_holding(pieces, kw) for (_, pieces), kw in zip(bent, billed_kw(grid_kw), strict=True))

    def is_kept_to(picks: Picks) -> bool:
        if picks not in trials:
            trials[picks] = attempt(picks)
        return bool(np.less_equal(reached(trials[picks].grid_kw), picks).all())

    def walks(start: Picks) -> Iterator[list[Picks]]:
        """Down as far as can be kept to, since a generator's start may pay only for several steps; up if that helps."""
        rises = []
        for at, ((_, pieces), kw) in enumerate(zip(bent, billed_kw(trials[start].grid_kw), strict=True)):
            own, higher = pieces[start[at]], pieces[start[at] + 1 :]
            gains = kw > own.high_kw - 100 * EDGE_KW or any(each.price_per_kw < own.price_per_kw for each in higher)
            rises.append(int(gains and bool(higher)))
            yield [(*start[:at], lower, *start[at + 1 :]) for lower in reversed(range(start[at]))]
            yield [(*start[:at], start[at] + 1, *start[at + 1 :])] * rises[-1]
        for down, up in permutations(range(len(bent)), 2):  # load that leaves one charge's hours enters another's
            if start[down] and rises[up]:
                yield [tuple(pick - (at == down) + (at == up) for at, pick in enumerate(start))]
        yield [tuple(max(pick - 1, 0) for pick in start)]
        yield [tuple(pick + rise for pick, rise in zip(start, rises, strict=True))]

    best = reached(problem.demand_kw(problem.baseline_switching().loads_on) - problem.renewable_kw)
    is_kept_to(best)
    while True:
        for walk in walks(around := best):
            all(is_kept_to(picks) for picks in walk)
        if (best := min(trials, key=lambda picks: trials[picks].cost)) == around:
            break

    def hope(picks: Picks) -> float:
        """A thorough search may keep to pieces that a rough one just passed."""
        edges_kw = [pieces[pick].high_kw for (_, pieces), pick in zip(bent, picks, strict=True)]
        is_near = np.less_equal(billed_kw(trials[picks].grid_kw), np.multiply(edges_kw, 1.03)).all()
        is_lower = picks != best and np.less_equal(picks, best).all()
        return trials[best].cost if is_lower and is_near and not is_kept_to(picks) else trials[picks].cost

    close = [picks for picks in trials if hope(picks) <= trials[best].cost + CLOSE * problem.money_scale]
    return sorted(close, key=lambda picks: trials[picks].cost)[:MOST_FINALISTS]
