"""Planning each day and carrying the plan out against the measurements, a day after another."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from gridahead.accounting.simulator import simulate
from gridahead.common.arrays import Floats
from gridahead.data.soc import SocReading
from gridahead.optim.operation import Operation
from gridahead.optim.options import SolveOptions
from gridahead.optim.problem import Problem
from gridahead.optim.schedule import Schedule
from gridahead.plans.carried_state import DAYS_CARRIED, carry_to
from gridahead.plans.day_ahead import plan_day
from gridahead.site.clock import midnight
from gridahead.studies.backtest.period import Period
from gridahead.tariffs.demand import billing_period


@dataclass(frozen=True, eq=False)
class Replay:
    schedules: list[pd.DataFrame]
    warnings: dict[date, list[str]]
    realised: Schedule


def replay(
    period: Period,
    options_for: Callable[[date], SolveOptions],
    *,
    battery_kw: Callable[[Problem, pd.DataFrame], Floats | None] = lambda day, plan: None,
    on_day: Callable[[], None] = lambda: None,
) -> Replay:
    """Plan each day from the state that the days before left. `battery_kw` may take the place of the plan's rule."""
    site, rest, grid_kw = period.site, period.problem, period.earlier_grid_kw
    schedules, days, warnings = [pd.DataFrame(index=grid_kw.index[:0])], list[Operation](), {}
    for forecast in period.forecasts:
        grid_kw = grid_kw[grid_kw.index >= midnight(site, billing_period(forecast.day))]
        known_kw = grid_kw[grid_kw.index <= forecast.issued_at - site.step]
        reading = _soc_at(days[-1], forecast.issued_at) if days else None
        planned = pd.concat(schedules[-DAYS_CARRIED:])
        carried = carry_to(site, midnight(site, forecast.day), planned, reading, period.stated_kw, known_kw)
        plan = plan_day(site, forecast, carried, options_for(forecast.day))
        day, schedule = rest.first(forecast.published_steps), plan.schedule.tz_convert("UTC")
        days.append(Operation(day, simulate(day, schedule, battery_kw(day, schedule))))
        rest = rest.after(days[-1].schedule)
        grid_kw = pd.concat([grid_kw, pd.Series(days[-1].schedule.grid_kw, schedule.index)])
        schedules.append(schedule)
        warnings[forecast.day] = plan.warnings
        on_day()
    return Replay(schedules[1:], warnings, Schedule.joined([day.schedule for day in days]))


def _soc_at(day: Operation, instant: pd.Timestamp) -> SocReading | None:
    """As a sensor would have read it at the start of the step that holds `instant`."""
    step = min(int(np.sum(day.problem.times <= instant)), day.problem.steps) - 1
    store = day.problem.after(day.schedule.part(slice(0, step))).sole_store
    return SocReading(store.soc_initial, day.problem.times[step]) if store else None
