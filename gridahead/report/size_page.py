"""The sizes of battery as one self-contained page."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

from gridahead.common import formats
from gridahead.report.charts import HOVER_NUMBER, Chart
from gridahead.report.colours import GREEN, INK
from gridahead.report.page import render_page

Rows = Sequence[Mapping[str, Any]]
MOST_TICKS = 8


def render_sizes(summary: Mapping[str, Any]) -> str:
    """`summary` is what summary.json holds."""
    rows, currency = summary["sizes"], summary["currency"]
    has_costs = rows[0]["npv"] is not None
    decimals = formats.money_decimals(*(10 * row["foresight_yearly_saving"] for row in rows))
    return render_page(
        "size.html",
        summary=summary,
        period=" to ".join(formats.long_date(date.fromisoformat(summary[end])) for end in ("from", "to")),
        has_costs=has_costs,
        decimals=decimals,
        money=lambda amount: formats.quantity(amount, currency, decimals),
        saving_chart=_by_size(rows, "yearly_saving", "Saving a year by kWh,", currency),
        npv_chart=_by_size(rows, "npv", "NPV by kWh,", currency) if has_costs else None,
    )


def _by_size(rows: Rows, figure: str, title: str, currency: str) -> Chart:
    """On a scale of capacity, unless one comes with several powers."""
    places = [row["kwh"] for row in rows]
    axis: dict[str, Any] = {"rangemode": "tozero", "fixedrange": True, "nticks": MOST_TICKS}
    if len(set(places)) < len(rows):
        places = [f"{formats.number(row['kwh'])}<br>{formats.quantity(row['kw'], 'kW')}" for row in rows]
        axis |= {"type": "category", "tickangle": 0}
    traces = [
        {
            "name": name,
            "x": places,
            "y": [round(row[key], 2) for row in rows],
            "mode": "lines+markers",
            "line": {"color": colour, "width": 1.8, "dash": dash},
            "hovertemplate": HOVER_NUMBER,
        }
        for name, key, colour, dash in (
            ("Really kept", figure, GREEN, "solid"),
            ("Perfect foresight", f"foresight_{figure}", INK, "dot"),
        )
    ]
    return Chart(title, currency, traces, {"xaxis": axis, "yaxis": {"rangemode": "tozero"}}, 260)
