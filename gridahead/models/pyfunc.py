"""Lets MLflow itself load a registered model: `mlflow.pyfunc.load_model("models:/NAME@champion")`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gridahead.common.errors import InputError
from gridahead.data.history import DataAsOf
from gridahead.models.model_file import read_model
from gridahead.models.prediction import forecast_series, quantile_table
from gridahead.models.scores import QUANTILES
from gridahead.models.series_model import SeriesModel

if TYPE_CHECKING:
    from mlflow.models import ModelSignature


class LoadedModel:
    def __init__(self, model: SeriesModel) -> None:
        self.model = model

    def predict(self, model_input: pd.DataFrame, params: dict[str, Any] | None = None) -> pd.DataFrame:
        """Forecast the rows after the last measurement.

        The input has a row a step: `time`, the series in kW under its own name, and the forecast weather.
        """
        series = self.model.series
        if not {"time", series} <= set(model_input):
            raise InputError(f"The input needs the columns time and {series}; it has {list(model_input)}.")
        table = model_input.set_index(_instants(model_input["time"])).sort_index()
        measured = table[[series]].dropna().astype(float)
        if measured.empty or measured.index[-1] == table.index[-1]:
            raise InputError(f"The input needs past rows with {series} in kW, then the rows to forecast with it empty.")
        times = pd.DatetimeIndex(table.index[table.index > measured.index[-1]])
        weather = table.reindex(columns=list(self.model.weather)).astype(float)
        known = DataAsOf(times[0], measured, weather=table[[]], weather_forecast=weather, prices=table[[]])
        outlook, _ = forecast_series(self.model, known, times, np.ones(len(times), bool), rating_kw=None)
        return quantile_table({series: outlook}, times).reset_index(names="time")


def signature(model: SeriesModel) -> "ModelSignature":
    """The inputs are `any`, since MLflow's `datetime` refuses a time zone and its `double` whole numbers."""
    from mlflow.models import ModelSignature
    from mlflow.types.schema import AnyType, ColSpec, Schema

    anything = AnyType()  # type: ignore[no-untyped-call]
    weather = [ColSpec(anything, name, required=False) for name in model.weather]
    inputs = [ColSpec(anything, "time"), ColSpec(anything, model.series), *weather]
    outputs = [ColSpec(anything, "time"), *(ColSpec("double", f"{model.series}_{name}_kw") for name in QUANTILES)]
    return ModelSignature(Schema(list(inputs)), Schema(list(outputs)))


def input_example(model: SeriesModel) -> pd.DataFrame:
    """The model's last validation day, or one row of 0 if it has none, and then three steps to forecast."""
    past_kw, step = model.validation["measured"].iloc[-model.place.steps_per_day :], model.place.step
    past_kw = past_kw if len(past_kw) else pd.Series([0.0], [model.trained_until - step])
    times = pd.DatetimeIndex([*past_kw.index, *pd.date_range(past_kw.index[-1] + step, periods=3, freq=step)])
    written = [time.isoformat() for time in times.tz_convert(model.place.timezone)]
    return pd.DataFrame({"time": written, model.series: past_kw.reindex(times).to_numpy()})


def _instants(times: pd.Series) -> pd.DatetimeIndex:
    try:
        stamps = [pd.Timestamp(time) for time in times]
    except (ValueError, TypeError) as error:
        raise InputError(f"The column time cannot be read: {error}.") from None
    for stamp in stamps:
        if stamp.tzinfo is None:
            raise InputError(f"The time {stamp} has no time zone. Write each like 2024-02-21T14:00+07:00.")
    return pd.to_datetime(stamps, utc=True)


def _load_pyfunc(path: str) -> LoadedModel:
    """The entry point that MLflow looks for in a loader module."""
    return LoadedModel(read_model(Path(path)))
