"""The ways in which a backtest runs its days: by our plans, one after another, and by the other strategies."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from gridahead.accounting.simulator import column, simulate
from gridahead.common.arrays import Floats
from gridahead.data.soc import LiveReadings
from gridahead.optim.assets.flexible_load import load_column
from gridahead.optim.assets.generator import output_column
from gridahead.optim.checker import check
from gridahead.optim.control.rule import floor_column, generated_kw
from gridahead.optim.dispatch import dispatch
from gridahead.optim.operation import Operation
from gridahead.optim.options import SolveOptions
from gridahead.optim.problem import Problem
from gridahead.optim.schedule import Schedule
from gridahead.optim.solvers.catalogue import solver_named
from gridahead.plans.carried_state import DAYS_CARRIED, CarriedState, carry_to
from gridahead.plans.day_ahead import plan_day
from gridahead.site.clock import midnight
from gridahead.site.values import MINUTE
from gridahead.studies.backtest.period import Period
from gridahead.studies.backtest.revising import RevisedDay, readings_at, revised_day

EXACT_SECONDS, SEARCH_SECONDS = 30.0, 10.0


@dataclass(frozen=True, eq=False)
class Replay:
    schedules: list[pd.DataFrame]
    warnings: dict[date, list[str]]
    realised: Schedule
    revised: list[RevisedDay]
    """Empty if the night's plans stood."""


def replay(
    period: Period,
    options_for: Callable[[date], SolveOptions],
    *,
    revises: bool = False,
    wished_kw: Callable[[Problem, pd.DataFrame], Floats | None] = lambda day, plan: None,
    on_day: Callable[[], None] = lambda: None,
) -> Replay:
    """Plan each day from the state that the days before left. `wished_kw` may take the place of the plan's rule."""
    site, rest, usage = period.site, period.problem, period.earlier
    schedules, days, warnings = [pd.DataFrame(index=usage.grid_kw.index[:0])], list[Operation](), {}
    at_issue, revised = schedules[-1], []

    def carry_within_day(
        start: pd.Timestamp, plan: pd.DataFrame, readings: LiveReadings, grid_kw: pd.Series
    ) -> CarriedState:
        return carry_to(
            site, start, pd.concat([*schedules[-DAYS_CARRIED:], plan]), readings, usage.followed_by(grid_kw)
        )

    for forecast in period.forecasts:
        known, options = usage.before(forecast.issued_at - site.step + MINUTE), options_for(forecast.day)
        readings = _levels_at(days[-1], forecast.issued_at) if days else {}
        planned = pd.concat([*schedules[-DAYS_CARRIED:-1], at_issue])
        carried = carry_to(site, midnight(site, forecast.day), planned, readings, known)
        plan, day = plan_day(site, forecast, carried, options), rest.first(forecast.published_steps)
        if revises:
            # By midnight the last hours' import is known too.
            carried = replace(carried, initial=replace(carried.initial, usage=usage))
            revised.append(revised_day(period, forecast, carried, plan, day, options, carry_within_day))
            schedule, at_issue, realised = revised[-1].in_force, revised[-1].at_issue, revised[-1].realised
        else:
            schedule = at_issue = plan.schedule.tz_convert("UTC")
            realised = simulate(day, schedule, wished_kw=wished_kw(day, schedule))
        days.append(Operation(day, realised))
        rest = rest.after(realised)
        if site.tariff.looks_back:
            usage = usage.followed_by(pd.Series(realised.grid_kw, schedule.index))
        schedules.append(schedule)
        warnings[forecast.day] = plan.warnings
        on_day()
    return Replay(schedules[1:], warnings, Schedule.joined([day.schedule for day in days]), revised)


def _levels_at(day: Operation, instant: pd.Timestamp) -> LiveReadings:
    """As sensors would have read them at the start of the step that holds `instant`."""
    step = min(int(np.sum(day.problem.times <= instant)), day.problem.steps) - 1
    return readings_at(day.problem, step, day.problem.after(day.schedule.part(slice(0, step))).levels)


@dataclass(frozen=True, eq=False)
class Foresight:
    schedule: Schedule
    optimality_gap: float | None
    """By how much a still better schedule might cost less. None if no bound was found in time."""


def perfect_foresight(problem: Problem) -> Foresight:
    """Where the exact solver is left with a wide gap, the GA's schedule may be the better one to show."""
    exact = solver_named("exact")(problem, SolveOptions("exact", time_limit_seconds=EXACT_SECONDS))
    schedule, bound = exact.schedule, exact.lower_bound
    if bound is None or check(problem, schedule).total - bound > 2e-3 * abs(bound):
        searched = solver_named("ga")(problem, SolveOptions(time_limit_seconds=SEARCH_SECONDS)).schedule
        schedule = min(schedule, searched, key=lambda each: check(problem, each).total)
    return Foresight(schedule, None if bound is None else max(check(problem, schedule).total - bound, 0.0))


def self_consumption(baseline: Operation) -> Schedule:
    """The baseline's switching, with generators at their minimum before the battery has done what it can."""
    problem, usual = baseline.problem, baseline.schedule
    minimum_kw = sum(unit.min_kw * usual.generator_on[unit.name] for unit in problem.units)
    surplus_kw = problem.renewable_kw + minimum_kw - problem.demand_kw(usual.loads_on) - usual.stores_kw
    floors = {floor_column(each.name): each.duty.reserve_soc for each in problem.batteries}
    known_kw = {each.name: each.drawn_kw(usual) for each in problem.stores if not each.is_battery}
    plan = baseline.table().assign(**floors)
    for unit in problem.units:
        plan[output_column(unit.name)] = unit.min_kw * usual.generator_on[unit.name]
    return dispatch(problem, usual.switching, list(simulate(problem, plan, known_kw, surplus_kw).store_kw.values()))


def fixed_powers_kw(day: Problem, plan: pd.DataFrame) -> Floats | None:
    """The planned powers, as far as the grid can take them. Off the grid an inverter has to follow the load."""
    if not day.batteries:
        return None
    flexible_kw = sum(column(plan, load_column(load.name)) for load in day.loads)
    stores_kw = sum(column(plan, f"{each.name}_kw") for each in day.stores if not each.is_battery)
    net_kw = day.load_kw + flexible_kw + stores_kw - day.renewable_kw - generated_kw(plan)
    least_kw, most_kw = np.minimum(-day.max_export_kw - net_kw, 0), np.maximum(day.max_import_kw - net_kw, 0)
    return np.where(day.grid_up, np.clip(column(plan, "battery_kw"), least_kw, most_kw), -net_kw)
