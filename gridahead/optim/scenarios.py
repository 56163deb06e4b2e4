"""Planning for what is not known: the day's errors, and the month's later peaks."""

from dataclasses import dataclass, replace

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
    surprise_probability: float = 0.024
    """The chance of a day that is worse for the peak than any path. Energy is traded with that in view."""


def rule_scenarios(median_kw: dict[str, Floats], paths_kw: dict[str, Floats], settings: PlanningSettings) -> Scenarios:
    """Both are by series: load and, where the site has them, solar and wind. `paths_kw` has a row for each path."""
    load_kw, renewable_kw = (
        np.maximum(median + settings.spread * (paths - median), 0)
        for median, paths in zip(_load_and_renewable_kw(median_kw), _load_and_renewable_kw(paths_kw), strict=True)
    )
    return Scenarios(
        load_kw,
        renewable_kw,
        np.zeros(0, np.int64),
        settings.risk_weight,
        settings.days_beyond,
        settings.outage_margin,
        settings.peak_doubt,
        settings.surprise_probability,
    )


def _load_and_renewable_kw(series_kw: dict[str, Floats]) -> tuple[Floats, Floats]:
    """A net load hides generation."""
    generated_kw = [series_kw[name] for name in ("solar", "wind") if name in series_kw]
    return np.maximum(series_kw["load"], 0), sum(generated_kw, np.maximum(-series_kw["load"], 0))


def scenarios_of(problem: Problem, paths_kw: dict[str, Floats], settings: PlanningSettings) -> Scenarios:
    """The scenarios for the rule, with some of them chosen for the search."""
    scenarios = rule_scenarios({"load": problem.load_kw, "solar": problem.renewable_kw}, paths_kw, settings)
    ranked = np.argsort((scenarios.load_kw - scenarios.renewable_kw).sum(axis=1), kind="stable")
    count = min(settings.search_scenarios, len(ranked)) if problem.jobs or problem.sheds or problem.units else 0
    searched = ranked[((np.arange(count) + 0.5) * len(ranked) / max(count, 1)).astype(int)]
    return replace(scenarios, searched=searched)


def lowest_peaks_kw(problem: Problem, days_kw: Floats) -> Floats:
    """For each day, a row of `days_kw`, the peak to which full stores and all generators could hold its import."""
    highest_kw = np.sort(days_kw, axis=1)[:, ::-1]
    held_kw = highest_kw[:, 0]
    if battery := problem.battery:
        usable_kwh = (battery.soc_max - battery.soc_min) * battery.capacity_kwh * battery.discharge_efficiency
        steps = np.arange(1, highest_kw.shape[1] + 1)
        level_kw = ((np.cumsum(highest_kw, axis=1) - usable_kwh / problem.step_hours) / steps).max(axis=1)
        held_kw = np.maximum(level_kw, held_kw - battery.max_discharge_kw)
    return np.maximum(held_kw - sum(unit.max_kw for unit in problem.units), 0.0)
