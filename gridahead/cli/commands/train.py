from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

import gridahead
from gridahead.cli.console import show_warnings, working
from gridahead.cli.parameters import Day, SitePath

if TYPE_CHECKING:
    import pandas as pd

SCORES = {"mae_kw": "MAE {:,.2f} kW", "skill": "skill {:.2f}", "r2": "R² {:.2f}", "coverage": "coverage {:.0%}"}
Compare = Annotated[
    bool, typer.Option("--compare", help="Also score naive forecasts, a random forest and neural nets.")
]


def train(site: SitePath, date: Day = None, compare: Compare = False) -> None:
    """Train, score and register the forecasters.

    They see only what was known at the issue time of day D.
    """
    with working():
        result = gridahead.train(site, date=date, compare=compare)
    show_warnings(result.warnings)
    print("The new models, scored day-ahead on days that they had not seen:")
    for series, scores in result.scores.items():
        shown = ", ".join(text.format(scores[name]) for name, text in SCORES.items() if name in scores)
        version = result.model_versions[series]
        role = "the champion" if result.champion_versions[series] == version else "not in use"
        print(f"  {series}, version {version}: {shown or 'too little data to score'} ({role})")
    if result.comparison is not None:
        _show_comparison(result.comparison)


def _show_comparison(table: pd.DataFrame) -> None:
    if table.empty:
        print("There is too little history to compare models.")
        return
    print(f"\n{'series':8}{'model':26}{'weather':10}{'MAE, kW':>10}{'R²':>7}{'skill':>7}{'training, s':>13}")
    for series, model, weather, mae_kw, r2, skill, seconds in table.itertuples(index=False):
        print(f"{series:8}{model:26}{weather:10}{mae_kw:10,.3f}{r2:7.2f}{skill:7.2f}{seconds:13.1f}")
    if (table["weather"] == "measured").any():
        print("Measured weather is how papers often report accuracy. No real forecast can have it.")
