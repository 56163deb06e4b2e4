"""The same days replayed for several sets of batteries, side by side on a pool of workers.

This process draws each day's scenarios once. A task is a few days of one site, and hands back the state that they
leave, so workers hold nothing and their number has no bearing on a result.
"""

import pickle
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future
from copy import copy
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np

from gridahead.accounting.ledger import Ledger, Saving
from gridahead.common.arrays import Floats
from gridahead.optim.operation import Operation
from gridahead.optim.options import SolveOptions
from gridahead.optim.problem import Problem
from gridahead.optim.schedule import Schedule
from gridahead.plans.tuned_settings import site_options
from gridahead.site.clock import issue_instant
from gridahead.studies.backtest.news import DayNews
from gridahead.studies.backtest.period import Period
from gridahead.studies.backtest.replay import Replayer, perfect_foresight
from gridahead.tariffs.periods import billing_periods

DAYS_A_TASK = 4


@dataclass(frozen=True)
class Outcome:
    """One way to run the replayed days, against the baseline."""

    saving: Saving
    by_charge: list[float]
    """The saving on each of the problem's demand charges."""
    other_wear: float
    """Of the vehicles that feed the site."""
    soc: list[Floats]
    """Each battery's path."""
    peak_kw: float
    """The highest import in any step."""

    @classmethod
    def of(cls, problem: Problem, schedule: Schedule, usual: Schedule) -> "Outcome":
        actual, baseline, hours = Operation(problem, schedule), Operation(problem, usual), problem.step_hours
        savings = [
            Ledger(actual.part(steps), baseline.part(steps)).so_far(steps.stop - steps.start)
            for steps in billing_periods(problem.times, problem.billing_day).values()
        ]
        return cls(
            sum(savings, Saving()),
            [charge.cost(usual.grid_kw) - charge.cost(schedule.grid_kw) for charge in problem.demand_charges],
            sum(each.costs(schedule, hours).get("wear", 0.0) for each in problem.stores if not each.is_battery),
            [each.soc_path(each.drawn_kw(schedule), hours) for each in problem.batteries],
            float(schedule.grid_kw.max()),
        )

    @property
    def before_battery_wear(self) -> float:
        return self.saving.net_before_wear - self.other_wear


@dataclass(frozen=True)
class Replayed:
    kept: Outcome
    foresight: Outcome
    optimality_gap: float | None
    """Of perfect foresight."""
    warnings: dict[date, list[str]]


@dataclass(frozen=True)
class _Progress:
    replayer: Replayer
    realised: list[Schedule] = field(default_factory=list)
    """Of the last task's days, as are the warnings."""
    warnings: dict[date, list[str]] = field(default_factory=dict)


def replay_all(periods: Sequence[Period], pool: Executor, on_days: Callable[[int], None]) -> list[Replayed]:
    """`periods` differ only in their batteries. `on_days` is told how many days all of them have got through."""
    first, count = periods[0], len(periods[0].forecasts)
    realised, warnings = [list[Schedule]() for _ in periods], [dict[date, list[str]]() for _ in periods]
    running: dict[int, Future[_Progress]] = {}

    def replayer(at: int) -> Replayer:
        if at not in running:
            return Replayer(periods[at].site, periods[at].problem, periods[at].initial.usage)
        progress = running[at].result()
        realised[at] += progress.realised
        warnings[at] |= progress.warnings
        return progress.replayer

    for begun in range(0, count, DAYS_A_TASK):
        days = _packed_days(first, slice(begun, begun + DAYS_A_TASK))
        for at in range(len(periods)):
            running[at] = pool.submit(_replay_days, replayer(at), days)
        on_days(begun)
    judged = []
    for at, (period, usual) in enumerate(zip(periods, _baselines(periods), strict=True)):
        replayer(at)
        schedule = Schedule.joined(realised[at])
        judged.append(pool.submit(_judge, period.problem, period.with_the_work_of(schedule.loads_on), schedule, usual))
    on_days(count)
    return [replace(each.result(), warnings=said) for each, said in zip(judged, warnings, strict=True)]


def _packed_days(period: Period, days: slice) -> bytes:
    """Packed once for all the tasks that get them."""
    site, packed = period.site, []
    for night in period.forecasts[days]:
        options = site_options(site, issue_instant(site, night.day))
        revises = site.control.replan_every is not None
        packed.append((DayNews.of(period, night, options.planning, revises=revises), options))
    return pickle.dumps(packed, pickle.HIGHEST_PROTOCOL)


def _baselines(periods: Sequence[Period]) -> list[Schedule]:
    """A battery rests in the baseline, so only its inverter bears on that."""
    by_inverters: dict[tuple[float, ...], Schedule] = {}
    schedules = []
    for period in periods:
        problem = period.problem
        inverters = tuple(each.inverter_kw for each in problem.batteries if each.inverter_kw)
        if inverters not in by_inverters:
            by_inverters[inverters] = period.baseline().schedule
        usual, idle_kw = by_inverters[inverters], np.zeros(problem.steps)
        store_kw = {each.name: idle_kw if each.is_battery else usual.store_kw[each.name] for each in problem.stores}
        schedules.append(replace(usual, store_kw=store_kw))
    return schedules


def _replay_days(replayer: Replayer, packed: bytes) -> _Progress:
    days: list[tuple[DayNews, SolveOptions]] = pickle.loads(packed)
    replayer = copy(replayer)  # a cluster may run a task again with the same arguments
    done = {news.night.day: replayer.next_day(news, options) for news, options in days}
    return _Progress(
        replayer, [each.realised for each in done.values()], {day: each.warnings for day, each in done.items()}
    )


def _judge(problem: Problem, with_its_work: Problem, realised: Schedule, usual: Schedule) -> Replayed:
    foresight = perfect_foresight(with_its_work)
    kept, possible = (Outcome.of(problem, schedule, usual) for schedule in (realised, foresight.schedule))
    return Replayed(kept, possible, foresight.optimality_gap, {})
