"""The plans that were in force: what scores, the load's history and the carried state rest on.

A day's versions each say from when they were in force. One that was made after its day never was.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridahead.common.errors import UNREADABLE
from gridahead.common.files import cached_by_version, file_version, read_json
from gridahead.plans.file_names import PLAN_FORMAT, SCHEDULE, SUMMARY
from gridahead.plans.files import read_schedule
from gridahead.plans.folders import IN_FORCE_FROM, planned_days, versions
from gridahead.site.clock import day_steps, days_of, issue_instant, local_day, local_instant, midnight
from gridahead.site.settings import Site
from gridahead.site.values import DAY, HOUR, MINUTE

LEAST_CURTAILED_SHARE = 0.02  # less of the output is lost in the forecast's own error

Summary = dict[str, Any]


def versions_in_force(site: Site, day: date) -> Iterator[tuple[Path, Summary, pd.Timestamp]]:
    """Each version that was in force for a part of the day, the newest first, with its plan.json and since when.

    Raises one of UNREADABLE if the day's files are missing or damaged.
    """
    folders, until = versions(site, day), midnight(site, day + DAY)
    for folder in folders:
        summary = read_json(folder / SUMMARY, PLAN_FORMAT)
        since = midnight(site, day) if folder == folders[-1] else _in_force_from(site, day, folder, summary)
        if since < until:
            yield folder, summary, since
        if (until := min(since, until)) <= midnight(site, day):
            return


def day_ahead_version(site: Site, day: date) -> tuple[Path, Summary]:
    """The last version that planned the whole day before it began. Raises one of UNREADABLE if there is none."""
    folders = versions(site, day)
    for folder in folders:
        with suppress(*UNREADABLE):
            summary = read_json(folder / SUMMARY, PLAN_FORMAT)
            in_time = folder == folders[-1] or _in_force_from(site, day, folder, summary) <= midnight(site, day)
            if in_time and pd.Timestamp(summary["planned_from"]) == midnight(site, day):
                return folder, summary
    raise ValueError("the day was never planned whole")


def schedule_in_force(site: Site, day: date) -> pd.DataFrame:
    """The columns of schedule.csv in UTC, at the site's step. It runs to the day's end, but may begin late."""
    parts, until = [], midnight(site, day + DAY)
    for folder, _, since in versions_in_force(site, day):
        table = _read_day(folder / SCHEDULE, day, site.timezone, site.step, file_version(folder / SCHEDULE))
        parts.append(table[(table.index >= since) & (table.index < until)])
        until = since
    return pd.concat(parts[::-1])


def plans_in_force(site: Site, days: Sequence[date]) -> tuple[pd.DataFrame, list[str]]:
    """The schedules of those of `days` that have one, end to end, and a warning for each that cannot be read."""
    schedules, warnings = [], []
    for day in sorted(set(days) & set(planned_days(site.folder))):
        try:
            schedules.append(schedule_in_force(site, day))
        except UNREADABLE:
            warnings.append(f"plans/{day} is damaged, so nothing is carried over from it. Plan that day again.")
    nothing = pd.DataFrame(index=pd.DatetimeIndex([], tz="UTC"))
    return pd.concat(schedules) if schedules else nothing, warnings


def planned_at(site: Site, times: pd.DatetimeIndex) -> pd.DataFrame:
    """The plans in force on the UTC steps `times`; NaN where there was none."""
    return plans_in_force(site, list(days_of(times.tz_convert(site.timezone))))[0].reindex(times)


def takes_effect(site: Site, day: date, start: pd.Timestamp, now: pd.Timestamp) -> pd.Timestamp:
    """From when a new version is in force, which is published at `now` and plans from `start`.

    Its rows before `start` are those that were in force, so one that comes in time stands for the whole day.
    """
    is_first = plans_in_force(site, [day])[0].empty
    return midnight(site, day) if is_first else _unless_in_time(site, day, start, now)


def curtailed_steps(site: Site, issued_at: pd.Timestamp, days: int) -> pd.DatetimeIndex:
    """The UTC steps in the `days` before `issued_at` at which the plans held back solar or wind."""
    times = day_steps(site, local_day(site, issued_at) - days * DAY, days + 1)
    times = times[times < issued_at] if site.data.solar or site.data.wind else times[:0]
    return curtailing(planned_at(site, times))


def curtailing(planned: pd.DataFrame) -> pd.DatetimeIndex:
    """The steps in which a plan holds back solar or wind."""
    curtailed_kw, solar_kw, wind_kw = planned.reindex(columns=["curtailed_kw", "solar_kw", "wind_kw"]).to_numpy(float).T
    return pd.DatetimeIndex(planned.index[curtailed_kw > LEAST_CURTAILED_SHARE * (solar_kw + wind_kw) + 1e-6])


def at_step(table: pd.DataFrame, own_step: timedelta, step: timedelta) -> pd.DataFrame:
    """A table that runs to a day's end, at the site's step of today, which need not be the one it was made at."""
    if own_step == step:
        return table
    end = table.index[-1] + own_step
    fine = table.reindex(pd.date_range(table.index[0], end, freq=min(own_step, step))[:-1], method="ffill")
    return fine.groupby(end + (pd.DatetimeIndex(fine.index) - end) // step * step).mean()


def _unless_in_time(site: Site, day: date, start: pd.Timestamp, now: pd.Timestamp) -> pd.Timestamp:
    """A step belongs to the version that was published for most of it."""
    since = start + round((now - start).total_seconds() / site.step.total_seconds()) * site.step
    return midnight(site, day) if since <= start else since


def _in_force_from(site: Site, day: date, folder: Path, summary: Summary) -> pd.Timestamp:
    if IN_FORCE_FROM in summary:
        return pd.Timestamp(str(summary[IN_FORCE_FROM]))
    # Plans without the field: a replan counts from the time that it was made for, and any other from its file's.
    if pd.Timestamp(summary["issued_at"]) != issue_instant(site, day):
        return midnight(site, day)
    written = pd.Timestamp((folder / SUMMARY).stat().st_mtime, unit="s", tz="UTC")
    return _unless_in_time(site, day, midnight(site, day), written)


@cached_by_version(1024)
def _read_day(path: Path, day: date, timezone: str, step: timedelta, _version: object) -> pd.DataFrame:
    schedule = read_schedule(path, timezone)
    times = pd.DatetimeIndex(schedule.index)
    own_step = times[-1] - times[-2] if len(times) > 1 else HOUR - times[-1].minute * MINUTE
    is_even = (np.diff(times.tz_convert(None)) == own_step).all()
    if not is_even or times[0].date() != day or times[-1] + own_step != local_instant(day, DAY, timezone):
        raise ValueError("steps are missing")
    if not np.isfinite(schedule[["load_kw", "solar_kw", "wind_kw", "battery_kw", "grid_kw"]].to_numpy()).all():
        raise ValueError("values are missing")
    return at_step(schedule.tz_convert("UTC"), own_step, step)
