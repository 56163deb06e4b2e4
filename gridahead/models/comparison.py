"""LightGBM beside the naive forecasts and other learners, on the same validation days."""

import importlib
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from gridahead.common.arrays import Bools, Floats
from gridahead.data.history import DataAsOf
from gridahead.features.lookback import Lookback
from gridahead.features.tables import WEATHER_OF
from gridahead.models.boosting import import_lightgbm
from gridahead.models.examples import Examples, Record
from gridahead.models.forecaster import Forecaster
from gridahead.models.learner import Learner
from gridahead.models.registry import Registry
from gridahead.models.scores import QUANTILES, naive_forecasts, score_forecast
from gridahead.models.series_model import SeriesModel, within_limits
from gridahead.models.settings import ForecastSettings

LABELS = ["series", "model", "weather"]
FIGURES = ["mae_kw", "r2", "skill", "training_seconds"]
MEASURED = "measured"
RESERVOIR_UNITS = 200
RESERVOIR_MEMORY_HOURS = 1.5
RESERVOIR_RIDGE = 0.02
SPECTRAL_RADIUS = 0.9

ComparisonModel = Callable[[Examples, Bools, Bools, ForecastSettings], Floats]


def compare_models(forecaster: Forecaster, known: DataAsOf) -> pd.DataFrame:
    """A row for each series, model and kind of weather: `forecast`, `none`, or `measured`, which no plan can have."""
    import_lightgbm()
    for module in ("ensemble", "neural_network", "linear_model"):
        importlib.import_module(f"sklearn.{module}")  # now, so that it is not timed as training
    rows = [row for model in forecaster.models.values() for row in _compare(model, known, forecaster.curtailed)]
    return pd.DataFrame(rows, columns=LABELS + FIGURES)


def log_comparison(registry: Registry, table: pd.DataFrame) -> None:
    """One run with the table, and a nested run for each of its rows."""
    with registry.run("comparison", "compare models", {}, {}) as run_id, TemporaryDirectory() as scratch:
        table.to_csv(Path(scratch, "comparison.csv"), index=False)
        registry.client.log_artifacts(run_id, scratch)
        for row in table.to_dict("records"):
            name = f"{row['series']} {row['model']}" + (" (measured weather)" if row["weather"] == MEASURED else "")
            prefix = "measured_weather_" if row["weather"] == MEASURED else ""
            metrics = {prefix + figure: row[figure] for figure in FIGURES}
            with registry.run("compared", name, metrics, {label: row[label] for label in LABELS}, parent=run_id):
                pass


def _compare(model: SeriesModel, known: DataAsOf, curtailed: pd.DatetimeIndex) -> Iterator[dict[str, Any]]:
    if not model.learner:
        return
    record = Record.of(model.place, model.series, known, model.settings.history_days, curtailed)
    start = record.validation_start(model.settings.validation_days)
    naive = naive_forecasts(model.place, record.measured_kw, record.times[record.times >= start])
    for name, kw in naive.items():
        yield _row(record, f"naive_{name}", "none", pd.DatetimeIndex(naive.index), kw.to_numpy(), 0.0)
    yield from _learners(model, record, start, "forecast" if model.weather else "none")

    measured = known.weather[[name for name in WEATHER_OF[model.series] if name in known.weather]]
    measured = measured.loc[:, measured.reindex(naive.index).notna().mean() > 0.5]
    if measured.shape[1]:
        yield from _learners(model, replace(record, weather=measured.combine_first(record.weather)), start, MEASURED)


def _learners(model: SeriesModel, record: Record, start: pd.Timestamp, weather: str) -> Iterator[dict[str, Any]]:
    # Every step is kept, because the recurrent net runs through whole days.
    examples = record.examples(model.settings, record.times[0])
    learn, test = examples.known_before(start), examples.times >= start
    if not examples.suffice(learn):
        return
    for name, predict in COMPARISON_MODELS.items():
        started = time.process_time()
        kw = predict(examples, learn, test, model.settings)
        seconds = time.process_time() - started
        kw = within_limits(model.series, kw[:, None], model.place, examples.times[test], record.measured_kw, None)
        yield _row(record, name, weather, examples.times[test], kw[:, 0], seconds)


