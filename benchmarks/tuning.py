"""Which forecast settings matter, and whether a test of four or eight weeks can tell.

Usage: python benchmarks/tuning.py SHARED_FOLDER [--draws N]

For load and solar on three sites, each group of settings is drawn at random with the others at their defaults. A draw's
gain is the share of the defaults' quantile loss that it removes: on the 90 days of the forecast benchmark, and on the
weeks before them, where a test would have had to judge it.
"""

import argparse
from dataclasses import replace
from datetime import timedelta
from functools import cache
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

import optuna
import pandas as pd
from measured_sites import FORECAST_PERIODS, copy_site

import gridahead
from gridahead.data.history import History
from gridahead.features.place import DAY, Place
from gridahead.models.examples import Record
from gridahead.models.settings import ForecastSettings
from gridahead.plans.history import known_for
from gridahead.site.clock import midnight
from gridahead.site.loading import load_site
from gridahead.studies.tuning.forecast import SPACES, forward_losses_kw, suggested

SPANS = {"4 weeks": (-28, 0), "8 weeks": (-56, 0), "90 days": (0, 90)}
TRAINED_ON_DAYS = (-56, 0, 45, 90)


def gains(record, start, draws):
    edges, defaults = [start + days * DAY for days in TRAINED_ON_DAYS], ForecastSettings()

    @cache
    def examples(half_life_days):
        return record.examples(replace(defaults, profile_half_life_days=half_life_days), edges[0])

    def losses(settings):
        table = examples(settings.profile_half_life_days)
        kw = pd.concat(forward_losses_kw(record, table, settings, *fold) for fold in pairwise(edges))
        return pd.Series({name: kw[start + a * DAY : start + b * DAY].mean() for name, (a, b) in SPANS.items()})

    usual, study = losses(defaults), optuna.create_study(sampler=optuna.samplers.RandomSampler(seed=0))
    for group, space in SPACES.items():
        for _ in range(draws):
            yield {"group": group, **(1 - losses(replace(defaults, **suggested(study.ask(), space))) / usual)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path, help="the folder that holds data/sites")
    parser.add_argument("--draws", type=int, default=4)
    arguments, rows = parser.parse_args(), []
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    for name, (first_day, last_day) in list(FORECAST_PERIODS.items())[:3]:
        with TemporaryDirectory() as scratch:
            gridahead.ingest(folder := copy_site(arguments.shared, name, Path(scratch)))
            site = load_site(folder)
            known = known_for(site, History.open(site), last_day + timedelta(days=2))
            for series in ("load", "solar"):
                record = Record.of(Place.of(site), series, known, ForecastSettings.history_days)
                drawn = gains(record, midnight(site, first_day), arguments.draws)
                rows += [{"case": f"{name} {series}", **row} for row in drawn]

    print("| settings | spread of the gain | best draw in hindsight | error of a 4-week test | of an 8-week test |")
    print("| --- " * 5 + "|")
    for group, table in pd.DataFrame(rows).groupby("group", sort=False):
        gain = table["90 days"]
        errors = [((table[span] - gain) ** 2).mean() ** 0.5 for span in ("4 weeks", "8 weeks")]
        best = gain.groupby(table["case"]).max().mean()
        print(f"| {group} | {(gain**2).mean() ** 0.5:.1%} | {best:+.1%} | {errors[0]:.1%} | {errors[1]:.1%} |")


if __name__ == "__main__":
    main()
