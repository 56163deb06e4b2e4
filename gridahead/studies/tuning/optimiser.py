"""The optimiser layer of `tune`: its studies, and the search's settings by gap and time."""

import hashlib
import time
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import optuna
import pandas as pd

from gridahead.optim.checker import check
from gridahead.optim.options import GaSettings, SolveOptions
from gridahead.optim.problem import Problem
from gridahead.optim.solvers.ga.solver import load_compiled_search, solve
from gridahead.plans.carried_state import CarriedState
from gridahead.plans.day_ahead import day_problem
from gridahead.plans.tuned_settings import LAYER, SEARCH, site_options, with_values
from gridahead.site.values import DAY
from gridahead.studies.backtest.period import Evenings
from gridahead.studies.tuning.planning import LEAST_PERIODS, MOST_PERIODS, Days, planning_search, whole_periods
from gridahead.studies.tuning.search import Past, Search, suggest
from gridahead.tariffs.periods import billing_period

WEEKS_SEEN, WEEKS_UNSEEN = 2, 2
LEAST_HISTORY_DAYS = 3
# The search's score is its gap in percent plus this for each second. So a second is worth 0.05% of a plan's cost.
PERCENT_PER_SECOND = 0.05
THOROUGH = GaSettings(population=4, walk_length=20, patience=5)
SEARCH_RANGES: dict[str, tuple[float, float]] = {
    "population": (1, 8),
    "walk_length": (1.0, 30.0),
    "temperature": (0.001, 0.1),
    "crossover_rate": (0.0, 1.0),
    "response_rate": (0.0, 0.9),
    "compound_rate": (0.0, 0.8),
    "patience": (1, 8),
    "restarts": (0, 6),
}


def searches(past: Past) -> Iterator[Search | str]:
    site, measured = past.site, past.known.measured
    if not (site.stores or site.flexible_loads or site.generators):
        yield "The optimiser is not tuned: the site has no battery, flexible load or generator."
        return
    times = pd.DatetimeIndex(measured["load"].dropna().index).tz_convert(site.timezone)
    days = [] if times.empty else list(pd.date_range(times[0].date(), (times[-1] + site.step).date() - DAY).date)
    days = days[LEAST_HISTORY_DAYS:]
    periods = [
        period for period, count in Counter(billing_period(site, day) for day in days).items() if count == period.days
    ]
    by_period = site.tariff.has_charges and len(periods) >= LEAST_PERIODS
    last_weeks = days[-7 * (WEEKS_SEEN + WEEKS_UNSEEN) :]
    if len(days) < 8:
        yield f"The optimiser is not tuned: it needs {8 + LEAST_HISTORY_DAYS} days of history."
        return
    evenings, first_day = (
        Evenings(site, past.history),
        periods[-MOST_PERIODS:][0].first_day if by_period else last_weeks[0],
    )
    forecasts = list(evenings.forecasts([day for day in days if day >= first_day]))
    recent = forecasts[-len(last_weeks) :]
    seen, unseen = recent[: len(recent) // 2], recent[len(recent) // 2 :]
    options = site_options(site, past.known.issued_at)
    inputs = pd.concat([each.inputs for each in forecasts])
    state = f"{site.model_dump_json(exclude={'data'})}{options}{pd.util.hash_pandas_object(inputs).sum()}"
    common = {
        "layer": LAYER,
        "fingerprint": hashlib.sha256(state.encode()).hexdigest()[:16],
        "data_until": times[-1].tz_convert("UTC") + site.step,
    }
    yield _search_settings(past, seen, unseen, options, common)
    if by_period:  # in turn, so that the search and its test both meet every season
        months = whole_periods(site, forecasts)
        yield planning_search(past, evenings, months[::2], months[1::2], options, common)
        return
    yield planning_search(past, evenings, [seen], [unseen], options, common)
    if site.tariff.has_charges:
        yield (
            f"The settings for the demand charges are not tuned. Each billing period has one peak, so it takes "
            f"{LEAST_PERIODS} whole periods to tell a gain from luck, and the history holds {len(periods)}."
        )


def _search_settings(past: Past, seen: Days, unseen: Days, options: SolveOptions, common: dict[str, Any]) -> Search:
    load_compiled_search()
    median_only = replace(options.planning, rule_scenarios=0)

    def with_best_cost(forecasts: Days) -> list[tuple[Problem, float]]:
        problems = [
            day_problem(past.site, each, CarriedState(), median_only) for each in forecasts[:: len(forecasts) // 4]
        ]
        return [(each, check(each, solve(each, SolveOptions(ga=THOROUGH)).schedule).total) for each in problems]

    def score(problem: Problem, best_cost: float, settings: GaSettings, seed: int) -> float:
        began = time.process_time()
        schedule = solve(problem, SolveOptions(seed=seed, ga=settings)).schedule
        seconds = time.process_time() - began
        stake = max(abs(best_cost), problem.price_scale * problem.power_scale_kw)
        return 100 * max(check(problem, schedule).total - best_cost, 0) / stake + PERCENT_PER_SECOND * seconds

    known_problems, unseen_problems = with_best_cost(seen), with_best_cost(unseen)

    def objective(trial: optuna.Trial) -> float:
        settings = with_values(options.ga, {name: suggest(trial, name, *ends) for name, ends in SEARCH_RANGES.items()})
        scores = []
        for fold, (problem, best_cost) in enumerate(known_problems):
            scores.append(score(problem, best_cost, settings, seed=1 + fold))
            trial.report(float(np.mean(scores)), fold)
            if trial.should_prune():
                raise optuna.TrialPruned
        return float(np.mean(scores))

    def test(values: Mapping[str, Any]) -> tuple[float, float]:
        before, after = (
            float(np.mean([score(*each, settings, seed) for each in unseen_problems for seed in (1, 2, 3)]))
            for settings in (options.ga, with_values(options.ga, values))
        )
        return before, after

    in_use = {name: getattr(options.ga, name) for name in SEARCH_RANGES}
    return Search(
        **common,
        part=SEARCH,
        measure="gap_and_time",
        in_use=in_use,
        objective=objective,
        test=test,
        unseen_days=len(unseen_problems),
        least_gain=0.15,  # times are noisy
    )
