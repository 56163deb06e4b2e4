"""What planning again has that the day's first plan had not: later readings, and a plan to stay close to."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridahead.accounting.simulator import planned_on
from gridahead.common.arrays import Bools
from gridahead.data.history import DataAsOf
from gridahead.optim.assets.flexible_load import Job, load_column
from gridahead.optim.assets.generator import on_column
from gridahead.optim.problem import Problem
from gridahead.optim.schedule import Switching
from gridahead.site.settings import Site
from gridahead.site.values import HOUR

LATEST_READING = 2 * HOUR


@dataclass(frozen=True, eq=False)
class Revision:
    at: pd.Timestamp
    start: pd.Timestamp
    """The first step that is planned again."""
    known: DataAsOf
    """The data as it stands at `at`."""
    schedule: pd.DataFrame
    """The plans in force for this day and the next; empty if there are none."""

    def stale_warnings(self, site: Site) -> list[str]:
        times = self.known.measured["load"].dropna().index
        if not len(times) or self.at - (ended := times[-1] + site.step) <= LATEST_READING:
            return []
        return [
            f"The load readings end at {ended.tz_convert(site.timezone):%Y-%m-%d %H:%M}, "
            "so the forecast is not corrected by how things stand."
        ]

    def switching(self, problem: Problem) -> Switching | None:
        """The earlier plan's switching on the problem's steps, with the usual one where it does not reach."""
        if self.schedule.empty:
            return None
        planned, usual = self.schedule.reindex(problem.times), problem.baseline_switching()

        covered = planned["grid_kw"].notna().to_numpy()
        loads_on = {name: np.zeros(problem.steps, bool) for name in usual.loads_on}
        was_on = {name: planned_on(planned, load_column(name), usual_on) for name, usual_on in usual.loads_on.items()}
        for job in problem.jobs:
            loads_on[job.load][_steps_of(job, was_on[job.load], covered)] = True
        for shed in problem.sheds:
            loads_on[shed.load][shed.window] = was_on[shed.load][shed.window.start]
        units_on = {
            name: planned_on(planned, on_column(name), usual_on) for name, usual_on in usual.generator_on.items()
        }
        return Switching(loads_on, units_on)


def revision_steps(site: Site, day_steps: int) -> range:
    """The steps of a day at whose start its plan is revised."""
    every = site.control.replan_every
    return range(0, day_steps, every // site.step) if every else range(0)


def _steps_of(job: Job, was_on: Bools, covered: Bools) -> list[int] | slice:
    """Where a job was planned. What it had left for after the plan's end follows straight on."""
    window = range(job.window.start, job.window.stop)
    if not covered[window[0]]:
        return job.usual_steps
    steps = [step for step in window if was_on[step] and covered[step]]
    steps = (steps + [step for step in window if not covered[step]])[: job.run_steps]
    fits = len(steps) == job.run_steps and (job.interruptible or steps[-1] - steps[0] == len(steps) - 1)
    return steps if fits else job.usual_steps  # site.yaml may have changed since
