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
from gridahead.site.settings import Site
from gridahead.site.values import MINUTE
from gridahead.studies.backtest.news import DayNews
from gridahead.studies.backtest.period import Period
from gridahead.studies.backtest.revising import RevisedDay, readings_at, revised_day
from gridahead.tariffs.usage import Usage

EXACT_SECONDS, SEARCH_SECONDS = 30.0, 10.0
MOST_STEPS_TO_BRANCH = 2000


@dataclass(frozen=True, eq=False)
class Replay:
    schedules: list[pd.DataFrame]
    warnings: dict[date, list[str]]
    realised: Schedule
    revised: list[RevisedDay]
    """Empty if the night's plans stood."""


WishedKw = Callable[[Problem, pd.DataFrame], Floats | None]


@dataclass(frozen=True, eq=False)
class ReplayedDay:
    schedule: pd.DataFrame
    realised: Schedule
    warnings: list[str]
    revised: RevisedDay | None


class Replayer:
    """Plans each day from the state that the days before left. It holds no more than that state."""

    def __init__(self, site: Site, problem: Problem, earlier: Usage) -> None:
        self._site, self._rest, self._usage = site, problem, earlier
        self._schedules = [pd.DataFrame(index=earlier.grid_kw.index[:0])]
        self._at_issue = self._schedules[-1]
        self._yesterday: Operation | None = None

    def next_day(
        self, news: DayNews, options: SolveOptions, *, wished_kw: WishedKw | None = None, scores: bool = False
    ) -> ReplayedDay:
        """`wished_kw` may take the place of the plan's rule. With `scores`, revisions keep their forecasts' bands."""
        site, forecast, revised = self._site, news.night, None
        known = self._usage.before(forecast.issued_at - site.step + MINUTE)
        readings = _levels_at(self._yesterday, forecast.issued_at) if self._yesterday else {}
        planned = pd.concat([*self._schedules[:-1], self._at_issue])
        carried = carry_to(site, midnight(site, forecast.day), planned, readings, known)
        plan, day = plan_day(site, forecast, carried, options), self._rest.first(forecast.published_steps)
        # Without equipment, a revision has nothing to change.
        if news.newest and (scores or day.stores or day.loads or day.units):
            # By midnight the last hours' import is known too.
            carried = replace(carried, initial=replace(carried.initial, usage=self._usage))
            revised = revised_day(site, news, carried, plan, day, options, self._carry_within_day, scores=scores)
            schedule, self._at_issue, realised = revised.in_force, revised.at_issue, revised.realised
        else:
            schedule = self._at_issue = plan.schedule.tz_convert("UTC")
            realised = simulate(day, schedule, wished_kw=wished_kw(day, schedule) if wished_kw else None)
        self._yesterday, self._rest = Operation(day, realised), self._rest.after(realised)
        if site.tariff.looks_back:
            self._usage = self._usage.followed_by(pd.Series(realised.grid_kw, schedule.index))
        self._schedules = [*self._schedules, schedule][-DAYS_CARRIED:]
        return ReplayedDay(schedule, realised, plan.warnings, revised)

    def _carry_within_day(
        self, start: pd.Timestamp, plan: pd.DataFrame, readings: LiveReadings, grid_kw: pd.Series
    ) -> CarriedState:
        planned = pd.concat([*self._schedules, plan])
        return carry_to(self._site, start, planned, readings, self._usage.followed_by(grid_kw))


def replay(
    period: Period,
    options_for: Callable[[date], SolveOptions],
    *,
    revises: bool = False,
    wished_kw: WishedKw | None = None,
    on_day: Callable[[], None] = lambda: None,
) -> Replay:
    """All the period's days in turn."""
    replayer, days = Replayer(period.site, period.problem, period.initial.usage), {}
    for night in period.forecasts:
        options = options_for(night.day)
        news = DayNews.of(period, night, options.planning, revises=revises)
        days[night.day] = replayer.next_day(news, options, wished_kw=wished_kw, scores=True)
        on_day()
    return Replay(
        [each.schedule for each in days.values()],
        {day: each.warnings for day, each in days.items()},
        Schedule.joined([each.realised for each in days.values()]),
        [each.revised for each in days.values() if each.revised],
    )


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
    from gridahead.optim.solvers.exact.solver import solve

    # With weeks of loads to switch, branching uses all of its time, and ends with the bound that it began with.
    branches = not (problem.loads and problem.steps > MOST_STEPS_TO_BRANCH)
    exact = solve(problem, SolveOptions("exact", time_limit_seconds=EXACT_SECONDS), branches=branches)
    schedule, bound = exact.schedule, exact.lower_bound
    if bound is None or check(problem, schedule).total - bound > (2e-3 if branches else 1e-4) * abs(bound):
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
