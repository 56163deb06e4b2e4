"""A plan's pictures."""

from itertools import cycle

import numpy as np
import pandas as pd

from gridahead.accounting.headline import PricedPlan
from gridahead.common import formats
from gridahead.common.formats import Span
from gridahead.optim.assets.flexible_load import load_column
from gridahead.optim.assets.generator import output_column
from gridahead.optim.assets.store import Store
from gridahead.report.charts import Chart, TimeAxis, Trace, faded, plain
from gridahead.report.colours import BLUE, BROWN, GREEN, GREY, INK, PURPLE, RED, TEAL, YELLOW
from gridahead.report.plan_tables import IDLE_KW
from gridahead.report.store_charts import PERCENT_AXIS, level_charts
from gridahead.site.equipment import FlexibleLoad
from gridahead.site.settings import Site

LOADS_PER_CHART = 20  # so that the time axis is never far away
MOST_LOADS_DRAWN = 100
LOAD_ROW_PX = 38


def time_charts(site: Site, plan: PricedPlan, axis: TimeAxis) -> list[Chart]:
    charts = [_power_flows(site, plan, axis)]
    if site.grid.connected:
        charts += [_prices(site, plan, axis), _grid(plan, axis)]
    if battery := plan.day.problem.battery:
        charts.append(_state_of_charge(battery, plan, axis))
    charts += level_charts(site, plan.schedule, axis)
    if site.generators:
        charts.append(_generators(site, plan, axis))
    return charts + _forecasts(plan, axis) + _flexible_loads(site, plan, axis)


def convergence_chart(plan: PricedPlan) -> Chart | None:
    if len({cost for _, cost in plan.solution.convergence}) < 2:
        return None
    scored, costs = (list(values) for values in zip(*plan.solution.convergence, strict=True))
    best = {"name": "Best so far", "x": scored, "y": costs, "mode": "lines", "line": {"color": BLUE, "shape": "hv"}}
    traces: list[Trace] = [best]
    if plan.lower_bound is not None:
        line = {"color": GREEN, "dash": "dot"}
        traces.append(best | {"name": "Lower bound", "y": [plan.lower_bound] * len(scored), "line": line})
    shown = [costs[-1] * 0.999, costs[-1] * 1.001]  # so that a gain of a millionth does not look like a cliff
    layout = {
        "xaxis": {"fixedrange": True, "zeroline": False, "rangemode": "tozero", "tickformat": ","},
        "yaxis": {"automargin": True, "tickformat": ",.6~r", "autorangeoptions": {"include": shown}},
    }
    return Chart("The search", "cost against schedules scored", traces, layout)


def _power_flows(site: Site, plan: PricedPlan, axis: TimeAxis) -> Chart:
    steps = plan.schedule
    generated = steps[[output_column(unit.name) for unit in site.generators]].sum(axis=1)
    demand = steps["load_kw"] + steps[[load_column(load.name) for load in site.flexible_loads]].sum(axis=1)
    vehicles_kw, heat_kw = (steps[[f"{each.key}_kw" for each in kind]] for kind in (site.vehicles, site.heat_stores))
    flows = [
        ("Solar", steps["solar_kw"], YELLOW, "in"),
        ("Wind", steps["wind_kw"], TEAL, "in"),
        ("Generators", generated, BROWN, "in"),
        ("Import", steps["grid_kw"].clip(lower=0), faded(BLUE, 0.8), "in"),
        ("Discharge", -steps["battery_kw"].clip(upper=0), GREEN, "in"),
        ("From vehicles", -vehicles_kw.clip(upper=0).sum(axis=1), PURPLE, "in"),
        ("Unserved", steps["unserved_kw"], RED, "in"),
        ("Charge", -steps["battery_kw"].clip(lower=0), faded(GREEN, 0.45), "out"),
        ("To vehicles", -vehicles_kw.clip(lower=0).sum(axis=1), faded(PURPLE, 0.45), "out"),
        ("To heat stores", -heat_kw.sum(axis=1), faded(BROWN, 0.45), "out"),
        ("Export", steps["grid_kw"].clip(upper=0), faded(BLUE, 0.35), "out"),
        ("Curtailed", -steps["curtailed_kw"], faded(GREY, 0.45), "out"),
    ]
    traces = [axis.area(*flow) for flow in flows if flow[1].abs().max() > IDLE_KW]
    return axis.chart(
        "Power flows", "kW; sources above zero, surplus below", [*traces, axis.line("All loads", demand, INK)], 300
    )


def _prices(site: Site, plan: PricedPlan, axis: TimeAxis) -> Chart:
    traces = [axis.line("Import", plan.schedule["import_price"], BLUE)]
    if plan.schedule["export_price"].any():
        traces.append(axis.line("Export", plan.schedule["export_price"], PURPLE, "dot"))
    return axis.chart("Prices", f"{site.currency} per kWh".strip(), traces, 150, yaxis={"rangemode": "tozero"})


