"""Local days and clock times as instants, through both clock changes."""

from datetime import UTC, date, datetime, time, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from gridahead.site.settings import Site
from gridahead.site.values import DAY, MINUTE


def local_instant(day: date, since_midnight: timedelta, timezone: str, *, latest: bool = False) -> pd.Timestamp:
    """A clock time in UTC. A skipped time moves to the skip's end; a repeated one is its first or `latest` pass."""
    zone = ZoneInfo(timezone)
    wall = datetime.combine(day, time()) + since_midnight
    while (instant := wall.replace(tzinfo=zone, fold=latest).astimezone(UTC)).astimezone(zone).replace(
        tzinfo=None
    ) != wall:
        wall += MINUTE
    return pd.Timestamp(instant)


def moment_instant(moment: datetime, timezone: str, *, latest: bool = False) -> pd.Timestamp:
    """A typed date and time in UTC; without an offset it is on the site's clock."""
    if moment.tzinfo is not None:
        return pd.Timestamp(moment).tz_convert("UTC")
    return local_instant(moment.date(), moment - datetime.combine(moment.date(), time()), timezone, latest=latest)


def midnight(site: Site, day: date) -> pd.Timestamp:
    return local_instant(day, timedelta(0), site.timezone)


def day_steps(site: Site, first_day: date, days: int = 1) -> pd.DatetimeIndex:
    """The start, in UTC, of every step of some local days."""
    ends = midnight(site, first_day + days * DAY)
    return pd.date_range(midnight(site, first_day), ends, freq=site.step, inclusive="left", name="time")


def days_of(times: pd.DatetimeIndex) -> dict[date, slice]:
    """The steps of each day, for `times` on the site's clock."""
    days, firsts = np.unique(times.tz_localize(None).to_numpy().astype("M8[D]"), return_index=True)
    return {
        day: slice(*ends) for day, ends in zip(days.tolist(), pairwise([*firsts.tolist(), len(times)]), strict=True)
    }


def local_day(site: Site, instant: pd.Timestamp) -> date:
    return instant.tz_convert(site.timezone).date()


def issue_instant(site: Site, day: date) -> pd.Timestamp:
    """When the plan for `day` is made, in UTC."""
    return local_instant(day - DAY, site.issue_time, site.timezone)


def tomorrow(site: Site) -> date:
    return datetime.now(ZoneInfo(site.timezone)).date() + DAY
