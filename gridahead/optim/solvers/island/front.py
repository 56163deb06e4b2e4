"""Each solver's dispatch of every hour, at weights that run from cost alone to loss alone."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gridahead.common.arrays import Floats
from gridahead.common.logs import log
from gridahead.optim.options import SolveOptions
from gridahead.optim.solvers.catalogue import solver_module
from gridahead.optim.solvers.island.system import Hour, WeightedHour, best_shares
from gridahead.optim.solvers.published.search import Search
from gridahead.optim.solvers.settings import Entrant

DISPATCHERS = ("exact", "mvo", "mvo-enhanced", "pso", "hummingbird")
HOURLY_SETTINGS = {"population": 20, "iterations": 100}  # the same for all; an hour has only a few variables
TIE_BREAK = 1e-6  # of the other objective, so that the ends of the front waste neither


@dataclass(frozen=True)
class Point:
    """One dispatch of all the hours."""

    label: str
    loss_weight: float
    power_kw: Floats  # [hour, unit]
    cost: float
    loss_kwh: float
    objective: float  # 1 is the whole range of the exact front


def trace_fronts(hours: Sequence[Hour], field: Sequence[Entrant], loss_weights: Sequence[float]) -> list[Point]:
    """Cost and loss are each divided by their range along the exact front, so that a weight of 0.5 is a balance."""
    exact, system = Entrant("exact", SolveOptions("exact")), hours[0].system
    most_kw = np.array([hour.fullest_kw for hour in hours])
    sizes = (float(system.cost(most_kw).sum()) or 1.0, float(system.loss_kw(most_kw).sum()) or 1.0)
    cheapest, leanest = (_point(hours, exact, weight, sizes) for weight in (0.0, 1.0))
    ranges = (
        max(leanest.cost - cheapest.cost, 1e-4 * sizes[0]),
        max(cheapest.loss_kwh - leanest.loss_kwh, 1e-4 * sizes[1]),
    )
    points = []
    for place, entrant in enumerate(field, 1):
        log.info(f"Running {entrant.label} ({place} of {len(field)}).")
        points += [_point(hours, entrant, weight, ranges) for weight in loss_weights]
    return points


def _point(hours: Sequence[Hour], entrant: Entrant, loss_weight: float, ranges: tuple[float, float]) -> Point:
    weights = max(1 - loss_weight, TIE_BREAK) / ranges[0], max(loss_weight, TIE_BREAK) / ranges[1]
    seeds = np.random.SeedSequence(entrant.options.seed).generate_state(len(hours)).tolist()
    power_kw = np.array(
        [
            _dispatch(WeightedHour(hour, *weights), replace(entrant.options, seed=seed))
            for hour, seed in zip(hours, seeds, strict=True)
        ]
    )
    cost, loss_kwh = float(hours[0].system.cost(power_kw).sum()), float(hours[0].system.loss_kw(power_kw).sum())
    return Point(entrant.label, loss_weight, power_kw, cost, loss_kwh, weights[0] * cost + weights[1] * loss_kwh)


def _dispatch(space: WeightedHour, options: SolveOptions) -> Floats:
    if not space.hour.has_choice:
        return space.hour.fullest_kw * (space.hour.demand_kw > 0)
    if options.solver == "exact":
        shares = best_shares(space)
    else:
        module, search = solver_module(options.solver), Search(space, options)
        module.run(search, module.Settings.model_validate({**HOURLY_SETTINGS, **options.settings}))
        shares = search.best
    return np.asarray(space.hour.balanced_kw(shares[None])[0])
