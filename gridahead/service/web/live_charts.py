"""The charts of a site's page: measured against planned, from some hours ago to a day ahead."""

from typing import Any

import pandas as pd

from gridahead.accounting.storing_loads import is_in_meter
from gridahead.optim.assets.flexible_load import load_column
from gridahead.plans.in_force import planned_at
from gridahead.report.charts import Chart, TimeAxis
from gridahead.report.colours import BLUE, GREEN, GREY, INK, PURPLE, RED, YELLOW
from gridahead.service.web.measurements import Measurements
from gridahead.site.clock import day_steps, local_day
from gridahead.site.settings import Site
from gridahead.site.values import DAY, HOUR

BEHIND, AHEAD = 6 * HOUR, 24 * HOUR
HOURS_A_TICK = 6
HEIGHT_PX = 150


def live_charts(site: Site, now: pd.Timestamp, measured: Measurements) -> list[Chart]:
    """One for each of the grid, the load, solar, the battery's power and its SOC that the site has."""
    times = day_steps(site, local_day(site, now) - DAY, 4)
    edges = times[(times > now - BEHIND - site.step) & (times <= now + AHEAD + site.step)]
    axis, steps = TimeAxis(edges.tz_convert(site.timezone)), edges[:-1]
    ending = planned_at(site, edges - site.step)  # each edge has the step that ends there
    planned, measured_kw = ending.iloc[1:], measured.power_kw.reindex(steps)

    def total(columns: list[str]) -> pd.Series:
        return planned.reindex(columns=columns).sum(axis="columns", min_count=1)

    def chart(title: str, unit: str, colour: str, actual: pd.Series, expected: pd.Series, **yaxis: Any) -> Chart:
        traces = [
            axis.line("Planned", expected, GREY, "dot"),
            axis.line("Measured", actual, colour) | {"mode": "lines+markers", "marker": {"size": 3}},
        ]
        if actual.isna().all():
            traces = [axis.line("Planned", expected, colour, "dot")]
        made = axis.chart(title, unit, traces, HEIGHT_PX, yaxis=yaxis or {"rangemode": "tozero"}, dragmode=False)
        position = axis.position(now)
        line = {"color": RED, "width": 1}
        made.layout["shapes"] = [
            {"type": "line", "yref": "paper", "y0": 0, "y1": 1, "x0": position, "x1": position, "line": line}
        ]
        made.layout["xaxis"] |= _ticks(axis) | {"fixedrange": True}
        return made

    charts = []
    if site.grid.connected:
        charts.append(chart("Grid", "kW, import above 0", BLUE, measured_kw["grid"], total(["grid_kw"])))
    charts.append(chart("Load", "kW", INK, measured_kw["load"], total(_in_load_meter(site))))
    if site.data.solar or measured_kw["solar"].notna().any():
        charts.append(chart("Solar", "kW", YELLOW, measured_kw["solar"], total(["solar_kw"])))
    if site.every_battery:
        charts.append(chart("Battery", "kW, charge above 0", GREEN, measured_kw["battery"], total(["battery_kw"])))
        planned_soc = ending.reindex(columns=["soc"])["soc"]
        soc = measured.soc.reindex(edges)
        charts.append(chart("State of charge", "%", PURPLE, 100 * soc, 100 * planned_soc, range=[-3, 103]))
    return charts


def _in_load_meter(site: Site) -> list[str]:
    """The columns of a schedule that add up to what the load meter reads."""
    flexible = [load_column(each.name) for each in site.flexible_loads if each.in_meter or site.data.load is None]
    storing = [f"{each.key}_kw" for each in site.storing_loads if is_in_meter(site, each)]
    return ["load_kw", *flexible, *storing]


def _ticks(axis: TimeAxis) -> dict[str, list[Any]]:
    ticks = {
        position: f"{edge:%H:%M}" + (f"<br>{edge:%a} {edge.day}" if edge.hour == 0 else "")
        for position, edge in enumerate(axis.edges)
        if edge.minute == 0 and edge.hour % HOURS_A_TICK == 0
    }
    return {"tickvals": list(ticks), "ticktext": list(ticks.values())}
