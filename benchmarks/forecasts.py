"""Replay day-ahead forecasts on measured sites, and print their skill, R², MAE, coverage and speed.

Usage: python benchmarks/forecasts.py SHARED_FOLDER [SITE ...]
"""

import argparse
import shutil
import time
from datetime import date, timedelta
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import pandas as pd

from gridahead.data.history import History
from gridahead.data.ingest import ingest
from gridahead.features.place import Place
from gridahead.models.boosting import import_lightgbm
from gridahead.models.forecaster import train_forecaster
from gridahead.models.scores import score_forecast, series_quantiles
from gridahead.site.clock import day_steps, issue_instant
from gridahead.site.loading import load_site

FIRST_DAYS = {"bangkok-2023": date(2023, 9, 1), "stentaway": date(2019, 7, 1), "rye": date(2020, 8, 1)}
DAYS = 90
RETRAIN_DAYS = 14


def replay(folder: Path, first_day: date) -> None:
    site = load_site(folder)
    ingest(site)
    history = History.open(site)
    published, training_seconds, forecast_seconds = [], [], []
    for elapsed in range(DAYS):
        day = first_day + timedelta(days=elapsed)
        steps, issued_at = day_steps(site, day), issue_instant(site, day)
        known = history.known_at(issued_at, steps[-1] + site.step)
        if elapsed % RETRAIN_DAYS == 0:
            started = time.process_time()
            forecaster = train_forecaster(site, known)
            training_seconds.append(time.process_time() - started)
        horizon = pd.date_range(issued_at, day_steps(site, day, 2)[-1], freq=site.step)
        started = time.process_time()
        published.append(forecaster.forecast(site, known, horizon).quantiles.loc[steps])
        forecast_seconds.append(time.process_time() - started)

    quantiles, measured = pd.concat(published), history.measured()
    for series in forecaster.models:
        scores = score_forecast(Place.of(site), series, series_quantiles(quantiles, series), measured[series])
        print(
            f"| {folder.name} | {series} | {scores['skill']:.3f} | {scores['r2']:.2f} "
            f"| {scores['mae_kw']:.2f} | {scores['coverage']:.1%} "
            f"| {median(training_seconds):.1f} | {median(forecast_seconds):.3f} |",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path, help="the folder that holds data/sites")
    parser.add_argument("sites", nargs="*", help=f"any of {', '.join(FIRST_DAYS)}; all by default")
    arguments = parser.parse_args()
    import_lightgbm()
    print("| site | series | skill | R² | MAE, kW | coverage | site's training, s | site's forecast, s |")
    print("| --- " * 8 + "|")
    for name in arguments.sites or FIRST_DAYS:
        with TemporaryDirectory() as scratch:
            folder = Path(scratch, name)
            shutil.copytree(arguments.shared / "data" / "sites" / name, folder, copy_function=shutil.copyfile)
            for path in (folder, *folder.rglob("*")):
                path.chmod(0o700)
            replay(folder, FIRST_DAYS[name])


if __name__ == "__main__":
    main()
