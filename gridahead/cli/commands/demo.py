from typing import Annotated

import typer

import gridahead
from gridahead.cli.console import show_plan, working


def demo(folder: Annotated[str, typer.Argument(metavar="DIR", help="Where to make the site.")] = "demo") -> None:
    """Make a simulated campus and plan a day for it."""
    with working():
        result = gridahead.run_demo(folder)
    show_plan(result)
