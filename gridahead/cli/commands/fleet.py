from typing import Annotated

import typer

import gridahead
from gridahead.cli.console import show_warnings, working
from gridahead.cli.parameters import Day


def fleet(
    folder: Annotated[str, typer.Argument(metavar="DIR", help="The folder that holds the sites' folders.")],
    dask: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler. Default: a local cluster.")
    ] = None,
    date: Day = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="The local cluster's processes. Default: one for each core.")
    ] = None,
) -> None:
    """Run `nightly` for every site under DIR, through Prefect on Dask.

    One site's failure stops no other. The exit status is 1 if any failed.
    """
    with working():
        result = gridahead.fleet(folder, dask=dask, date=date, workers=workers)
    show_warnings(result.warnings)
    show_warnings(f"{night.folder}: {warning}" for night in result.nights for warning in night.warnings)
    print(f"Planned {len(result.nights) - len(result.failed)} of {len(result.nights)} sites in {result.seconds:.0f} s.")
    for night in result.failed:
        print(f"Failed: {night.folder}: {night.error}")
    if result.failed:
        raise typer.Exit(1)
