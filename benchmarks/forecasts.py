"""Replay day-ahead forecasts on measured sites, and print their skill, R², MAE, coverage and CPU time.

Usage: python benchmarks/forecasts.py SHARED_FOLDER [SITE ...] [--tune TRIALS]

Models are retrained as the nightly run would. With --tune, the forecast layer is first tuned on the days before the
period, and a site is replayed if anything was adopted.
"""

import argparse
import time
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from measured_sites import FORECAST_PERIODS, copy_site

import gridahead
from gridahead.data.history import History
from gridahead.features.place import Place
from gridahead.models.boosting import import_lightgbm
from gridahead.models.scores import score_forecast, series_quantiles
from gridahead.site.loading import load_site
from gridahead.studies.backtest.period import Evenings

SCENARIOS = 120


def replay(folder: Path, first_day: date, last_day: date) -> None:
    site, started = load_site(folder), time.process_time()
    history = History.open(site)
    measured, published, energy_inside = history.measured(), [], []
    for ahead in Evenings(site, history).forecasts(list(pd.date_range(first_day, last_day).date)):
        paths, actual = (ahead.paths_kw(SCENARIOS), measured.reindex(ahead.published.index))
        published.append(ahead.published)
        energy_inside.append({series: inside(kw, actual[series]) for series, kw in paths.items()})

    quantiles, energy_coverage = pd.concat(published), pd.DataFrame(energy_inside).mean()
    for series in measured:
        scores = score_forecast(Place.of(site), series, series_quantiles(quantiles, series), measured[series])
        print(
            f"| {folder.name} | {series} | {scores['skill']:.3f} | {scores['r2']:.2f} | {scores['mae_kw']:.4g} "
            f"| {scores['coverage']:.1%} | {energy_coverage[series]:.0%} | {time.process_time() - started:.0f} |",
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
    parser.add_argument("sites", nargs="*", help=f"any of {', '.join(FORECAST_PERIODS)}; all by default")
    parser.add_argument("--tune", type=int, metavar="TRIALS")
    arguments = parser.parse_args()
    import_lightgbm()
    print("| site | series | skill | R² | MAE, kW | coverage | daily energy in the scenarios | site's CPU, s |")
    print("| --- " * 8 + "|")
    for name in arguments.sites or FORECAST_PERIODS:
        with TemporaryDirectory() as scratch:
            folder = copy_site(arguments.shared, name, Path(scratch))
            gridahead.ingest(folder)
            if not arguments.tune or tune(folder, FORECAST_PERIODS[name][0], arguments.tune):
                replay(folder, *FORECAST_PERIODS[name])


if __name__ == "__main__":
    main()
