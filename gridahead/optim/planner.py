"""A problem in, a checked plan out: the one way to a published schedule."""

import math
from dataclasses import replace

import pandas as pd

from gridahead.accounting.ledger import saving
from gridahead.optim.baseline import baseline_schedule
from gridahead.optim.checker import check
from gridahead.optim.control.fitting import planned_peaks_kw, rule_table
from gridahead.optim.control.rule import Rule, limits_of
from gridahead.optim.cost import price
from gridahead.optim.options import SolveOptions
from gridahead.optim.plan import Plan
from gridahead.optim.problem import Problem
from gridahead.optim.schedule import Schedule, runs
from gridahead.optim.shortages import shortages
from gridahead.optim.solvers.catalogue import solver_named

BOUND_SECONDS = 3.0
USUAL_SHARE = 0.15  # of a time limit, for the usual day's generators
DEFAULT_OPTIONS = SolveOptions()


def make_plan(problem: Problem, options: SolveOptions = DEFAULT_OPTIONS, *, published_steps: int | None = None) -> Plan:
    """Solve the whole horizon, and price and publish its first `published_steps`."""
    solve, steps = solver_named(options.solver), slice(0, published_steps or problem.steps)
    usual = baseline_schedule(problem, options.time_limit_seconds and USUAL_SHARE * options.time_limit_seconds)
    day, usual_day = problem.part(steps), usual.part(steps)
    problem = _sparing_later_peaks(problem, day, usual_day)
    solution = solve(problem, options)
    schedule, warnings = solution.schedule, [*problem.warnings, *solution.warnings]
    horizon_cost, usual_horizon_cost = check(problem, schedule).total, check(problem, usual).total
    is_hedged = problem.scenarios is not None and len(problem.scenarios.searched) > 0
    # A plan over scenarios, or one that keeps to an earlier plan, may rightly cost more on the median forecast.
    if usual_horizon_cost < horizon_cost and not is_hedged and options.earlier is None:
        if horizon_cost - usual_horizon_cost > 1e-4 * abs(usual_horizon_cost):
            warnings.append(f"{options.solver} found nothing cheaper than the usual day, so that is the plan.")
        schedule, horizon_cost = usual, usual_horizon_cost
    lower_bound = solution.lower_bound
    if options.bound and lower_bound is None:
        lower_bound = _lower_bound(problem, schedule, options)

    day_schedule = schedule.part(steps)
    table = day_schedule.table(day).join(rule_table(problem, schedule))
    return Plan(
        schedule=table,
        rule=Rule(table, problem.step_hours, limits_of(problem.battery)) if problem.battery else None,
        peak_kw=next(iter(planned_peaks_kw(problem, schedule)), math.inf),
        baseline_schedule=usual_day.table(day),
        step_hours=problem.step_hours,
        soc_initial=problem.battery.soc_initial if problem.battery else None,
        outages=[_span(day, run) for run in runs(~day.grid_up)] if problem.grid_up.any() else [],
        sheds=[(s.load, *_span(problem, s.window)) for s in day.sheds if not schedule.loads_on[s.load][s.window].any()],
        cost=price(day, day_schedule),
        usual_cost=price(day, usual_day),
        saving=saving(day, day_schedule, usual_day),
        horizon_cost=horizon_cost,
        lower_bound=lower_bound,
        solver=options.solver,
        seed=options.seed,
        solve_seconds=solution.seconds,
        convergence=solution.convergence,
        warnings=warnings + shortages(problem, schedule),
    )


def _sparing_later_peaks(problem: Problem, day: Problem, usual_day: Schedule) -> Problem:
    """Import up to a peak that a later day will set anyway is free, though never above the usual day's own."""
    peaks = tuple(
        replace(peak, so_far_kw=max(peak.so_far_kw, min(peak.later_kw, of_day.highest_kw(usual_day.grid_kw))))
        for peak, of_day in zip(problem.peaks, day.peaks, strict=True)
    )
    return replace(problem, peaks=peaks)


def _lower_bound(problem: Problem, schedule: Schedule, options: SolveOptions) -> float | None:
    from gridahead.optim.solvers.exact.bound import lower_bound

    return lower_bound(problem, schedule, min(options.time_limit_seconds or BOUND_SECONDS, BOUND_SECONDS))


def _span(problem: Problem, steps: slice) -> tuple[pd.Timestamp, pd.Timestamp]:
    return problem.time_at(steps.start), problem.time_at(steps.stop)
