"""A study of solvers, as a page and as text: sections that each have a few words, a table and charts."""

import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import cycle

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gridahead.report.charts import HOVER_NUMBER, Chart, Trace, plain
from gridahead.report.colours import BLUE, BROWN, GREEN, INK, PURPLE, RED, TEAL, YELLOW
from gridahead.report.page import render_page

COLOURS = (INK, BLUE, GREEN, YELLOW, RED, PURPLE, TEAL, BROWN)
TEXT_WIDTH = 100

Columns = Mapping[str, tuple[str, Callable[[float], str]]]  # a heading and a format, by column


@dataclass(frozen=True)
class Section:
    heading: str
    text: str
    rows: list[list[str]] = field(default_factory=list)  # the first is the header
    charts: list[Chart] = field(default_factory=list)
    page_only: bool = False


@dataclass(frozen=True)
class Study:
    title: str
    lead: str
    sections: list[Section]
    warnings: list[str]

    def as_page(self) -> str:
        return render_page("study.html", study=self)

    def as_text(self) -> str:
        blocks = [textwrap.fill(self.lead, TEXT_WIDTH)]
        for section in self.sections:
            if not section.page_only:
                blocks += [textwrap.fill(f"{section.heading}. {section.text}", TEXT_WIDTH), _aligned(section.rows)]
        return "\n\n".join(filter(None, blocks)).replace("−", "-").replace("–", "-")


def rows_of(table: pd.DataFrame, columns: Columns) -> list[list[str]]:
    header = [str(table.index.name), *(heading for heading, _ in columns.values())]
    body = ([str(name), *(show(row[key]) for key, (_, show) in columns.items())] for name, row in table.iterrows())
    return [header, *body]


def curves(
    series: Mapping[str, tuple[ArrayLike, ArrayLike]], mode: str = "lines", shape: str = "linear"
) -> list[Trace]:
    """A line for each (x, y). Once the colours are used up, they come again dotted."""
    styles = cycle([(colour, dash) for dash in ("solid", "dot") for colour in COLOURS])
    return [
        {
            "name": plain(name),
            "x": np.asarray(x).tolist(),
            "y": np.asarray(y).tolist(),
            "mode": mode,
            "line": {"color": colour, "width": 1.8, "dash": dash, "shape": shape},
            "hovertemplate": HOVER_NUMBER,
        }
        for (name, (x, y)), (colour, dash) in zip(series.items(), styles, strict=False)
    ]


def xy_chart(title: str, unit: str, x_title: str, traces: Sequence[Trace], *, logarithmic: bool = False) -> Chart:
    axis = {"type": "log", "dtick": 1} if logarithmic else {"type": "linear"}
    layout = {
        "xaxis": axis | {"title": {"text": x_title}, "fixedrange": True},
        "yaxis": axis | {"tickformat": ",~g" if logarithmic else ",~r"},
        "margin": {"l": 64, "r": 20, "t": 6, "b": 48},
        "hovermode": "closest",
    }
    return Chart(title, unit, list(traces), layout, 340)


def _aligned(rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows)
