from typing import Annotated

import typer

import gridahead
from gridahead.cli.console import show_study, working
from gridahead.cli.parameters import Evaluations, Seeds


def example(
    name: Annotated[str, typer.Argument(metavar="NAME", help="campus, homes, ten-homes, island-6 or island-10.")],
    out: Annotated[str | None, typer.Option(metavar="DIR", help="Its folder. Default: example-NAME.")] = None,
    seeds: Seeds = 1,
    evaluations: Evaluations = None,
) -> None:
    """Run a paper's methods in its own setting.

    The input files are written too. Edit them, and run it again.
    """
    with working():
        result = gridahead.run_example(name, out=out, seeds=seeds, evaluations=evaluations)
    show_study(result.summary, result.report, result.warnings)
