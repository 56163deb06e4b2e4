"""A demand-response event: a reward for importing less than a stated baseline."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gridahead.common.arrays import Floats
from gridahead.optim.assets.asset import Check
from gridahead.optim.schedule import Schedule
from gridahead.site.clock import moment_instant
from gridahead.site.settings import Site
from gridahead.site.values import HOUR


@dataclass(frozen=True)
class Event:
    hours: Floats  # of each step that lie in it
    baseline_kw: float
    reward_per_kwh: float
    earlier_kwh: float = 0.0  # the relief before the first step; negative if the site was over the baseline

    def relief_kwh(self, grid_kw: Floats) -> float:
        """From its beginning to the end of these steps."""
        return self.earlier_kwh + float(self.hours[: len(grid_kw)] @ (self.baseline_kw - np.maximum(grid_kw, 0)))

    def drawn_kw(self, schedule: Schedule) -> Floats:
        return np.zeros(len(self.hours))

    def checks(self, schedule: Schedule, step_hours: float) -> Iterator[Check]:
        yield from ()

    def costs(self, schedule: Schedule, step_hours: float) -> dict[str, float]:
        return {"events": self.reward_per_kwh * (max(self.earlier_kwh, 0) - max(self.relief_kwh(schedule.grid_kw), 0))}

    def columns(self, schedule: Schedule, step_hours: float) -> dict[str, ArrayLike]:
        return {}

    def part(self, steps: slice, horizon_steps: int) -> "Event":
        return replace(self, hours=self.hours[steps])

    def after(self, schedule: Schedule, step_hours: float) -> "Event":
        return replace(self, earlier_kwh=self.relief_kwh(schedule.grid_kw))


def events_in(site: Site, times: pd.DatetimeIndex, step: timedelta, earlier_grid_kw: pd.Series) -> Iterator[Event]:
    """Those that touch the steps. `earlier_grid_kw` is the import before them, as far as it is known."""
    for stated in site.events:
        begins, ends = (
            moment_instant(stated.begins, site.timezone),
            moment_instant(stated.ends, site.timezone, latest=True),
        )
        if ends > times[0] and begins < times[-1] + step:
            before_kw = earlier_grid_kw[earlier_grid_kw.index < times[0]].dropna()
            past, coming = (
                Event(
                    _hours_within(pd.DatetimeIndex(steps), step, begins, ends),
                    stated.baseline_kw,
                    stated.reward_per_kwh,
                )
                for steps in (before_kw.index, times)
            )
            yield replace(coming, earlier_kwh=past.relief_kwh(before_kw.to_numpy(float)))


def _hours_within(times: pd.DatetimeIndex, step: timedelta, begins: pd.Timestamp, ends: pd.Timestamp) -> Floats:
    first, last = (
        np.clip(np.asarray((edge - times.tz_convert("UTC")) / HOUR, float), 0, step / HOUR) for edge in (begins, ends)
    )
    return np.asarray(last - first)
