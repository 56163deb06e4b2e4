"""Solvers side by side: their costs, and how each came down to its own."""

from collections.abc import Callable
from functools import partial

import numpy as np

from gridahead.accounting.comparison import Attempt, Comparison
from gridahead.common.arrays import Floats
from gridahead.common.formats import money_decimals, number, percent
from gridahead.report.charts import Chart
from gridahead.report.study import Columns, Section, curves, rows_of, xy_chart

CURVE_POINTS = 120
LEAST_GAP_SHOWN = 1e-4

share = partial(percent, decimals=2)


def money_format(*amounts: float) -> Callable[[float], str]:
    return partial(number, decimals=money_decimals(*amounts))


def comparison_section(comparison: Comparison, currency: str) -> Section:
    table, bound = comparison.table, comparison.lower_bound
    money = money_format(table["cost"].min())
    columns: Columns = {
        **{name: (name, money) for name in ("cost", "best", "worst", "spread")},
        "gap": ("gap", share),
        "seconds": ("seconds", partial(number, decimals=2)),
        "evaluations": ("evaluations", partial(number, decimals=0)),
    }
    text = (
        f"The usual day costs {money(comparison.usual_cost)}{f' {currency}' * bool(currency)}"
        f"{'' if bound is None else f', and no schedule can cost less than {money(bound)}'}. "
        "Cost, gap to that bound, seconds and evaluations are means over the seeds; spread is the standard deviation."
    )
    return Section("Costs", text, rows_of(table, columns), convergence_charts(comparison))


def convergence_charts(comparison: Comparison) -> list[Chart]:
    """The median run's distance from the bound, or failing that from the best schedule."""
    best = min(attempt.cost.total for attempt in comparison.attempts)
    floor, name = (best, "the best run") if comparison.lower_bound is None else (comparison.lower_bound, "the bound")
    series = {}
    for label in dict.fromkeys(attempt.label for attempt in comparison.attempts):
        attempts = [each for each in comparison.attempts if each.label == label and len(each.solution.convergence) > 1]
        first = max([each.solution.convergence[0][0] for each in attempts], default=0)
        last = max([each.solution.convergence[-1][0] for each in attempts], default=0)
        if last > (first := max(first, 1)):
            scored = np.geomspace(first, last, CURVE_POINTS).round()
            costs = np.median([_best_after(attempt, scored) for attempt in attempts], axis=0)
            series[label] = scored, 100 * np.maximum((costs - floor) / (abs(floor) or 1.0), LEAST_GAP_SHOWN)
    unit = f"% above {name}, median of the seeds"
    return [xy_chart("Convergence", unit, "schedules scored", curves(series), logarithmic=True)] if series else []


def _best_after(attempt: Attempt, scored: Floats) -> Floats:
    counts, costs = np.array(attempt.solution.convergence).T
    return np.asarray(costs[np.maximum(np.searchsorted(counts, scored, side="right") - 1, 0)])
