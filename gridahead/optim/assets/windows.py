"""A flexible load's daily window as jobs and sheds in the steps of one horizon."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import timedelta

import numpy as np
import pandas as pd

from gridahead.common.arrays import Bools
from gridahead.common.errors import InputError
from gridahead.optim.assets.flexible_load import Job, Load, Shed, load_column
from gridahead.site.clock import local_day, local_instant
from gridahead.site.equipment import DailyWindow, FlexibleLoad, SheddableLoad, ShiftableLoad
from gridahead.site.settings import Site
from gridahead.site.values import DAY, show_duration


@dataclass(frozen=True)
class LoadProgress:
    """What a flexible load has done so far in the window that is still open."""

    has_run: timedelta
    running: bool

    @classmethod
    def at(cls, start: pd.Timestamp, site: Site, load: FlexibleLoad, ran: pd.DataFrame) -> "LoadProgress | None":
        """From the rows of schedule.csv that lead up to `start`. None if they do not tell."""
        today = local_day(site, start)
        day = today if local_instant(today, load.opens, site.timezone) < start else today - DAY
        opens = local_instant(day, load.opens, site.timezone)
        closes = local_instant(day, load.opens + load.window, site.timezone, latest=True)
        column = load_column(load.name)
        if closes <= start or column not in ran or np.isnan(ran[column].iloc[-1]):
            return None
        planned_kw = ran[column].dropna()
        on = planned_kw[planned_kw.index >= opens] > 0
        if on.empty and isinstance(load, SheddableLoad):  # it is still to be decided
            return None
        has_run = int(on.sum()) * site.step
        if isinstance(load, ShiftableLoad) and planned_kw.index[0] > opens:
            # The plans began inside this window, and owed only their share of it.
            steps = math.ceil(load.duration / site.step)
            share = ((closes - planned_kw.index[0]) // site.step) / max(load.whole_steps(site.step), 1)
            has_run += max(steps - math.ceil(steps * share - 1e-9), 0) * site.step
        return cls(has_run, running=bool(on.iloc[-1:].any()))


@dataclass(frozen=True)
class Occurrence:
    """One day's window of a load, in steps from the horizon's start. `first_step` is negative if it is open by then."""

    day: pd.Timestamp
    opens: pd.Timestamp
    first_step: int
    end_step: int

    @property
    def window(self) -> slice:
        return slice(max(self.first_step, 0), self.end_step)

    @property
    def steps_left(self) -> int:
        return max(self.end_step - self.window.start, 0)

    @property
    def share_left(self) -> float:
        return self.steps_left / max(self.end_step - self.first_step, 1)


def occurrences(site: Site, load: DailyWindow, times: pd.DatetimeIndex, step: timedelta) -> Iterator[Occurrence]:
    """The load's windows that close within the horizon."""
    start, end = times[0], times[-1] + step
    first_day, last_day = (stamp.tz_convert(site.timezone).date() for stamp in (start, times[-1]))
    days = pd.date_range(first_day - DAY, last_day)
    previous_end_step = None
    for day in days[load.on_days(days, site.country)]:
        opens = local_instant(day.date(), load.opens, site.timezone)
        closes = local_instant(day.date(), load.opens + load.window, site.timezone, latest=True)
        first_step, end_step = -((start - opens) // step), (closes - start) // step
        if previous_end_step is not None:  # two whole-day windows could share a repeated hour
            first_step = max(first_step, previous_end_step)
        previous_end_step = end_step
        if start < closes <= end:
            yield Occurrence(day, opens, -1 if opens < start and first_step == 0 else first_step, end_step)


def load_in_horizon(
    site: Site,
    load: FlexibleLoad,
    times: pd.DatetimeIndex,
    step: timedelta,
    progress_of: Mapping[str, LoadProgress | None] | None,
) -> tuple[Load, list[str]]:
    """The load, and a warning for each job that is cut short. With no `progress_of`, open windows do not count."""
    if misfit := load.misfit(step):
        raise InputError(f"site.yaml: {misfit}")
    jobs, sheds, warnings = [], [], []
    for occurrence in occurrences(site, load, times, step):
        is_open, window = occurrence.first_step < 0, occurrence.window
        if is_open and progress_of is None:
            continue
        progress = progress_of.get(load.name) if is_open and progress_of else None
        if isinstance(load, SheddableLoad) and occurrence.steps_left:
            if progress is None:
                sheds.append(Shed(load.name, load.power_kw, window, load.penalty * occurrence.share_left))
            elif progress.running:  # it has begun, so it runs to the end
                jobs.append(Job(load.name, load.power_kw, window, occurrence.steps_left, False, 0))
        if isinstance(load, ShiftableLoad):
            run_steps, cut_short = _owed_steps(load, occurrence, step, progress)
            warnings += cut_short
            if progress and progress.running and not load.interruptible:
                window = slice(0, run_steps)
            usual_start = local_instant(occurrence.day.date(), load.opens + load.usual_delay, site.timezone)
            usual_step = min(max(-((times[0] - usual_start) // step), window.start), window.stop - run_steps)
            if run_steps > 0:
                jobs.append(Job(load.name, load.power_kw, window, run_steps, load.interruptible, usual_step))
    return Load(load.name, load.power_kw, tuple(jobs), tuple(sheds), isinstance(load, SheddableLoad)), warnings


def usual_on(site: Site, load: FlexibleLoad, times: pd.DatetimeIndex) -> Bools:
    """When the load runs without gridahead, even in a window that `times` hold only a part of."""
    margin = 2 * DAY // site.step
    longer = pd.date_range(times[0] - 2 * DAY, periods=len(times) + 2 * margin, freq=site.step)
    return load_in_horizon(site, load, longer, site.step, None)[0].baseline_on(len(longer))[margin:-margin]


def _owed_steps(
    load: ShiftableLoad, occurrence: Occurrence, step: timedelta, progress: LoadProgress | None
) -> tuple[int, list[str]]:
    owed = load.duration - progress.has_run if progress else load.duration
    run_steps = math.ceil(owed / step)
    if progress is None and occurrence.first_step < 0:
        run_steps = math.ceil(run_steps * occurrence.share_left - 1e-9)
    if run_steps <= occurrence.steps_left:
        return run_steps, []
    cause = "the time left in" if progress else "a clock change in"
    return occurrence.steps_left, [
        f'"{load.name}" is cut short to {show_duration(occurrence.steps_left * step)} of {show_duration(owed)} '
        f"by {cause} its window of {occurrence.day:%Y-%m-%d}."
    ]
