"""A load that may be shifted within its window, or shed for all of it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from gridahead.common.arrays import Bools, Floats, runs
from gridahead.optim.assets.asset import Check
from gridahead.optim.schedule import Schedule


def load_column(name: str) -> str:
    return f"load_{name}_kw"


@dataclass(frozen=True)
class Job:
    """One occurrence of a shiftable load's window."""

    load: str
    power_kw: float
    window: slice
    run_steps: int
    interruptible: bool
    usual_first_step: int

    @property
    def usual_steps(self) -> slice:
        return slice(self.usual_first_step, self.usual_first_step + self.run_steps)


@dataclass(frozen=True)
class Shed:
    """One occurrence of a sheddable load's window."""

    load: str
    power_kw: float
    window: slice
    penalty: float


@dataclass(frozen=True)
class Load:
    """One load, with the occurrences of its window in a horizon. There may be none."""

    name: str
    power_kw: float
    jobs: tuple[Job, ...] = ()
    sheds: tuple[Shed, ...] = ()
    is_sheddable: bool = False

    def baseline_on(self, steps: int) -> Bools:
        """Each job runs from its usual start, and nothing is shed."""
        on = np.zeros(steps, bool)
        for stretch in [job.usual_steps for job in self.jobs] + [shed.window for shed in self.sheds]:
            on[stretch] = True
        return on

    def pinned(self, on: Bools) -> "Load":
        """The load with its jobs fixed where `on` has them."""
        jobs = []
        for job in self.jobs:
            for run in runs(on[job.window]):
                first, end = job.window.start + run.start, job.window.start + run.stop
                jobs.append(Job(self.name, self.power_kw, slice(first, end), end - first, False, first))
        return replace(self, jobs=tuple(jobs))

    def drawn_kw(self, schedule: Schedule) -> Floats:
        return np.where(schedule.loads_on[self.name], self.power_kw, 0.0)

    def checks(self, schedule: Schedule, step_hours: float) -> Iterator[Check]:
        on = schedule.loads_on[self.name]
        allowed = np.zeros(len(on), bool)
        for job in self.jobs:
            allowed[job.window] = True
            yield on[job.window].sum() == job.run_steps, f"{self.name} does not run for its duration"
            yield job.interruptible or len(runs(on[job.window])) <= 1, f"{self.name} is interrupted"
        for shed in self.sheds:
            allowed[shed.window] = True
            whole = on[shed.window].all() or not on[shed.window].any()
            yield whole, f"{self.name} is shed for only a part of its window"
        yield allowed | ~on, f"{self.name} runs outside its window"

    def costs(self, schedule: Schedule, step_hours: float) -> dict[str, float]:
        on = schedule.loads_on[self.name]
        return {"shed": sum(shed.penalty for shed in self.sheds if not on[shed.window].any())}

    def columns(self, schedule: Schedule, step_hours: float) -> dict[str, ArrayLike]:
        return {load_column(self.name): self.drawn_kw(schedule)}

    def part(self, steps: slice, horizon_steps: int) -> "Load":
        """Jobs may be left unfinished, and a penalty belongs to the step in which its window opens."""
        sheds = tuple(
            replace(shed, window=slice(shed.window.start - steps.start, shed.window.stop - steps.start))
            for shed in self.sheds
            if steps.start <= shed.window.start < steps.stop
        )
        return replace(self, jobs=(), sheds=sheds)

    def after(self, schedule: Schedule, step_hours: float) -> "Load":
        return self
