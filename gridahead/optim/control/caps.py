"""The rule's import cap for each demand charge.

Too low a cap empties the battery before the peak is over, and too high a one is paid for all month.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from gridahead.common.arrays import Floats
from gridahead.optim.control.value_function import Market
from gridahead.optim.problem import Problem
from gridahead.tariffs.demand import DemandCharge

TRIALS = 9
USUAL_EXCESS = 0.1  # of a cap: a step or a further charge within this reach counts in the price of passing it


class Cap(NamedTuple):
    charge: DemandCharge
    kw: float
    cost: float

    @classmethod
    def at(cls, charge: DemandCharge, peak_kw: float) -> "Cap":
        """The highest cap that costs no more than a peak of `peak_kw` on each day."""
        grid_kw = np.full(len(charge.interval), peak_kw)
        return cls(charge, float(charge.caps_kw(grid_kw).min()), _cost(charge, peak_kw))


def best_caps(
    problem: Problem, planned_kw: Floats, most_kw: float, running_cost: Callable[[Sequence[Cap]], float]
) -> list[Cap]:
    """From the planned peaks, narrow down each cap of the present billing period in turn."""
    caps = [Cap.at(each, each.highest_kw(planned_kw)) for each in problem.demand_charges if each.is_billed]
    today = problem.times[0].date()
    brackets_kw = {
        at: (Cap.at(charge, 0.0).kw, max(most_kw, charge.highest_kw(planned_kw)))
        for at, (charge, _, _) in enumerate(caps)
        if charge.period is None or charge.period.first_day <= today
    }
    # Caps share the battery, so several need a first look at each other before any range is narrowed.
    for narrows in [False] * (len(brackets_kw) > 1) + [True, True]:
        for at, (low_kw, high_kw) in brackets_kw.items():
            if high_kw > low_kw:
                trials_kw = np.linspace(low_kw, high_kw, TRIALS)
                trials = [Cap.at(caps[at].charge, trial_kw) for trial_kw in trials_kw]
                costs = [trial.cost + running_cost([*caps[:at], trial, *caps[at + 1 :]]) for trial in trials]
                best = int(np.argmin(costs))
                caps[at] = trials[best]
                if narrows:
                    brackets_kw[at] = trials_kw[max(best - 1, 0)], trials_kw[min(best + 1, TRIALS - 1)]
    return caps


def under_caps(problem: Problem, market: Market, caps: Sequence[Cap]) -> Market:
    """Each step gets the lowest of its caps, and what a kW beyond that costs under all of its charges."""
    cap_kw, price_per_kw = market.max_import_kw.copy(), np.zeros(len(market.cap_kw))
    billed = [np.flatnonzero((cap.charge.interval >= 0) & problem.grid_up) for cap in caps]
    for cap, steps in zip(caps, billed, strict=True):
        cap_kw[steps] = np.minimum(cap_kw[steps], cap.kw)
    for cap, steps in zip(caps, billed, strict=True):
        for level_kw in np.unique(cap_kw[steps]).tolist():
            excess_kw = USUAL_EXCESS * max(level_kw, problem.power_scale_kw)
            rise = max(_cost(cap.charge, level_kw + excess_kw) - cap.cost, 0.0)
            price_per_kw[steps[cap_kw[steps] == level_kw]] += rise / excess_kw
    return market._replace(cap_kw=cap_kw, peak_price_per_kw=price_per_kw)


def _cost(charge: DemandCharge, peak_kw: float) -> float:
    return charge.cost(np.where(charge.interval >= 0, peak_kw, 0.0))
