"""A backtest as one self-contained page."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from gridahead.accounting.ledger import Saving
from gridahead.common import formats
from gridahead.common.arrays import Floats
from gridahead.report.charts import HOVER_NUMBER, Chart, TimeAxis
from gridahead.report.colours import BLUE, BROWN, GREEN, GREY, INK, PURPLE, TEAL, YELLOW
from gridahead.report.page import render_page
from gridahead.report.plan_notes import shifting_words
from gridahead.report.store_charts import level_charts
from gridahead.site.settings import Site

STRATEGIES = {
    "usual": ("As usual", GREY),
    "self_consumption": ("Self-consumption", YELLOW),
    "fixed_powers": ("Fixed powers", BROWN),
    "day_ahead_only": ("Night's plan alone", TEAL),
    "plan": ("Our plan", GREEN),
    "perfect_foresight": ("Perfect foresight", INK),
}
SERIES_COLOURS = {"load": PURPLE, "solar": YELLOW, "wind": TEAL}
SHOWN_DAYS = 5


def render_backtest(
    site: Site,
    summary: Mapping[str, Any],
    realised: pd.DataFrame,
    usual_grid_kw: Floats,
    forecasts: pd.DataFrame,
    daily: Mapping[str, Mapping[date, Saving]],
) -> str:
    """`daily` has each strategy's saving on each day."""
    decimals = formats.money_decimals(summary["saving"]["bill"], summary["saving"]["usual_bill"])
    names = [name for name in STRATEGIES if name != "day_ahead_only" or summary["revisions"]]
    shown = _busiest_days(realised.assign(usual_grid_kw=usual_grid_kw))
    return render_page(
        "backtest.html",
        site=site,
        summary=summary,
        period=" to ".join(formats.long_date(date.fromisoformat(summary[end])) for end in ("from", "to")),
        labels={name: STRATEGIES[name][0] for name in names},
        decimals=decimals,
        shifting=shifting_words(site),
        money=lambda amount: formats.quantity(amount, site.currency, decimals),
        saved=_saved_so_far(site, {name: daily[name] for name in names}),
        charts=_days_in_detail(site, shown, forecasts.reindex(shown.index)),
    )


def _saved_so_far(site: Site, daily: Mapping[str, Mapping[date, Saving]]) -> Chart:
    days = [str(day) for day in daily["plan"]]
    traces = [
        {
            "name": label,
            "x": days,
            "y": np.cumsum([saving.net_after_wear for saving in daily[name].values()]).round(4).tolist(),
            "mode": "lines" if len(days) > 14 else "lines+markers",
            "line": {"color": colour, "width": 1.8, "dash": "dot" if name == "perfect_foresight" else "solid"},
            "hovertemplate": HOVER_NUMBER,
        }
        for name, (label, colour) in STRATEGIES.items()
        if name != "usual" and name in daily
    ]
    axis = {"type": "date", "tickformat": "%e %b", "dtick": 86_400_000 * (len(days) // 6 + 1), "tickangle": 0}
    return Chart("Saved so far, after wear", site.currency, traces, {"xaxis": axis}, 260)


def _busiest_days(realised: pd.DataFrame) -> pd.DataFrame:
    """The days round the usual peak."""
    days = pd.factorize(pd.DatetimeIndex(realised.index).date)[0]
    busiest = days[np.argmax(realised["usual_grid_kw"].where(realised["measured"] > 0, -np.inf))]
    first = max(min(busiest - SHOWN_DAYS // 2, days[-1] + 1 - SHOWN_DAYS), 0)
    return realised[(days >= first) & (days < first + SHOWN_DAYS)]


def _days_in_detail(site: Site, shown: pd.DataFrame, forecasts: pd.DataFrame) -> list[Chart]:
    starts = pd.DatetimeIndex(shown.index)
    axis, charts = TimeAxis(starts.insert(len(starts), starts[-1] + site.step)), []
    if site.grid.connected:
        lines = [axis.line("As usual", shown["usual_grid_kw"], GREY), axis.line("Our plan", shown["grid_kw"], BLUE)]
        charts.append(axis.chart("Grid import", "kW", lines))
    if site.every_battery:
        charts.append(axis.chart("State of charge", "%", [axis.line("Our plan", 100 * shown["soc"], GREEN)], 150))
    charts += level_charts(site, shown, axis)
    for series, colour in SERIES_COLOURS.items():
        if f"{series}_p50_kw" in forecasts:
            low, median, high = (forecasts[f"{series}_{name}_kw"] for name in ("p10", "p50", "p90"))
            traces = [*axis.band("p10 to p90", low, high, colour), axis.line("Forecast", median, colour)]
            traces.append(axis.line("Measured", shown[f"{series}_kw"].where(shown["measured"] > 0), INK))
            traces[-1]["line"]["width"] = 1
            charts.append(axis.chart(series.capitalize(), "kW", traces))
    return charts
