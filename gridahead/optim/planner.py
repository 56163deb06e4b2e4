"""A problem in, a checked plan out: the one way to a published schedule."""

from dataclasses import dataclass, replace

import pandas as pd

from gridahead.optim.baseline import baseline_schedule
from gridahead.optim.checker import broken_rules, check
from gridahead.optim.control.fitting import rule_table
from gridahead.optim.operation import Operation
from gridahead.optim.options import Solution, SolveOptions
from gridahead.optim.problem import Problem
from gridahead.optim.reserves import with_floors
from gridahead.optim.schedule import Schedule
from gridahead.optim.shortages import shortages
from gridahead.optim.solvers.catalogue import solver_named

BOUND_SECONDS = 3.0
BASELINE_SHARE = 0.15  # of a time limit, for the baseline's generators
DEFAULT_OPTIONS = SolveOptions()


@dataclass(frozen=True)
class ForecastBasis:
    """The forecast that a plan rests on."""

    issued_at: pd.Timestamp
    quantiles: pd.DataFrame  # load_p10_kw, load_p50_kw, … on the schedule's index
    model_versions: dict[str, str]


@dataclass(frozen=True)
class Plan:
    schedule: pd.DataFrame  # the columns of schedule.csv for the published steps, indexed by local time
    horizon: Operation  # the whole search, which may look beyond them
    baseline: Operation  # on the same steps as the horizon
    horizon_cost: float
    lower_bound: float | None  # no valid schedule of the horizon costs less
    options: SolveOptions
    solution: Solution
    warnings: list[str]
    forecast: ForecastBasis | None = None  # None when the inputs were given


def make_plan(problem: Problem, options: SolveOptions = DEFAULT_OPTIONS, *, published_steps: int | None = None) -> Plan:
    """Solve the whole horizon, and publish its first `published_steps`."""
    problem = replace(problem, billing=None)  # a plan looks ahead, so it is valued at the margin
    solve, steps = solver_named(options.solver), slice(0, published_steps or problem.steps)
    limit_seconds = options.time_limit_seconds and BASELINE_SHARE * options.time_limit_seconds
    baseline = baseline_schedule(problem, time_limit_seconds=limit_seconds)
    searched = _sparing_later_peaks(problem, baseline.part(steps), options.planning.peak_doubt)
    guarded = with_floors(searched) if problem.scenarios else searched
    solution = solve(guarded, options)
    schedule, warnings = solution.schedule, [*problem.warnings, *solution.warnings]
    horizon_cost, baseline_cost = check(guarded, schedule).total, Operation(guarded, baseline).cost.total
    is_hedged = problem.scenarios is not None and len(problem.scenarios.searched) > 0
    # A plan over scenarios, or one that keeps to an earlier plan, may rightly cost more on the median forecast.
    # The baseline may run a store under its minimum power, which no plan may.
    if baseline_cost < horizon_cost and not (is_hedged or options.earlier or broken_rules(guarded, baseline)):
        if horizon_cost - baseline_cost > 1e-4 * abs(baseline_cost):
            warnings.append(f"{options.solver} found nothing cheaper than the baseline, so that is the plan.")
        schedule, horizon_cost = baseline, baseline_cost
    lower_bound = solution.lower_bound
    if options.bound and lower_bound is None:
        lower_bound = _lower_bound(guarded, schedule, options)
    horizon = Operation(problem, schedule)
    return Plan(
        schedule=horizon.part(steps).table().join(rule_table(problem, schedule)),
        horizon=horizon,
        baseline=Operation(problem, baseline),
        horizon_cost=horizon_cost,
        lower_bound=lower_bound,
        options=options,
        solution=solution,
        warnings=warnings + shortages(searched, schedule),
    )


def _sparing_later_peaks(problem: Problem, baseline_day: Schedule, doubt: float) -> Problem:
    """Import up to a peak that a later day will set anyway is free, though never above the baseline's own."""
    charges = []
    for charge in problem.demand_charges:
        later_kw = charge.likely_later_kw(doubt)
        # A mean of several days needs a figure for those that are yet to come, however low today's import is.
        most_kw = charge.highest_kw(baseline_day.grid_kw) if charge.top_days == 1 else later_kw
        charges.append(charge.free_up_to(min(later_kw, most_kw)))
    return replace(problem, demand_charges=tuple(charges))


def _lower_bound(problem: Problem, schedule: Schedule, options: SolveOptions) -> float | None:
    from gridahead.optim.solvers.exact.solver import lower_bound

    return lower_bound(problem, schedule, min(options.time_limit_seconds or BOUND_SECONDS, BOUND_SECONDS))
