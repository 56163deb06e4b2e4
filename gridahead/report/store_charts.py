"""The levels of a site's stores, for a plan or a backtest."""

from collections.abc import Sequence
from itertools import cycle

import pandas as pd

from gridahead.report.charts import Chart, TimeAxis
from gridahead.report.colours import BLUE, BROWN, GREEN, INK, PURPLE, RED, TEAL, YELLOW
from gridahead.site.settings import Site
from gridahead.site.stores import HeatStore, NamedBattery, Vehicle

COLOURS = (GREEN, BLUE, PURPLE, BROWN, TEAL, YELLOW, RED, INK)
PERCENT_AXIS = {"range": [-2, 102], "dtick": 25}


def level_charts(site: Site, steps: pd.DataFrame, axis: TimeAxis) -> list[Chart]:
    """A chart for each kind of named store that the site has. `steps` has the columns of schedule.csv."""
    kinds: dict[str, Sequence[NamedBattery | Vehicle | HeatStore]] = {
        "Each battery": site.batteries,
        "Vehicles": site.vehicles,
        "Heat stores": site.heat_stores,
    }
    charts = []
    for title, stores in kinds.items():
        levels = 100 * steps[[each.level_column for each in stores]].set_axis([each.name for each in stores], axis=1)
        if len(stores) > len(COLOURS):
            low, high = levels.min(axis="columns"), levels.max(axis="columns")
            lines = {"Fullest": high, "Mean": levels.mean(axis="columns"), "Emptiest": low}
            levels, title = pd.DataFrame(lines), f"{title}, {len(stores)} in all"
        if stores:
            traces = [axis.line(str(name), levels[name], colour) for name, colour in zip(levels, cycle(COLOURS))]
            unit = "% full, while plugged in" if stores is site.vehicles else "% full"
            charts.append(axis.chart(title, unit, traces, yaxis=PERCENT_AXIS))
    return charts
