"""The usual day, which every saving is measured against."""

from dataclasses import replace

import numpy as np

from gridahead.optim.dispatch import dispatch
from gridahead.optim.options import SolveOptions
from gridahead.optim.problem import Job, Problem
from gridahead.optim.schedule import Schedule
from gridahead.optim.solvers.catalogue import solver_named


def baseline_schedule(problem: Problem, time_limit_seconds: float | None = None) -> Schedule:
    """The battery idle, jobs at their usual start, nothing shed, and the supply as cheap as can be found."""
    paid_to_raise_the_peak = bool(problem.peaks) and (problem.import_price < 0).any()
    if not problem.units and not paid_to_raise_the_peak:
        return dispatch(problem, problem.baseline_switching(), np.zeros(problem.steps))
    jobs = [replace(job, window=job.usual_steps) for job in problem.jobs]
    for shed in problem.sheds:
        window = shed.window
        jobs.append(Job(shed.load, shed.power_kw, window, window.stop - window.start, False, window.start))
    pinned = replace(problem, battery=None, jobs=tuple(jobs), sheds=(), scenarios=None)
    return solver_named("ga")(pinned, SolveOptions(time_limit_seconds=time_limit_seconds)).schedule
