from typing import Annotated

import typer

import gridahead
from gridahead.cli.console import show_plan, working
from gridahead.cli.parameters import SitePath


def solve(
    site: SitePath,
    inputs: Annotated[str, typer.Argument(metavar="INPUTS.csv", help="time, load_kw, and any other forecasts.")],
    out: Annotated[str, typer.Option(metavar="DIR", help="Where to write the plan.")],
    solver: Annotated[str, typer.Option(metavar="S", help="Which solver to use.")] = "ga",
    seed: Annotated[int, typer.Option(metavar="N", help="One seed gives one plan.")] = 0,
    time_limit: Annotated[float | None, typer.Option(metavar="SECONDS", help="End the search by then.")] = None,
    bound: Annotated[bool, typer.Option("--bound", help="Ask for a lower bound on the cost.")] = False,
) -> None:
    """Schedule given forecasts, with no data or models."""
    with working():
        result = gridahead.solve(
            site, inputs, out=out, solver=solver, seed=seed, time_limit_seconds=time_limit, bound=bound
        )
    show_plan(result)
