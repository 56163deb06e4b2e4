from typing import Annotated

import typer

import gridahead
from gridahead.cli.console import show_plan, working
from gridahead.cli.parameters import Changes, FlattenUnder, InputsPath, Seed, SitePath, TimeLimit, changed_settings


def solve(
    site: SitePath,
    inputs: InputsPath,
    out: Annotated[str, typer.Option(metavar="DIR", help="Where to write the plan.")],
    solver: Annotated[str, typer.Option(metavar="S", help="ga, exact, or a published one such as pso.")] = "ga",
    seed: Seed = 0,
    time_limit: TimeLimit = None,
    bound: Annotated[bool, typer.Option("--bound", help="Ask for a lower bound on the cost.")] = False,
    changes: Changes = None,
    flatten_under: FlattenUnder = None,
) -> None:
    """Schedule given forecasts, with no data or models."""
    with working():
        result = gridahead.solve(
            site,
            inputs,
            out=out,
            solver=solver,
            seed=seed,
            time_limit_seconds=time_limit,
            bound=bound,
            settings=changed_settings(changes),
            flatten_under_kw=flatten_under,
        )
    show_plan(result)
