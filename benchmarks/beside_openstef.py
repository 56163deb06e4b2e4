"""Replay OpenSTEF's day-ahead forecasts on the days and inputs that gridahead gets, and print their scores.

Usage: python benchmarks/beside_openstef.py SHARED_FOLDER --python OPENSTEF_PYTHON [SITE ...] [--model MODEL]

OpenSTEF needs Python 3.12 and an environment of its own, outside the checkout:

    python3.12 -m venv ENV
    ENV/bin/pip install "openstef-models[xgb-cpu]==4.9.0" openstef-core==4.9.0 openstef-beam==4.9.0 xgboost-cpu==3.4.1

OPENSTEF_PYTHON is then ENV/bin/python. Each day's forecast sees what gridahead knew at the issue time, and no more.
Models are retrained every 14 days on up to two years. The CPU time is that of the trainings and forecasts, on one core.
"""

import argparse
import json
import os
import subprocess
import sys
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
from measured_sites import FORECAST_PERIODS, copy_site

import gridahead
from gridahead.data.history import History
from gridahead.features.place import Place
from gridahead.models.scores import score_forecast
from gridahead.plans.history import known_for
from gridahead.site.clock import day_steps
from gridahead.site.loading import load_site
from gridahead.site.settings import Site

MODELS = ["xgboost", "gblinear"]
RETRAIN_AFTER_DAYS = 14
TRAINING, LAGS = timedelta(days=730), timedelta(days=14)
WORKER = Path(__file__).with_name("openstef_worker.py")
ENVIRONMENT = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MLFLOW_DISABLE_TELEMETRY": "true"}


def export(site: Site, history: History, days: list[date], folder: Path) -> None:
    """A table for each day, of the measurements up to its issue time and the forecast weather up to its end."""
    listed = []
    for elapsed, day in enumerate(days):
        known, steps = known_for(site, history, day), day_steps(site, day)
        retrain = elapsed % RETRAIN_AFTER_DAYS == 0
        first = max(known.measured.index[0], known.issued_at - (TRAINING if retrain else LAGS))
        times = pd.date_range(first, steps[-1], freq=site.step)
        known.measured.reindex(times).join(known.weather_forecast).to_parquet(folder / f"{day}.parquet")
        instants = {"issued_at": known.issued_at.isoformat(), "starts_at": steps[0].isoformat()}
        listed.append({"file": f"{day}.parquet", "retrain": retrain, **instants})
    place = Place.of(site)
    coordinate = {"latitude": place.latitude, "longitude": place.longitude}
    request = {
        "timezone": place.timezone,
        "step_minutes": place.step_minutes,
        "location": {"coordinate": coordinate, "country_code": place.country[:2]},  # OpenSTEF takes no subdivision
        "weather": list(known.weather_forecast),
        "days": listed,
    }
    (folder / "request.json").write_text(json.dumps(request))


def forecast(python: Path, folder: Path, series: str, model: str) -> tuple[pd.DataFrame, float]:
    command = [python, "-I", "-W", "ignore::UserWarning", WORKER, folder, series, model]
    subprocess.run(command, cwd=folder, env=os.environ | ENVIRONMENT, stdout=sys.stderr, check=True)
    quantiles, answer = pd.read_parquet(folder / "forecast.parquet"), json.loads((folder / "answer.json").read_text())
    return quantiles if series == "load" else quantiles.clip(lower=0), answer["cpu_s"]


def compare(shared: Path, name: str, python: Path, models: list[str], scratch: Path) -> None:
    folder, (first, last) = copy_site(shared, name, scratch), FORECAST_PERIODS[name]
    gridahead.ingest(folder)
    site, days = load_site(folder), list(pd.date_range(first, last).date)
    history, steps = History.open(site), day_steps(site, first, len(days))
    export(site, history, days, scratch)
    for series, measured_kw in history.measured().items():
        for model in models:
            quantiles, seconds = forecast(python, scratch, series, model)
            quantiles = quantiles.reindex(steps)
            if quantiles.isna().any(axis=None):
                raise SystemExit(f"{name}, {series}: {model} left steps out, so its scores would not be comparable.")
            scores = score_forecast(Place.of(site), series, quantiles, measured_kw)
            print(
                f"| {name} | {series} | {model} | {scores['skill']:.3f} | {scores['r2']:.2f} | {scores['mae_kw']:.4g} "
                f"| {scores['coverage']:.1%} | {seconds:.0f} |",
                flush=True,
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("shared", type=Path, help="the folder that holds data/sites")
    parser.add_argument("sites", nargs="*", default=[], help=f"any of {', '.join(FORECAST_PERIODS)}; all by default")
    parser.add_argument("--python", type=Path, required=True, help="the interpreter of OpenSTEF's environment")
    parser.add_argument("--model", action="append", choices=MODELS, help="both by default")
    arguments = parser.parse_intermixed_args()
    if unknown := set(arguments.sites) - set(FORECAST_PERIODS):
        parser.error(f"no such site: {', '.join(sorted(unknown))}")
    print("| site | series | model | skill | R² | MAE, kW | coverage | CPU, s |")
    print("| --- " * 8 + "|")
    for name in arguments.sites or FORECAST_PERIODS:
        with TemporaryDirectory() as scratch:
            compare(arguments.shared, name, arguments.python.absolute(), arguments.model or MODELS, Path(scratch))


if __name__ == "__main__":
    main()
