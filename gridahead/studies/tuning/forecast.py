"""The forecast layer: each series' settings, searched by forward validation on the days before the last eight weeks."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
import optuna
import pandas as pd

from gridahead.features.place import DAY, Place
from gridahead.features.tables import OPTIONAL_FEATURES
from gridahead.models.boosting import LEVELS
from gridahead.models.examples import Examples, Record
from gridahead.models.fallback import days_of_data
from gridahead.models.forecaster import site_series
from gridahead.models.learner import Learner
from gridahead.models.series_model import SeriesModel, within_limits
from gridahead.models.settings import ForecastSettings
from gridahead.models.training import adapted_in_turn_kw
from gridahead.plans.tuned_settings import forecast_settings
from gridahead.studies.tuning.search import Past, Search, suggest

MIN_DAYS = 42
FOLDS, FOLD_DAYS, TEST_DAYS = 3, 42, 56
# A range is two numbers, and a choice is a list. The upper ends keep a training within a few times the default's cost.
Space = Mapping[str, tuple[float, float] | list[Any]]
SPACES: dict[str, Space] = {
    "trees": {"trees": (40, 240), "leaves": (4, 32), "min_leaf_rows": (10, 200)},
    "features": {f"use_{group}": [True, False] for group in OPTIONAL_FEATURES},
    "windows": {
        "profile_half_life_days": [4.0, 7.0, 12.0],  # each needs its own feature table, so there are few
        "recency_half_life_days": (30.0, 1000.0),
        "season_share": (0.0, 0.95),
    },
    "blend": {
        "line_weight": (0.05, 0.9),
        "line_ridge": (0.001, 0.3),
        "line_hour_ridge": (0.005, 1.0),
        "profile_days": (3.0, 200.0),
        "blend_pull": (0.01, 1.0),
    },
    "calibration": {"band_rate": (0.1, 1.0)},
}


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


def suggested(trial: optuna.Trial, space: Space) -> dict[str, Any]:
    return {
        name: trial.suggest_categorical(name, values) if isinstance(values, list) else suggest(trial, name, *values)
        for name, values in space.items()
    }


def forward_losses_kw(
    record: Record, examples: Examples, settings: ForecastSettings, start: pd.Timestamp, end: pd.Timestamp
) -> pd.Series:
    """Each step's quantile loss, by a model that has learnt from before `start` and then adapts as in use.

    It is twice the mean pinball loss of p10, p50 and p90, which for p50 alone would be the absolute error.
    """
    earlier, fold = examples.known_before(start), (examples.times >= start) & (examples.times < end)
    if not examples.suffice(earlier):
        return pd.Series(dtype=float)
    learner = Learner.fit(examples, earlier, settings)
    track = learner.opinions_kw(examples.table, fold).assign(measured=examples.actual_kw[fold]).dropna()
    if track.empty:
        return pd.Series(dtype=float)
    model, times = SeriesModel(record.series, record.place, settings, start, start, "", learner=learner), track.index
    kw = adapted_in_turn_kw(model, track)
    kw = within_limits(record.series, kw, record.place, pd.DatetimeIndex(times), record.measured_kw, None)
    errors_kw = track[["measured"]].to_numpy() - kw
    return pd.Series(2 * np.maximum(errors_kw * LEVELS, errors_kw * (np.array(LEVELS) - 1)).mean(axis=1), times)


def _search(record: Record, in_use: ForecastSettings) -> Search:
    unseen_from, data_until = record.validation_start(TEST_DAYS), record.times[-1] + record.place.step
    seen = replace(record, measured_kw=record.measured_kw.loc[: unseen_from - DAY])
    starts = seen.day_starts()
    fold_days = min(FOLD_DAYS, len(starts) // (2 * FOLDS))
    edges = [*starts[-FOLDS * fold_days :: fold_days], unseen_from]
    groups = [group for group in SPACES if group != "blend" or record.series != "wind"]  # wind has the trees alone
    space = {name: values for group in groups for name, values in SPACES[group].items()}

    @cache
    def examples(profile_half_life_days: float) -> Examples:
        return seen.examples(replace(in_use, profile_half_life_days=profile_half_life_days), edges[0])

    def objective(trial: optuna.Trial) -> float:
        settings, losses_kw = replace(in_use, **suggested(trial, space)), list[float]()
        # The latest fold goes first, since it is the most like the days to come.
        for fold, (start, end) in enumerate(reversed(list(pairwise(edges)))):
            losses_kw += list(forward_losses_kw(seen, examples(settings.profile_half_life_days), settings, start, end))
            trial.report(loss_kw := float(np.mean(losses_kw)) if losses_kw else 0.0, fold)
            if fold < FOLDS - 1 and trial.should_prune():
                raise optuna.TrialPruned
        return loss_kw

    def test(values: Mapping[str, Any]) -> tuple[float, float]:
        losses_kw = [
            forward_losses_kw(record, record.examples(each, unseen_from), each, unseen_from, data_until)
            for each in (in_use, replace(in_use, **values))
        ]
        before, after = pd.concat(losses_kw, axis="columns", join="inner").mean()
        return before, after

    return Search(
        layer="forecast",
        part=record.series,
        fingerprint=hashlib.sha256(f"{seen.fingerprint}{space}".encode()).hexdigest()[:16],
        data_until=data_until,
        measure="quantile_loss_kw",
        in_use={name: getattr(in_use, name) for name in space},
        objective=objective,
        test=test,
        unseen_days=int((record.day_starts() >= unseen_from).sum()),
        least_gain=0.02,
    )
