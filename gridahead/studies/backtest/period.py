"""The replayed days as one problem, with what was measured in place of what was forecast."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from gridahead.optim.builder import build_problem
from gridahead.optim.initial_state import InitialState
from gridahead.optim.problem import Bools, Job, Problem
from gridahead.plans.day_ahead import DayForecast
from gridahead.site.settings import Site


@dataclass(frozen=True, eq=False)
class Period:
    site: Site
    day_forecasts: Sequence[DayForecast]
    problem: Problem
    steps_of: dict[date, slice]
    unmeasured: Bools
    """The steps in which a forecast stands in for a measurement."""

    @classmethod
    def of(cls, site: Site, day_forecasts: Sequence[DayForecast], measured: pd.DataFrame) -> "Period":
        inputs = pd.concat([day_forecast.inputs.iloc[: day_forecast.published_steps] for day_forecast in day_forecasts])
        actual = measured.add_suffix("_kw").reindex(inputs.index)
        inputs.update(actual)
        problem = build_problem(site, inputs, InitialState())
        if problem.battery:  # energy left at the end earns nothing, and none is owed
            problem = replace(problem, battery=replace(problem.battery, soc_final=0.0))
        ends = np.cumsum([day_forecast.published_steps for day_forecast in day_forecasts]).tolist()
        steps_of = {
            each.day: slice(end - each.published_steps, end) for each, end in zip(day_forecasts, ends, strict=True)
        }
        return cls(site, day_forecasts, problem, steps_of, actual.isna().any(axis="columns").to_numpy())

    @property
    def unmeasured_days(self) -> list[date]:
        return [day for day, steps in self.steps_of.items() if self.unmeasured[steps].mean() > 0.5]

    def owing(self, loads_on: dict[str, Bools]) -> Problem:
        """The problem with the work that `loads_on` did in windows still open at its end, so that all do the same."""
        problem, jobs = self.problem, []
        for name, power_kw in problem.load_power_kw:
            closed = max((each.window.stop for each in problem.jobs + problem.sheds if each.load == name), default=0)
            if len(ran := closed + np.flatnonzero(loads_on[name][closed:])):
                jobs.append(Job(name, power_kw, slice(int(ran[0]), problem.steps), len(ran), True, int(ran[0])))
        return replace(problem, jobs=(*problem.jobs, *jobs))
