"""An island's dispatch: the solvers side by side, the front of cost against loss, and the schedule."""

from functools import partial

import numpy as np
import pandas as pd

from gridahead.common.formats import number
from gridahead.report.charts import faded
from gridahead.report.comparison_page import share
from gridahead.report.study import Columns, Section, curves, rows_of, xy_chart

MOST_HOURS_LISTED = 50

one_decimal, two_decimals = partial(number, decimals=1), partial(number, decimals=2)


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
