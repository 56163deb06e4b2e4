from typing import Annotated

import typer

import gridahead
from gridahead.cli.console import show_plan, working
from gridahead.cli.parameters import SitePath


def replan(
    site: SitePath,
    soc: Annotated[str | None, typer.Option(metavar="X", help="The state of charge now, like 0.55 or 55%.")] = None,
    at: Annotated[
        str | None, typer.Option(metavar="TIME", help="Like 14:00 or 2024-02-21T14:00. Default: now.")
    ] = None,
) -> None:
    """Plan the rest of the day again, from how things stand."""
    with working():
        result = gridahead.replan(site, soc=soc, at=at)
    show_plan(result)