def _grid(plan: PricedPlan, axis: TimeAxis) -> Chart:
    usual = axis.line("Usual", plan.baseline_schedule["grid_kw"], GREY, "dot")
    traces = [usual, axis.line("Planned", plan.schedule["grid_kw"], BLUE)]
    return axis.chart("Grid", "kW; import is positive", traces, yaxis={"rangemode": "tozero"})


def _state_of_charge(battery: Store, plan: PricedPlan, axis: TimeAxis) -> Chart:
    path = 100 * np.array([plan.soc_initial, *plan.schedule["soc"]])
    floor, ceiling = (
        axis.line("Limits", np.full(len(path), 100 * limit), GREY, "dot") | {"hoverinfo": "skip", "hovertemplate": None}
        for limit in (battery.soc_min, battery.soc_max)
    )
    del ceiling["name"]
    traces = [floor, ceiling, axis.line("State of charge", path, GREEN)]
    if (battery.duty.reserve_soc > battery.soc_min).any():
        traces.append(axis.line("Reserve", 100 * np.maximum(battery.duty.reserve_soc, battery.soc_min), RED, "dot"))
    return axis.chart("Battery", "% full", traces, yaxis=PERCENT_AXIS)


def _generators(site: Site, plan: PricedPlan, axis: TimeAxis) -> Chart:
    colours = cycle([BROWN, PURPLE, TEAL, YELLOW, BLUE, GREEN, GREY])
    traces = [
        axis.area(unit.name, plan.schedule[output_column(unit.name)], colour, "in")
        for unit, colour in zip(site.generators, colours, strict=False)
    ]
    return axis.chart("Generators", "kW", traces, yaxis={"rangemode": "nonnegative"})


def _forecasts(plan: PricedPlan, axis: TimeAxis) -> list[Chart]:
    quantiles = plan.forecast.quantiles if plan.forecast else pd.DataFrame()
    charts = []
    for series, colour in (("load", PURPLE), ("solar", YELLOW), ("wind", TEAL)):
        if f"{series}_p50_kw" in quantiles:
            low, median, high = (quantiles[f"{series}_p{level}_kw"] for level in (10, 50, 90))
            traces = [*axis.band("p10 to p90", low, high, colour), axis.line("Median", median, colour)]
            charts.append(axis.chart(f"{series.title()} forecast", "kW", traces, yaxis={"rangemode": "tozero"}))
    return charts


def _flexible_loads(site: Site, plan: PricedPlan, axis: TimeAxis) -> list[Chart]:
    loads, title = list(site.flexible_loads), "Flexible loads"
    if len(loads) > MOST_LOADS_DRAWN:
        loads = sorted(loads, key=lambda load: -load.power_kw)[:MOST_LOADS_DRAWN]
        title = f"The {MOST_LOADS_DRAWN} largest flexible loads"
    return [
        _load_bars(f"{title}, continued" if first else title, loads[first : first + LOADS_PER_CHART], plan, axis)
        for first in range(0, len(loads), LOADS_PER_CHART)
    ]


def _load_bars(title: str, loads: list[FlexibleLoad], plan: PricedPlan, axis: TimeAxis) -> Chart:
    planned = [axis.spans(plan.schedule[load_column(load.name)]) for load in loads]
    usual = [axis.spans(plan.baseline_schedule[load_column(load.name)]) for load in loads]
    shed = [[(begins, ends) for name, begins, ends in plan.sheds if name == load.name] for load in loads]
    traces = [
        _bars("Runs", planned, PURPLE, 0, 9, axis),
        _bars("Shed", shed, RED, 0, 9, axis),
        _bars("Usually runs", usual, GREY, 0.22, 3, axis),
    ]
    # A name stands above its bar, where it takes no width from the time axis.
    label = {"xref": "paper", "x": 0, "xanchor": "left", "yshift": 12, "showarrow": False}
    return axis.chart(
        title,
        "",
        [trace for trace in traces if trace["x"]] or [axis.line("Runs", [np.nan], PURPLE)],
        48 + LOAD_ROW_PX * len(loads),
        yaxis={"range": [len(loads) - 0.6, -0.6], "tick0": 0.4, "dtick": 1, "showticklabels": False, "zeroline": False},
        hovermode="closest",
        annotations=[label | {"y": row, "text": plain(load.name)} for row, load in enumerate(loads)],
    )


def _bars(name: str, rows: list[list[Span]], colour: str, offset: float, width_px: int, axis: TimeAxis) -> Trace:
    line = {"color": colour, "width": width_px}
    trace: Trace = {"name": name, "x": [], "y": [], "text": [], "mode": "lines", "line": line, "hoverinfo": "text"}
    for row, spans in enumerate(rows):
        for times in spans:
            trace["x"] += [*(axis.labels[round(axis.position(edge))] for edge in times), None]
            trace["y"] += [row + offset, row + offset, None]
            trace["text"] += [f"{name} {formats.span(times)}"] * 3
    return trace
