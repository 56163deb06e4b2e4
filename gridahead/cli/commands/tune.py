from typing import Annotated

import typer

import gridahead
from gridahead.cli.console import show_warnings, working
from gridahead.cli.parameters import Day, SitePath

LayerName = Annotated[str, typer.Option("--layer", metavar="forecast|optimiser|both", help="What to tune.")]
Trials = Annotated[int, typer.Option("--trials", metavar="N", help="Trials in each study, counting earlier ones.")]


def tune(site: SitePath, layer: LayerName = "both", trials: Trials = 30, date: Day = None) -> None:
    """Search for better settings with Optuna.

    Later runs use those that win on days which the search did not see. The same command resumes after an interruption.
    """
    with working():
        result = gridahead.tune(site, layer=layer, trials=trials, date=date)
    show_warnings(result.warnings)
    for part in result.parts:
        print(
            f"{part.layer}, {part.part}: {part.trials} trials, {part.pruned} pruned. "
            f"On {part.unseen_days} unseen days, "
            f"{part.measure} went from {part.before:,.5g} to {part.after:,.5g}, a gain of {part.gain:.1%}: "
            f"{'adopted' if part.adopted else 'not adopted'}."
        )
    if any(part.adopted and part.layer == "forecast" for part in result.parts):
        print("The next `train` or `nightly` retrains with the adopted settings.")
