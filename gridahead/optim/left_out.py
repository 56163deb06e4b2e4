"""Warn of the loads and vehicles' visits that given inputs hold only a part of, and that are therefore not planned."""

from collections.abc import Iterator
from datetime import timedelta

import pandas as pd

from gridahead.optim.assets.vehicle import LONGEST_STAY, visits_of
from gridahead.optim.assets.windows import Occurrence, occurrences
from gridahead.site.equipment import DailyWindow
from gridahead.site.settings import Site
from gridahead.site.stores import Vehicle
from gridahead.site.values import DAY

MOST_NAMED = 5


def left_out_warnings(site: Site, times: pd.DatetimeIndex, step: timedelta) -> Iterator[str]:
    """One for the windows that are open at the first step, and one for those that close after the last."""
    margin = LONGEST_STAY if any(vehicle.departures for vehicle in site.vehicles) else 2 * DAY
    longer = pd.date_range(times[0], periods=len(times) + margin // step, freq=step)
    early, late = [], []
    for item in (*site.flexible_loads, *site.vehicles):
        for window in _windows(site, item, longer, step):
            named = f'"{item.name}" ({item.show_window()} on {window.day:%Y-%m-%d})'
            if window.first_step < 0 and window.steps_left:
                early.append(named)
            elif window.first_step < len(times) <= window.end_step and not _ends_within(
                site, item, window, times, step
            ):
                late.append(named)
    for names, cause, remedy in (
        (early, "opens before the inputs begin", "Begin the inputs earlier"),
        (late, "closes after the inputs end", "Extend the inputs"),
    ):
        if names:
            more = f" and {len(names) - MOST_NAMED} more" if len(names) > MOST_NAMED else ""
            yield (
                f"Left out of the schedule and its cost, because the window {cause}: "
                f"{', '.join(names[:MOST_NAMED])}{more}. {remedy} to cover the whole window."
            )


def _windows(site: Site, item: DailyWindow, times: pd.DatetimeIndex, step: timedelta) -> Iterator[Occurrence]:
    return visits_of(site, item, times, step) if isinstance(item, Vehicle) else occurrences(site, item, times, step)


def _ends_within(site: Site, item: DailyWindow, window: Occurrence, times: pd.DatetimeIndex, step: timedelta) -> bool:
    """Its last whole step may be the inputs' last, though it closes a little later."""
    return window.end_step == len(times) and any(each.day == window.day for each in _windows(site, item, times, step))
