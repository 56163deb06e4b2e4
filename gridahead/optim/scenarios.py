"""Planning for what is not known: the day's errors, and the month's later peaks."""

from dataclasses import dataclass

import numpy as np

from gridahead.common.arrays import Floats
from gridahead.optim.problem import Problem, Scenarios


@dataclass(frozen=True)
class PlanningSettings:
    rule_scenarios: int = 120
    """Paths that the battery's rule is fitted to."""
    search_scenarios: int = 4
    """Of those, the ones over which the loads and generators are chosen, beside the median forecast."""
    risk_weight: float = 0.0
    """The share of the search's objective that is the mean of its worst fifth."""
    spread: float = 1.0
    """Scales every path's distance from the median."""
    days_beyond: int = 2
    """For how many days past the horizon stored energy is valued."""
    outage_margin: float = 0.15
    """The rule keeps a reserve for this much more load than the paths have in an outage."""
    peak_doubt: float = 0.25
    """The accepted chance that no later day of the month reaches a peak that today's plan lets pass."""


def scenarios_of(problem: Problem, paths_kw: dict[str, Floats], settings: PlanningSettings) -> Scenarios:
    """`paths_kw` has a row for each path of load and, where the site has them, solar and wind."""
    renewable_kw = sum(
        (paths_kw[name] for name in ("solar", "wind") if name in paths_kw), np.zeros_like(paths_kw["load"])
    )
    load_kw, renewable_kw = np.maximum(paths_kw["load"], 0), renewable_kw + np.maximum(-paths_kw["load"], 0)
    load_kw = np.maximum(problem.load_kw + settings.spread * (load_kw - problem.load_kw), 0)
    renewable_kw = np.maximum(problem.renewable_kw + settings.spread * (renewable_kw - problem.renewable_kw), 0)
    ranked = np.argsort((load_kw - renewable_kw).sum(axis=1), kind="stable")
    count = min(settings.search_scenarios, len(ranked)) if problem.jobs or problem.sheds or problem.units else 0
    searched = ranked[((np.arange(count) + 0.5) * len(ranked) / max(count, 1)).astype(int)]
    return Scenarios(
        load_kw, renewable_kw, searched, settings.risk_weight, settings.days_beyond, settings.outage_margin
    )


def later_peak_kw(problem: Problem, past_net_kw: Floats, days_left: int, doubt: float, top_days: int = 1) -> float:
    """A peak that `top_days` of the period's later days will most likely reach, whatever the battery does.

    `past_net_kw` has a row for each recent day, with zero where import is not billed or not known.
    """
    if days_left < 1 or not len(past_net_kw):
        return 0.0
    relief_kw = sum(unit.max_kw for unit in problem.units)
    highest_kw = np.sort(past_net_kw, axis=1)[:, ::-1]
    held_kw = highest_kw[:, 0]
    for battery in problem.stores:
        usable_kwh = (battery.soc_max - battery.soc_min) * battery.capacity_kwh * battery.discharge_efficiency
        steps = np.arange(1, highest_kw.shape[1] + 1)
        level_kw = ((np.cumsum(highest_kw, axis=1) - usable_kwh / problem.step_hours) / steps).max(axis=1)
        held_kw = np.maximum(level_kw, held_kw - battery.max_discharge_kw)
    # The very highest days may have been one of a kind.
    return max(float(np.quantile(held_kw, min(doubt ** (top_days / days_left), 0.9))) - relief_kw, 0.0)
