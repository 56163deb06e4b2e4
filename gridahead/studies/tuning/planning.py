"""The planning settings of `tune`, by the cost that past days would really have had."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import groupby
from typing import Any

import numpy as np
import optuna

from gridahead.optim.operation import Operation
from gridahead.optim.options import SolveOptions
from gridahead.plans.day_ahead import DayForecast
from gridahead.plans.tuned_settings import PLANNING, with_values
from gridahead.site.settings import Site
from gridahead.studies.backtest.period import Evenings, Period
from gridahead.studies.backtest.replay import replay
from gridahead.studies.tuning.search import Past, Search, suggest
from gridahead.tariffs.periods import billing_period

LEAST_PERIODS, MOST_PERIODS = 6, 12

Days = Sequence[DayForecast]


def whole_periods(site: Site, forecasts: Days) -> list[Days]:
    grouped = [(period, list(days)) for period, days in groupby(forecasts, lambda each: billing_period(site, each.day))]
    return [days for period, days in grouped if len(days) == period.days]


def planning_search(
    past: Past, evenings: Evenings, seen: list[Days], unseen: list[Days], options: SolveOptions, common: dict[str, Any]
) -> Search:
    """Each stretch of days is replayed apart, with no peak so far. Several are whole billing periods."""
    site = past.site
    ranges: dict[str, tuple[float, float]] = {"spread": (0.4, 2.0), "days_beyond": (0, 4)}
    if site.flexible_loads or site.generators:
        ranges |= {"search_scenarios": (0, 8), "risk_weight": (0.0, 0.8)}
    if len(seen) > 1:
        ranges |= {"peak_doubt": (0.02, 0.8), "surprise_probability": (0.002, 0.15)}
    periods = [Period.of(evenings, days, past.known, mid_month=False) for days in (*seen, *unseen)]

    @cache
    def realised_cost(period: Period, values: frozenset[tuple[str, Any]]) -> float:
        """With the penalty for unserved load, and with what is left in the battery at the mean price."""
        tried = replace(options, planning=with_values(options.planning, dict(values)))
        problem, realised = period.problem, replay(period, lambda _: tried).realised
        left_kwh = sum(store.gained_kwh(realised, problem.step_hours) for store in problem.stores)
        return Operation(problem, realised).cost.total - left_kwh * problem.price_scale

    def objective(trial: optuna.Trial) -> float:
        values, total = frozenset((name, suggest(trial, name, *ends)) for name, ends in ranges.items()), 0.0
        for fold, period in enumerate(periods[: len(seen)]):
            total += realised_cost(period, values)
            trial.report(total, fold)
            if len(seen) > fold + 1 >= len(seen) / 2 and trial.should_prune():  # one month would prune by luck
                raise optuna.TrialPruned
        return total

    def unseen_costs(values: Mapping[str, Any]) -> list[float]:
        return [realised_cost(period, frozenset(values.items())) for period in periods[len(seen) :]]

    def standard_error(values: Mapping[str, Any]) -> float:
        gains = np.subtract(unseen_costs({}), unseen_costs(values))
        return float(gains.std(ddof=1) * np.sqrt(len(gains))) if len(gains) > 1 else 0.0

    return Search(
        **common,
        part=PLANNING,
        measure="realised_cost",
        in_use={name: getattr(options.planning, name) for name in ranges},
        objective=objective,
        test=lambda values: (sum(unseen_costs({})), sum(unseen_costs(values))),
        standard_error=standard_error,
        unseen_days=sum(map(len, unseen)),
        least_gain=0.001,
    )
