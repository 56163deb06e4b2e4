"""A site's flexible loads as jobs and sheds in the steps of one horizon."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import timedelta

import pandas as pd

from gridahead.common.errors import InputError
from gridahead.optim.initial_state import InitialState, LoadProgress
from gridahead.optim.problem import Job, Shed
from gridahead.site.clock import local_instant
from gridahead.site.equipment import FlexibleLoad, SheddableLoad, ShiftableLoad
from gridahead.site.settings import Site
from gridahead.site.values import DAY, show_duration


@dataclass(frozen=True)
class Occurrence:
    """One day's window of a load, in steps from the horizon's start. `first_step` is negative if it is open by then."""

    day: pd.Timestamp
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


def occurrences(site: Site, load: FlexibleLoad, times: pd.DatetimeIndex, step: timedelta) -> Iterator[Occurrence]:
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
            yield Occurrence(day, -1 if opens < start and first_step == 0 else first_step, end_step)


@dataclass
class FlexibleWork:
    """Without an `initial`, only the windows that lie wholly in the horizon count."""

    site: Site
    times: pd.DatetimeIndex
    step: timedelta
    initial: InitialState | None
    jobs: list[Job] = field(default_factory=list)
    sheds: list[Shed] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        for load in self.site.flexible_loads:
            if misfit := load.misfit(self.step):
                raise InputError(f"site.yaml: {misfit}")
            for occurrence in occurrences(self.site, load, self.times, self.step):
                progress = None
                if occurrence.first_step < 0:
                    if self.initial is None:
                        continue
                    progress = self.initial.loads.get(load.name)
                if isinstance(load, ShiftableLoad):
                    self._add_job(load, occurrence, progress)
                elif isinstance(load, SheddableLoad) and occurrence.steps_left:
                    self._add_shed(load, occurrence, progress)

    def _add_job(self, load: ShiftableLoad, occurrence: Occurrence, progress: LoadProgress | None) -> None:
        owed = load.duration - progress.has_run if progress else load.duration
        run_steps = math.ceil(owed / self.step)
        if progress is None and occurrence.first_step < 0:
            run_steps = math.ceil(run_steps * occurrence.share_left - 1e-9)
        if run_steps > occurrence.steps_left:
            run_steps = occurrence.steps_left
            cause = "the time left in" if progress else "a clock change in"
            self.warnings.append(
                f'"{load.name}" is cut short to {show_duration(run_steps * self.step)} of {show_duration(owed)} '
                f"by {cause} its window of {occurrence.day:%Y-%m-%d}."
            )
        if run_steps <= 0:
            return
        window = occurrence.window
        if progress and progress.running and not load.interruptible:
            window = slice(0, run_steps)
        usual_start = local_instant(occurrence.day.date(), load.opens + load.usual_delay, self.site.timezone)
        usual_step = min(max(-((self.times[0] - usual_start) // self.step), window.start), window.stop - run_steps)
        self.jobs.append(Job(load.name, load.power_kw, window, run_steps, load.interruptible, usual_step))

    def _add_shed(self, load: SheddableLoad, occurrence: Occurrence, progress: LoadProgress | None) -> None:
        if progress is None:
            self.sheds.append(Shed(load.name, load.power_kw, occurrence.window, load.penalty * occurrence.share_left))
        elif progress.running:  # it has begun, so it runs to the end
            self.jobs.append(Job(load.name, load.power_kw, occurrence.window, occurrence.steps_left, False, 0))
