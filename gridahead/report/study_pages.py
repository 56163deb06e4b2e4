"""The studies that compare solvers: on a site's day, on an island, and in the papers' examples."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
import pandas as pd

from gridahead.accounting.comparison import Attempt, Comparison
from gridahead.common.arrays import Floats
from gridahead.common.formats import money_decimals, number, percent
from gridahead.optim.solvers.published.staging import Staging
from gridahead.optim.solvers.published.two_stage import peak_to_average
from gridahead.report.charts import Chart, faded
from gridahead.report.study import Columns, Section, Study, curves, rows_of, xy_chart

CURVE_POINTS = 120
LEAST_GAP_SHOWN = 1e-4

share = partial(percent, decimals=2)
MOST_HOURS_LISTED = 50

one_decimal, two_decimals = partial(number, decimals=1), partial(number, decimals=2)
NO_REPRODUCTION = "so these figures are no reproduction of the paper's."
ISLAND = "An island of Lakhina et al. 2023; its demand and availability are made up"
WAYS = {"usual": "as usual", "two_stage": "two stages, exact", "at_once": "at once, exact"}

two_decimals = partial(number, decimals=2)
GAP_AND_TIME: Columns = {"gap": ("gap to bound", share), "seconds": ("seconds", two_decimals)}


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
        f"The baseline costs {money(comparison.usual_cost)}{f' {currency}' * bool(currency)}"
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


def dispatch_sections(front: pd.DataFrame, schedule: pd.DataFrame, chosen: str) -> list[Section]:
    """`chosen` says whose schedule it is."""
    columns: Columns = {
        "loss_weight": ("loss weight", "{:.3g}".format),
        "cost": ("cost", two_decimals),
        "loss_kwh": ("loss, kWh", one_decimal),
        "gap": ("gap", share),
    }
    lines = {str(name): (part["loss_kwh"], part["cost"]) for name, part in front.groupby("solver", sort=False)}
    traces = curves(lines, "lines+markers")
    for trace in traces:
        trace["hovertemplate"] = "%{x:,.1f} kWh, %{y:,.2f}"
        if trace["name"] == "exact":  # good solvers lie on top of it
            trace["line"]["width"], trace["marker"] = 5, {"size": 11}
    text = (
        "A weight of 0 asks for the least cost, and 1 for the least loss. "
        "The gap is how far the weighted sum is above the exact one, as a share of the exact front's range."
    )
    chart = xy_chart("Cost against loss", "cost of all hours", "line loss, kWh", traces)
    return [
        Section("The front", text, rows_of(front.set_index("solver"), columns), [chart]),
        _schedule_section(schedule, chosen),
    ]


def _schedule_section(schedule: pd.DataFrame, chosen: str) -> Section:
    names = {key: key.removeprefix("unit_").removesuffix("_kw") for key in schedule.columns}
    edges = np.arange(len(schedule) + 1)
    held = {key: (edges, np.append(schedule[key], schedule[key].iloc[-1])) for key in schedule.columns}
    units = [key for key in schedule.columns if key.startswith("unit_")]
    demand, *outputs = curves({key: held[key] for key in ("demand_kw", *units)}, shape="hv")
    for trace in outputs:
        colour = faded(trace["line"]["color"], 0.85 if trace["line"]["dash"] == "solid" else 0.4)
        trace["name"] = trace["name"].removeprefix("unit_").removesuffix("_kw")
        trace |= {"stackgroup": "output", "fillcolor": colour, "line": {"width": 0, "shape": "hv"}}
    chart = xy_chart("Output", "kW", "hours from the start", [*outputs, demand | {"name": "demand"}])
    columns: Columns = {key: (name, two_decimals if key == "cost" else one_decimal) for key, name in names.items()}
    rows = rows_of(schedule, columns) if len(schedule) <= MOST_HOURS_LISTED else []
    text = f"From {chosen}, in kW. Output above the demand is lost in the lines."
    return Section("The schedule", text, rows, [chart], page_only=True)


def campus_study(tables: Mapping[str, pd.DataFrame], cases: Mapping[str, Comparison]) -> Study:
    sections = []
    for title, comparison in cases.items():
        money = money_format(comparison.usual_bill)
        columns: Columns = {
            "bill": ("bill", money),
            "wear": ("wear", money),
            "saving_before_wear": ("saving", share),
            "saving_after_wear": ("after wear", share),
        }
        text = f"With the battery idle and the loads as usual, the bill is {money(comparison.usual_bill)}."
        rows = rows_of(tables[title], {**columns, **GAP_AND_TIME})
        sections.append(Section(_capital(title), text, rows, convergence_charts(comparison)))
    lead = f"After Witharama et al. 2024. Load, solar and spot prices are made up, {NO_REPRODUCTION}"
    return Study("The campus", lead, sections, _warnings(cases))


def homes_study(tables: Mapping[str, pd.DataFrame], cases: Mapping[str, Comparison]) -> Study:
    columns: Columns = {"cost": ("cost", two_decimals), "saving": ("saving", share), **GAP_AND_TIME}
    text = "The saving is against self-consumption."
    sections = [
        Section(title, text, rows_of(tables[title], columns), convergence_charts(comparison))
        for title, comparison in cases.items()
    ]
    lead = f"After Raghavan et al. 2020. Load, solar and prices are made up, {NO_REPRODUCTION}"
    return Study("Homes with a shared battery", lead, sections, _warnings(cases))


def ten_homes_study(cases: Mapping[str, Staging]) -> Study:
    columns: Columns = {
        "two_stage_cost": ("cost in two stages", partial(number, decimals=0)),
        "two_stage_peak_to_average": ("its PAR", two_decimals),
        "at_once_cost": ("cost at once", partial(number, decimals=0)),
        "at_once_peak_to_average": ("its PAR", two_decimals),
        "gain": ("gain", share),
    }
    sections = []
    for title, case in cases.items():
        text = (
            f"As usual, the load's peak-to-average ratio (PAR) is {peak_to_average(case.demand_kw['usual']):.2f}. "
            f"The first stage flattens it under {case.threshold_kw:g} kW. The gain is that of solving both at once."
        )
        loads = {WAYS[way]: (np.arange(len(kw) + 1), np.append(kw, kw[-1])) for way, kw in case.demand_kw.items()}
        chart = xy_chart("Load", "kW", "hour", curves(loads, shape="hv"))
        sections.append(Section(_capital(title), text, rows_of(case.table, columns), [chart]))
    lead = (
        "On the tables of Abid et al. 2019, with hourly bids for every unit. "
        f"Durations, the storage's size and market prices are made up, {NO_REPRODUCTION}"
    )
    return Study("Ten homes with generators", lead, sections, _warnings(cases))


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def _warnings(cases: Mapping[str, Comparison | Staging]) -> list[str]:
    return list(dict.fromkeys(f"{_capital(title)}: {text}" for title, case in cases.items() for text in case.warnings))
