"""The optimiser layer of `tune`: the search's settings by gap and time, and the planning settings by realised cost."""

import hashlib
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import optuna
import pandas as pd

from gridahead.optim.checker import check
from gridahead.optim.operation import Operation
from gridahead.optim.options import GaSettings, SolveOptions
from gridahead.optim.problem import Problem
from gridahead.optim.solvers.ga.solver import load_compiled_search, solve
from gridahead.plans.carried_state import CarriedState
from gridahead.plans.day_ahead import DayForecast, day_problem
from gridahead.plans.tuned_settings import LAYER, PLANNING, SEARCH, site_options, with_values
from gridahead.site.values import DAY
from gridahead.studies.backtest.period import Evenings, Period
from gridahead.studies.backtest.replay import replay
from gridahead.studies.tuning.search import Past, Search, suggest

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

Days = Sequence[DayForecast]


def searches(past: Past) -> Iterator[Search | str]:
    site, measured = past.site, past.known.measured
    if not (site.battery or site.flexible_loads or site.generators):
        yield "The optimiser is not tuned: the site has no battery, flexible load or generator."
        return
    times = pd.DatetimeIndex(measured["load"].dropna().index).tz_convert(site.timezone)
    days = [] if times.empty else list(pd.date_range(times[0].date(), (times[-1] + site.step).date() - DAY).date)
    days = days[LEAST_HISTORY_DAYS:][-7 * (WEEKS_SEEN + WEEKS_UNSEEN) :]
    if len(days) < 8:
        yield f"The optimiser is not tuned: it needs {8 + LEAST_HISTORY_DAYS} days of history."
        return
    forecasts = list(Evenings(site, past.history).forecasts(days))
    seen, unseen = forecasts[: len(days) // 2], forecasts[len(days) // 2 :]
    options = site_options(site, past.known.issued_at)
    inputs = pd.concat([each.inputs for each in seen])
    state = f"{site.model_dump_json(exclude={'data'})}{options}{pd.util.hash_pandas_object(inputs).sum()}"
    common = {
        "layer": LAYER,
        "fingerprint": hashlib.sha256(state.encode()).hexdigest()[:16],
        "data_until": times[-1].tz_convert("UTC") + site.step,
    }
    yield _search_settings(past, seen, unseen, options, common)
    yield _planning_settings(past, seen, unseen, options, common)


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


def _planning_settings(past: Past, seen: Days, unseen: Days, options: SolveOptions, common: dict[str, Any]) -> Search:
    site = past.site
    ranges: dict[str, tuple[float, float]] = {"spread": (0.4, 2.0), "days_beyond": (0, 4)}
    if site.flexible_loads or site.generators:
        ranges |= {"search_scenarios": (0, 8), "risk_weight": (0.0, 0.8)}
    if site.tariff.has_charges:
        ranges["peak_doubt"] = (0.02, 0.8)

    def realised_cost(forecasts: Days, values: Mapping[str, Any]) -> float:
        """With the penalty for unserved load, and with what is left in the battery at the mean price."""
        period, tried = Period.of(site, forecasts, past.known, mid_month=False), with_values(options.planning, values)
        realised = replay(period, lambda _: replace(options, planning=tried)).realised
        problem = period.problem
        left_kwh = sum(store.gained_kwh(realised, problem.step_hours) for store in problem.stores)
        return Operation(problem, realised).cost.total - left_kwh * problem.price_scale

    def objective(trial: optuna.Trial) -> float:
        return realised_cost(seen, {name: suggest(trial, name, *ends) for name, ends in ranges.items()})

    return Search(
        **common,
        part=PLANNING,
        measure="realised_cost",
        in_use={name: getattr(options.planning, name) for name in ranges},
        objective=objective,
        test=lambda values: (realised_cost(unseen, {}), realised_cost(unseen, values)),
        unseen_days=len(unseen),
        least_gain=0.001,
    )
