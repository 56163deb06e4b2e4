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
from gridahead.site.values import HOUR

# How long a forecast's error lasts. Cloud and wind pass sooner than a busy or a quiet day does.
ERROR_HALF_LIFE_HOURS = {"load": 3.0, "solar": 1.5, "wind": 2.0}
JUDGED_SPAN = HOUR


@dataclass(frozen=True, eq=False)
class Revision:
    at: pd.Timestamp
    start: pd.Timestamp
    """The first step that begins at `at` or later."""
    known: DataAsOf
    """The data as it stands at `at`."""
    schedule: pd.DataFrame
    """The plans in force for this day and the next; empty if there are none."""

    def corrected(self, quantiles: pd.DataFrame) -> pd.DataFrame:
        """A whole day's forecast from `start` on, moved by its error in the last measured hour, which fades."""
        coming, measured = quantiles[quantiles.index >= self.start].copy(), self.known.measured
        for series, half_life_hours in ERROR_HALF_LIFE_HOURS.items():
            actual_kw = measured.reindex(index=quantiles.index, columns=[series])[series].dropna()
            if actual_kw.empty:
                continue
            actual_kw = actual_kw[actual_kw.index > actual_kw.index[-1] - JUDGED_SPAN]
            median_kw = quantiles[f"{series}_p50_kw"]
            expected_kw = float(median_kw[actual_kw.index].mean())
            fading = 0.5 ** np.asarray((pd.DatetimeIndex(coming.index) - actual_kw.index[-1]) / HOUR / half_life_hours)
            shift_kw = (actual_kw.mean() - expected_kw) * fading
            if series == "solar":  # in proportion, so that night stays dark; a dim hour says little
                shift_kw *= median_kw[coming.index].to_numpy() / max(expected_kw, 0.2 * median_kw.max(), 1e-9)
            columns = [column for column in coming.columns if column.startswith(f"{series}_")]
            lowest_kw = -np.inf if measured[series].min() < 0 else 0.0
            highest_kw = np.inf if series == "load" else max(measured[series].max(), coming[columns].max().max())
            coming[columns] = coming[columns].add(shift_kw, axis="index").clip(lowest_kw, highest_kw)
        return coming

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


def _steps_of(job: Job, was_on: Bools, covered: Bools) -> list[int] | slice:
    """Where a job was planned. What it had left for after the plan's end follows straight on."""
    window = range(job.window.start, job.window.stop)
    if not covered[window[0]]:
        return job.usual_steps
    steps = [step for step in window if was_on[step] and covered[step]]
    steps = (steps + [step for step in window if not covered[step]])[: job.run_steps]
    fits = len(steps) == job.run_steps and (job.interruptible or steps[-1] - steps[0] == len(steps) - 1)
    return steps if fits else job.usual_steps  # site.yaml may have changed since
