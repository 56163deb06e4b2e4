"""LightGBM beside the naive forecasts and other learners, on the same validation days."""

import importlib
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from gridahead.common.arrays import Floats
from gridahead.data.as_of import DataAsOf
from gridahead.features.tables import WEATHER_OF
from gridahead.models.boosting import import_lightgbm
from gridahead.models.comparison_models import COMPARISON_MODELS
from gridahead.models.examples import Record
from gridahead.models.forecaster import Forecaster
from gridahead.models.registry import Registry
from gridahead.models.scores import QUANTILES, naive_forecasts, score_forecast
from gridahead.models.series_model import SeriesModel, within_limits

LABELS = ["series", "model", "weather"]
FIGURES = ["mae_kw", "r2", "skill", "training_seconds"]
MEASURED = "measured"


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
