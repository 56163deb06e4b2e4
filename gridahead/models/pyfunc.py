"""Lets MLflow itself load a registered model: `mlflow.pyfunc.load_model("models:/NAME@champion")`."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridahead.common.errors import InputError
from gridahead.data.history import DataAsOf
from gridahead.models.model_file import read_model
from gridahead.models.prediction import forecast_series, quantile_table
from gridahead.models.series_model import SeriesModel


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
        table = model_input.set_index(pd.to_datetime(model_input["time"], utc=True)).sort_index()
        measured = table[[series]].dropna().astype(float)
        if measured.empty or measured.index[-1] == table.index[-1]:
            raise InputError(f"The input needs past rows with {series} in kW, then the rows to forecast with it empty.")
        times = pd.DatetimeIndex(table.index[table.index > measured.index[-1]])
        weather = table.reindex(columns=list(self.model.weather))
        known = DataAsOf(times[0], measured, weather=table[[]], weather_forecast=weather, prices=table[[]])
        outlook, _ = forecast_series(self.model, known, times, np.ones(len(times), bool), rating_kw=None)
        return quantile_table({series: outlook}, times).reset_index(names="time")


def _load_pyfunc(path: str) -> LoadedModel:
    """The entry point that MLflow looks for in a loader module."""
    return LoadedModel(read_model(Path(path)))
