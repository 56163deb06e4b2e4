"""A site's data at one moment, with the equipment that its plans run taken out of the load."""

from dataclasses import replace
from datetime import date

import pandas as pd

from gridahead.accounting.meters import base_load, load_is_metered_alone
from gridahead.data.history import DataAsOf, History
from gridahead.data.live.journal import live_span
from gridahead.plans.in_force import curtailing, planned_at
from gridahead.site.clock import issue_instant, midnight
from gridahead.site.settings import Site
from gridahead.site.values import DAY


def known_for(site: Site, history: History, day: date) -> DataAsOf:
    """Measurements up to `day`'s issue time; forecast weather and prices up to its end.

    A site whose live readings began later than that plans its first day from all that it has.
    """
    at, end = issue_instant(site, day), midnight(site, day + DAY)
    if (span := live_span(site)) and span[0] + site.step > at:
        at = max(at, min(span[1], end))
    return known_at(site, history, at, end)


def readings_for_update(known: DataAsOf, planned: pd.DataFrame) -> pd.DataFrame:
    """The last days' measurements, without the solar and wind that the plans `planned` held back."""
    recent = known.measured.loc[known.issued_at - 3 * DAY :]
    held_back = recent.index.isin(curtailing(planned))[:, None] & (recent.columns != "load")
    return recent.mask(held_back) if held_back.any() else recent


def with_news(site: Site, history: History, known: DataAsOf, day: date, at: pd.Timestamp, *, is_live: bool) -> DataAsOf:
    """`known`, with the weather and prices from `day` on as they stood at `at`.

    What has no issue time is out once its day is planned, or, for a run in the present, as soon as the store has it.
    """
    is_next_day_out = is_live or at >= issue_instant(site, day + DAY)
    return history.with_newest(
        known, at, midnight(site, day), midnight(site, day + (2 if is_next_day_out else 1) * DAY)
    )


def known_at(site: Site, history: History, at: pd.Timestamp, until: pd.Timestamp) -> DataAsOf:
    """Measurements up to `at`; forecast weather and prices up to `until`."""
    known = history.known_at(at, until)
    if known.meters.empty or load_is_metered_alone(site):
        return known
    planned = planned_at(site, pd.DatetimeIndex(known.meters.index))
    return replace(known, measured=known.measured.assign(load=base_load(site, known, planned).load_kw))
