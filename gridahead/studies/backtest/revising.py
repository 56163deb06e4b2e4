"""One day of a backtest with its plan revised, as `serve` would have done it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gridahead.accounting.simulator import Instructions
from gridahead.common.arrays import Floats
from gridahead.data.soc import LiveReadings, Reading
from gridahead.models.intraday_model import SCORED_LEADS_HOURS, scored_leads
from gridahead.optim.builder import InitialState
from gridahead.optim.control.controller import Controller
from gridahead.optim.control.rule import RULE_COLUMNS
from gridahead.optim.options import SolveOptions
from gridahead.optim.planner import Plan
from gridahead.optim.problem import Problem
from gridahead.optim.schedule import Schedule
from gridahead.plans.carried_state import CarriedState
from gridahead.plans.day_ahead import plan_day
from gridahead.plans.reviser import Reviser
from gridahead.plans.revision import Revision, revision_steps
from gridahead.site.clock import issue_instant
from gridahead.site.settings import Site
from gridahead.site.values import DAY
from gridahead.studies.backtest.news import DayNews

CarryTo = Callable[[pd.Timestamp, pd.DataFrame, LiveReadings, pd.Series], CarriedState]
"""The state at a step, from the day's plan in force, the levels then, and the day's import before it."""


@dataclass(frozen=True, eq=False)
class RevisedDay:
    in_force: pd.DataFrame
    """The columns of schedule.csv in UTC, each step as it was when its time came."""
    at_issue: pd.DataFrame
    """The same as the next day's plan found it."""
    realised: Schedule
    revisions: int
    searches: int
    bands: list[tuple[str, int, pd.Timestamp, Floats]]
    """For scoring: a series, a lead in hours, the step that was forecast, and its p10, p50 and p90."""


def readings_at(day: Problem, step: int, levels: Mapping[str, float]) -> LiveReadings:
    """At the start of a step, of the stores that were there before it and still are."""
    there = [each.name for each in day.stores if each.duty.present[step] and np.isnan(each.duty.arrival_soc[step])]
    return {name: Reading(levels[name], day.times[step]) for name in there}


def revised_day(
    site: Site,
    news: DayNews,
    carried: CarriedState,
    plan: Plan,
    day: Problem,
    options: SolveOptions,
    carry_to: CarryTo,
    *,
    scores: bool,
) -> RevisedDay:
    """`day` is what really came. `plan` is the night's, which started from `carried`. `scores` keeps the bands."""
    night, times = news.night, day.times.tz_convert("UTC")
    table, planned, newest, began = plan.schedule.tz_convert("UTC"), plan.horizon.table(), night, 0
    told, at_issue, next_issue = Instructions.of(day, table), table, issue_instant(site, night.day + DAY)
    reviser, controller = Reviser(site, night, carried, planned, options.planning), Controller(day)
    steps, searches, bands, leads = revision_steps(site, day.steps), 0, [], scored_leads(night.forecast.place)
    no_state = InitialState()

    def in_force() -> pd.DataFrame:
        return table.assign(**dict(zip(RULE_COLUMNS, told.orders.rule.T.copy(), strict=True)))

    for step in steps:
        now, grid_kw = times[step], told.carried_out(controller, step).grid_kw[:step]
        state = replace(no_state, levels=controller.levels)
        latest, forecaster = news.newest[step]
        if latest is not newest:
            newest = latest
            reviser = Reviser(site, newest.from_step(began, forecaster), carried, planned, options.planning)
        revised = reviser.revise(forecaster, step - began, state, grid_kw[began:])
        if revised.why_search_again:
            carried = carry_to(now, table, readings_at(day, step, state.levels), pd.Series(grid_kw, times[:step]))
            ahead, revision = (
                newest.from_step(step, forecaster),
                Revision(now, now, news.known, planned.tz_convert("UTC")),
            )
            plan = plan_day(site, ahead, carried, options, revision=revision)
            table, planned = pd.concat([table.iloc[:step], plan.schedule.tz_convert("UTC")]), plan.horizon.table()
            told, began, searches = Instructions.of(day, table).after(told, step), step, searches + 1
            reviser = Reviser(site, ahead, carried, planned, options.planning)
            revised = reviser.revise(forecaster, 0, state, grid_kw[:0])
        if revised.rule is not None:
            rows = revised.rule[: day.steps - step]
            told.orders.rule[step : step + len(rows)] = rows
        # The next day's plan is made again whenever this one is, as `replan` does it.
        if now <= next_issue < now + steps.step * site.step or began == step:
            at_issue = in_force()
        if scores and now.minute == times[0].minute:
            for series in revised.forecast.median_kw:
                for hours, lead, band_kw in zip(
                    SCORED_LEADS_HOURS, leads, revised.forecast.band_kw(series, leads), strict=True
                ):
                    bands.append((series, hours, now + lead * site.step, band_kw))
    return RevisedDay(in_force(), at_issue, told.carried_out(controller), len(steps), searches, bands)
