"""Replay day-ahead forecasts on measured sites, and print their skill, R², MAE, coverage and CPU time.

Usage: python benchmarks/forecasts.py SHARED_FOLDER [SITE ...] [--tune TRIALS]

Models are retrained every 14 days and must pass the champion test. With --tune, the forecast layer is first tuned on
the days before the period, and a site is replayed if anything was adopted.
"""

import argparse
import time
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from measured_sites import PERIODS, copy_site

import gridahead
from gridahead.data.history import History
from gridahead.features.place import Place
from gridahead.models.boosting import import_lightgbm
from gridahead.models.challenge import challenge, winners
from gridahead.models.forecaster import train_forecaster
from gridahead.models.retraining import RETRAIN_AFTER_DAYS
from gridahead.models.scores import score_forecast, series_quantiles
from gridahead.plans.history import known_for
from gridahead.plans.tuned_settings import forecast_settings
from gridahead.site.clock import day_steps
from gridahead.site.loading import load_site

FIRST_DAYS = {name: PERIODS[name][0] for name in ("bangkok-2023", "stentaway", "rye")}
DAYS = 90
SCENARIOS = 50


def replay(folder: Path, first_day: date) -> None:
    site = load_site(folder)
    history, forecaster, seconds = History.open(site), None, 0.0
    measured, published, energy_inside = history.measured(), [], []
    for elapsed in range(DAYS):
        day = first_day + timedelta(days=elapsed)
        steps, known = day_steps(site, day), known_for(site, history, day)
        started = time.process_time()
        if elapsed % RETRAIN_AFTER_DAYS == 0:
            new = train_forecaster(site, known, forecast_settings(site, known.issued_at))
            forecaster = winners(forecaster, new, challenge(forecaster, new, known)) if forecaster else new
        forecast = forecaster.forecast(site, known, day_steps(site, day, 2))
        paths = forecast.scenarios(SCENARIOS, seed=elapsed)
        seconds += time.process_time() - started
        published.append(forecast.quantiles.loc[steps])
        energy_inside.append({series: inside(kw, measured[series].reindex(steps)) for series, kw in paths.items()})

    quantiles, energy_coverage = pd.concat(published), pd.DataFrame(energy_inside).mean()
    for series in forecaster.models:
        scores = score_forecast(Place.of(site), series, series_quantiles(quantiles, series), measured[series])
        print(
            f"| {folder.name} | {series} | {scores['skill']:.3f} | {scores['r2']:.2f} | {scores['mae_kw']:.4g} "
            f"| {scores['coverage']:.1%} | {energy_coverage[series]:.0%} | {seconds:.0f} |",
            flush=True,
        )


def inside(paths_kw: np.ndarray, actual_kw: pd.Series) -> float:
    """1 if the day's energy lies in the middle 80% of the scenarios'. Independent errors would make that too narrow."""
    if actual_kw.isna().any():
        return np.nan
    low, high = np.quantile(paths_kw[:, : len(actual_kw)].sum(axis=1), [0.1, 0.9])
    return float(low <= actual_kw.sum() <= high)


def tune(folder: Path, first_day: date, trials: int) -> bool:
    parts = gridahead.tune(folder, layer="forecast", trials=trials, date=first_day).parts
    for part in parts:
        print(f"{folder.name}, {part.part}: {part.gain:+.1%} on the unseen days; adopted: {part.adopted}", flush=True)
    return any(part.adopted for part in parts)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path, help="the folder that holds data/sites")
    parser.add_argument("sites", nargs="*", help=f"any of {', '.join(FIRST_DAYS)}; all by default")
    parser.add_argument("--tune", type=int, metavar="TRIALS")
    arguments = parser.parse_args()
    import_lightgbm()
    print("| site | series | skill | R² | MAE, kW | coverage | daily energy in the scenarios | site's CPU, s |")
    print("| --- " * 8 + "|")
    for name in arguments.sites or FIRST_DAYS:
        with TemporaryDirectory() as scratch:
            folder = copy_site(arguments.shared, name, Path(scratch))
            gridahead.ingest(folder)
            if not arguments.tune or tune(folder, FIRST_DAYS[name], arguments.tune):
                replay(folder, FIRST_DAYS[name])


if __name__ == "__main__":
    main()
