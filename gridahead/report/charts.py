"""Charts as Plotly figures, and a time axis that is right through clock changes."""

import html
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gridahead.common import formats
from gridahead.common.arrays import runs
from gridahead.common.formats import Span
from gridahead.report.colours import GREY, GRID_LINE, INK, RED

Trace = dict[str, Any]

MOST_TICKS = 7  # as many as fit on a phone
HOVER_NUMBER = "%{y:,.4~r}"


@dataclass(frozen=True)
class Key:
    """An entry of a legend. The legend is HTML, because that wraps on a phone."""

    label: str
    colour: str
    mark: Literal["area", "solid", "dot"] = "area"


@dataclass(frozen=True)
class Chart:
    title: str
    unit: str
    traces: list[Trace]
    layout: dict[str, Any]
    height_px: int = 190
    more_keys: list[Key] = field(default_factory=list)

    @property
    def legend(self) -> list[Key]:
        keys = [
            Key(html.unescape(trace["name"]), trace["fillcolor"])
            if "fillcolor" in trace
            else Key(html.unescape(trace["name"]), trace["line"]["color"], trace["line"].get("dash", "solid"))
            for trace in self.traces
            if "name" in trace
        ]
        return [*keys, *self.more_keys]

    @property
    def figure(self) -> dict[str, Any]:
        axis = {"gridcolor": GRID_LINE, "zerolinecolor": GREY, "automargin": False, "ticklabelstandoff": 4}
        layout = {
            "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
            "margin": {"l": 48, "r": 20, "t": 6, "b": 36},  # the same for all, so that their time axes line up
            "showlegend": False,
            "hovermode": "x unified",
            **self.layout,
            "xaxis": axis | self.layout.get("xaxis", {}),
            "yaxis": axis | {"fixedrange": True} | self.layout.get("yaxis", {}),
        }
        return {"data": self.traces, "layout": layout}


def plain(text: str) -> str:
    """Plotly reads tags in its labels; a user's name must stay text."""
    return html.escape(text, quote=False)


def faded(colour: str, opacity: float) -> str:
    return f"{colour}{round(opacity * 255):02x}"


@dataclass(frozen=True)
class TimeAxis:
    """Steps side by side, each a category. A date axis would overlay a repeated hour and stretch a skipped one."""

    edges: pd.DatetimeIndex  # each step's start on the local clock, and the last one's end
    outages: Sequence[Span] = ()

    @cached_property
    def labels(self) -> list[str]:
        return [f"{formats.short_date(edge)} {formats.clock(edge)}" for edge in self.edges]

    @property
    def is_one_day(self) -> bool:
        return self.edges[0].date() == self.edges[-2].date()

    def spans(self, on: ArrayLike) -> list[Span]:
        """From when to when each unbroken stretch of steps is on."""
        return [(self.edges[run.start], self.edges[run.stop]) for run in runs(np.asarray(on, bool))]

    def position(self, instant: pd.Timestamp) -> float:
        steps = (instant - self.edges[0]) / (self.edges[1] - self.edges[0])
        return min(max(steps, 0), len(self.edges) - 1)

    def line(self, name: str, values: ArrayLike, colour: str, dash: str = "solid") -> Trace:
        """A value for each step is held across it; a value for each edge is joined by straight lines."""
        points = [value if np.isfinite(value) else None for value in np.round(np.asarray(values, float), 5).tolist()]
        held = len(points) < len(self.edges)
        return {
            "name": plain(name),
            "x": self.labels,
            "y": points + points[-1:] if held else points,
            "mode": "lines",
            "line": {"color": colour, "width": 1.8, "dash": dash, "shape": "hv" if held else "linear"},
            "hovertemplate": HOVER_NUMBER,
        }

    def area(self, name: str, values: ArrayLike, colour: str, stack: str) -> Trace:
        line = {"width": 0, "shape": "hv", "color": colour}
        return self.line(name, values, colour) | {"stackgroup": stack, "fillcolor": colour, "line": line}

    def band(self, name: str, low: ArrayLike, high: ArrayLike, colour: str) -> list[Trace]:
        lower, upper = (self.line(name, values, colour) for values in (low, high))
        lower["line"]["width"] = upper["line"]["width"] = 0
        del lower["name"]
        lower["hovertemplate"] = f"low : {HOVER_NUMBER}<extra></extra>"
        upper["hovertemplate"] = f"high : {HOVER_NUMBER}<extra></extra>"
        return [lower, upper | {"fill": "tonexty", "fillcolor": faded(colour, 0.22)}]

    def chart(self, title: str, unit: str, traces: list[Trace], height_px: int = 190, **layout: Any) -> Chart:
        ticks = self._ticks()
        layout["xaxis"] = {
            "type": "category",
            "categoryarray": self.labels,
            "range": [0, len(self.edges) - 1],
            "tickvals": list(ticks),
            "ticktext": list(ticks.values()),
            "tickangle": 0,
            "zeroline": False,
        }
        shade = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "line": {"width": 0}, "fillcolor": faded(RED, 0.14)}
        layout["shapes"] = [
            shade | {"x0": self.position(a), "x1": self.position(b), "layer": "below"} for a, b in self.outages
        ]
        if layout.get("yaxis", {}).get("rangemode") == "tozero":  # a line along the very edge would be cut in half
            values = [0, *(value for trace in traces for value in trace["y"] if value is not None)]
            layout["yaxis"] |= {"autorangeoptions": {"include": [1.08 * min(values), 1.08 * max(values)]}}
        return Chart(title, unit, traces, layout, height_px, [Key("Outage", faded(RED, 0.2))] if self.outages else [])

    def _ticks(self) -> dict[int, str]:
        hours = (self.edges[-1] - self.edges[0]) / pd.Timedelta(hours=1)
        every = next((gap for gap in (1, 2, 4, 12) if hours / gap < MOST_TICKS), 24)
        ticks, seen = {}, set()
        for position, edge in enumerate(self.edges):
            opens_day = position > 0 and edge.date() != self.edges[position - 1].date()
            if (opens_day or (edge.minute == 0 and edge.hour % every == 0)) and (edge.date(), edge.hour) not in seen:
                seen.add((edge.date(), edge.hour))
                if every == 24:
                    ticks[position] = f"{edge:%a}<br>{edge.day}"
                elif self.is_one_day:
                    ticks[position] = "24:00" if opens_day else f"{edge:%H:%M}"
                else:
                    ticks[position] = f"{edge:%H:%M}" + (f"<br>{edge:%a} {edge.day}" if opens_day or not ticks else "")
        return dict(list(ticks.items())[:: len(ticks) // (MOST_TICKS + 2) + 1])
