"""The forecast layer: each series' settings, searched by forward validation on the days before the last four weeks."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
import optuna
import pandas as pd

from gridahead.features.place import DAY, Place
from gridahead.models.challenge import SETTINGS_TEST_DAYS, forward_kw, paired_mae_kw
from gridahead.models.examples import Examples, Record
from gridahead.models.fallback import days_of_data
from gridahead.models.forecaster import site_series
from gridahead.models.learner import Learner
from gridahead.models.settings import ForecastSettings
from gridahead.plans.tuned_settings import forecast_settings
from gridahead.studies.tuning.search import Past, Search, suggest

MIN_DAYS = 42
FOLDS = 3
FOLD_DAYS = 42
# The upper ends keep a tuned training within a few times the default's cost.
RANGES: dict[str, tuple[float, float]] = {
    "trees": (40, 240),
    "learning_rate": (0.03, 0.2),
    "leaves": (4, 32),
    "min_leaf_rows": (10, 200),
    "feature_fraction": (0.25, 1.0),
    "recency_half_life_days": (30.0, 1000.0),
    "line_weight": (0.05, 0.9),
    "line_ridge": (0.003, 0.3),
    "profile_days": (3.0, 200.0),
}
# Each needs its own feature table, so there are few.
PROFILE_HALF_LIVES_DAYS = (4.0, 7.0, 12.0)


def searches(past: Past) -> Iterator[Search | str]:
    place, tuned = Place.of(past.site), forecast_settings(past.site, past.known.issued_at)
    for series in site_series(past.site):
        in_use = tuned.get(series, ForecastSettings())
        record = Record.of(place, series, past.known, in_use.history_days, past.curtailed)
        days = days_of_data(place, record.measured_kw[record.times])
        if days < MIN_DAYS:
            yield f"The {series} forecast is not tuned: it has {int(days)} days of history, and {MIN_DAYS} are needed."
        else:
            yield _search(record, in_use)


def _search(record: Record, in_use: ForecastSettings) -> Search:
    unseen_from = record.validation_start(SETTINGS_TEST_DAYS)
    seen = replace(record, measured_kw=record.measured_kw.loc[: unseen_from - DAY])
    starts = seen.day_starts()
    fold_days = min(FOLD_DAYS, len(starts) // (2 * FOLDS))
    edges = [*starts[-FOLDS * fold_days :: fold_days], unseen_from]
    names = [name for name in RANGES if record.series != "wind" or not name.startswith(("line_", "profile_"))]

    @cache
    def examples(profile_half_life_days: float) -> Examples:
        return seen.examples(replace(in_use, profile_half_life_days=profile_half_life_days), edges[0])

    def objective(trial: optuna.Trial) -> float:
        values: dict[str, Any] = {name: suggest(trial, name, *RANGES[name]) for name in names}
        half_life_days = trial.suggest_categorical("profile_half_life_days", PROFILE_HALF_LIVES_DAYS)
        settings, errors_kw = replace(in_use, profile_half_life_days=half_life_days, **values), []
        # The latest fold goes first, since it is the most like the days to come.
        for fold, (start, end) in enumerate(reversed(list(pairwise(edges)))):
            errors_kw += _errors_kw(examples(half_life_days), settings, start, end)
            trial.report(mae_kw := float(np.mean(errors_kw)) if errors_kw else 0.0, fold)
            if fold < FOLDS - 1 and trial.should_prune():
                raise optuna.TrialPruned
        return mae_kw

    def test(values: Mapping[str, Any]) -> tuple[float, float]:
        before, after = (forward_kw(record, each, unseen_from) for each in (in_use, replace(in_use, **values)))
        return paired_mae_kw(record, unseen_from, before, after)

    return Search(
        layer="forecast",
        part=record.series,
        fingerprint=seen.fingerprint,
        data_until=record.times[-1] + record.place.step,
        measure="mae_kw",
        in_use={name: getattr(in_use, name) for name in (*names, "profile_half_life_days")},
        objective=objective,
        test=test,
        unseen_days=int((record.day_starts() >= unseen_from).sum()),
    )


def _errors_kw(examples: Examples, settings: ForecastSettings, start: pd.Timestamp, end: pd.Timestamp) -> list[float]:
    earlier, fold = examples.known_before(start), (examples.times >= start) & (examples.times < end)
    if not examples.suffice(earlier):
        return []
    p50_kw = Learner.fit(examples, earlier, settings, band=False).predict_kw(examples.table, fold)[:, 1]
    errors_kw = np.abs(np.maximum(p50_kw, min(examples.actual_kw.min(), 0)) - examples.actual_kw[fold])
    return list(errors_kw[~np.isnan(errors_kw)])
