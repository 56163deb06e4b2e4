"""Runs in OpenSTEF's own environment: openstef_worker.py FOLDER SERIES MODEL.

FOLDER holds request.json and, for each day, a table of what was known at its issue time. Nothing else is read. MLflow
is off, so nothing reaches the network. The forecasts and the CPU time are written to the same folder.
"""

import json
import sys
import time
from datetime import timedelta
from pathlib import Path

import pandas as pd
from openstef_core.datasets import TimeSeriesDataset
from openstef_core.types import LeadTime, Q
from openstef_models.presets import ForecastingWorkflowConfig, create_forecasting_workflow
from openstef_models.transforms.postprocessing import ConfidenceIntervalApplicator

QUANTILES = {"p10": Q(0.1), "p50": Q(0.5), "p90": Q(0.9)}
HORIZON = timedelta(hours=26)  # from 22:00 to the end of the next day
LAGS = timedelta(days=14)


def new_workflow(request, series, model):
    config = ForecastingWorkflowConfig(
        model_id=series,
        model=model,
        quantiles=list(QUANTILES.values()),
        horizons=[LeadTime(HORIZON)],
        sample_interval=timedelta(minutes=request["step_minutes"]),
        location=request["location"],
        target_column=series,
        radiation_column="irradiance",
        wind_speed_column="wind_speed",
        predict_history=LAGS,
        cutoff_history=LAGS,
        # By default it refuses to forecast after a calm day or a long gap, but every day is scored.
        flatliner_threshold=LAGS,
        completeness_threshold=0,
        gblinear_hyperparams={"random_state": 0},
        mlflow_storage=None,
    )
    workflow = create_forecasting_workflow(config)
    # In these presets the last step only adds a column of standard deviations, and it is slow.
    after = workflow.model.postprocessing
    after.transforms = [each for each in after.transforms if not isinstance(each, ConfidenceIntervalApplicator)]
    return workflow


def replay(folder, series, model):
    request = json.loads((folder / "request.json").read_text())
    step, forecasts, seconds = timedelta(minutes=request["step_minutes"]), [], 0.0
    for day in request["days"]:
        # On the site's clock, from which OpenSTEF takes hours, weekdays and holidays.
        known = pd.read_parquet(folder / day["file"], columns=[series, *request["weather"]])
        known, issued_at = known.tz_convert(request["timezone"]), pd.Timestamp(day["issued_at"])
        if known[series].last_valid_index() + step > issued_at:
            raise ValueError(f"{day['file']} holds {series} from after its issue time.")
        started = time.process_time()
        if day["retrain"]:
            workflow = new_workflow(request, series, model)
            workflow.fit(TimeSeriesDataset(known[known.index < issued_at], step))
        recent = TimeSeriesDataset(known[known.index >= issued_at - LAGS], step)
        forecast = workflow.predict(recent, forecast_start=issued_at).data
        seconds += time.process_time() - started
        forecasts.append(forecast[forecast.index >= pd.Timestamp(day["starts_at"])])
    quantiles = pd.concat(forecasts).tz_convert("UTC")
    return pd.DataFrame({name: quantiles[level.format()] for name, level in QUANTILES.items()}, dtype=float), seconds


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    quantiles, seconds = replay(folder, *sys.argv[2:])
    quantiles.to_parquet(folder / "forecast.parquet")
    (folder / "answer.json").write_text(json.dumps({"cpu_s": seconds}))