def _row(
    record: Record, name: str, weather: str, times: pd.DatetimeIndex, kw: Floats, seconds: float
) -> dict[str, Any]:
    quantiles = pd.DataFrame(np.repeat(kw[:, None], len(QUANTILES), axis=1), times, QUANTILES)
    scores = score_forecast(record.place, record.series, quantiles, record.measured_kw)
    return {"series": record.series, "model": name, "weather": weather, **scores, "training_seconds": seconds}


def lightgbm(examples: Examples, learn: Bools, test: Bools, settings: ForecastSettings) -> Floats:
    return Learner.fit(examples, learn, settings, band=False).p50_kw(examples.table, test)


def random_forest(examples: Examples, learn: Bools, test: Bools, settings: ForecastSettings) -> Floats:
    from sklearn.ensemble import RandomForestRegressor

    forest = RandomForestRegressor(
        60, min_samples_leaf=10, max_features=0.3, max_samples=0.6, random_state=settings.seed
    )
    inputs = _standardised(examples, learn)
    forest.fit(inputs[learn], examples.target(learn), examples.weights(learn, settings))
    return _in_kw(examples, test, forest.predict(inputs[test]))


def neural_net(examples: Examples, learn: Bools, test: Bools, settings: ForecastSettings) -> Floats:
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPRegressor

    inputs, target = _standardised(examples, learn), examples.target(learn)
    mean, deviation = target.mean(), target.std() + 1e-9
    net = MLPRegressor(hidden_layer_sizes=(48, 24), alpha=1.0, max_iter=40, batch_size=48, random_state=settings.seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # stopping early is part of its regularisation
        net.fit(inputs[learn], (target - mean) / deviation, examples.weights(learn, settings))
    return _in_kw(examples, test, mean + deviation * net.predict(inputs[test]))


def recurrent_net(examples: Examples, learn: Bools, test: Bools, settings: ForecastSettings) -> Floats:
    """An echo-state network (Jaeger, 2001): a fixed leaky reservoir runs through each day, and a ridge reads it out."""
    from sklearn.linear_model import Ridge

    random, inputs = np.random.default_rng(settings.seed), _standardised(examples, learn)
    entry = random.normal(0, 0.7 / np.sqrt(inputs.shape[1]), (inputs.shape[1], RESERVOIR_UNITS))
    loop = random.standard_normal((RESERVOIR_UNITS, RESERVOIR_UNITS))
    loop *= SPECTRAL_RADIUS / np.abs(np.linalg.eigvals(loop)).max()
    bias = random.normal(0, 0.5, RESERVOIR_UNITS)
    leak = 1 - np.exp(-examples.place.step_minutes / 60 / RESERVOIR_MEMORY_HOURS)
    look = Lookback(examples.place, examples.times)
    by_day, states = np.zeros((len(look.days), RESERVOIR_UNITS)), np.zeros((len(inputs), RESERVOIR_UNITS), np.float32)
    for slot in range(examples.place.steps_per_day):
        rows = np.flatnonzero(look.slot == slot)
        days = look.day[rows]
        by_day[days] += leak * (np.tanh(inputs[rows] @ entry + by_day[days] @ loop + bias) - by_day[days])
        states[rows] = by_day[days]
    readout = Ridge(alpha=RESERVOIR_RIDGE * learn.sum())
    weights = examples.weights(learn, settings)
    readout.fit(np.hstack([inputs[learn], states[learn]]), examples.target(learn), weights)
    return _in_kw(examples, test, readout.predict(np.hstack([inputs[test], states[test]])))


COMPARISON_MODELS: dict[str, ComparisonModel] = {
    predict.__name__: predict for predict in (lightgbm, random_forest, neural_net, recurrent_net)
}


def _standardised(examples: Examples, learn: Bools) -> Floats:
    features = examples.table.features
    scores = (features - features[learn].mean()) / (features[learn].std() + 1e-9)
    return scores.fillna(0.0).clip(-5, 5).to_numpy()


def _in_kw(examples: Examples, rows: Bools, target: Floats) -> Floats:
    return np.asarray(examples.table.base_kw[rows] + examples.table.scale_kw[rows] * target)
