"""The commands that keep sites running."""

from typing import Annotated

import typer

import gridahead
from gridahead.cli.console import show_warnings, working
from gridahead.cli.parameters import Day, SitePath


def status(site: SitePath) -> None:
    """Show the last run, any failure, and the newest plan.

    The exit status is 1 if a failure has not been made good, or if the plan is stale.
    """
    state = gridahead.status(site)
    if run := state.last_run:
        print(f"Last run: {_named(run)}, {run.outcome}.")
        for warning in run.warnings:
            print(f"Warning: {warning}")
    for failure in state.failures:
        print(f"Failure: {_named(failure)}. {failure.error}")
    if state.plan_folder:
        print(f"Newest plan: {state.plan_folder}")
    if state.stale:
        print(f"Stale: {state.why_stale}")
    if state.stale or state.failure:
        raise typer.Exit(1)


def _named(run: "gridahead.Run") -> str:
    return f"{run.command}{f' for {run.day}' if run.day else ''}, started {run.started_at:%Y-%m-%d %H:%M} UTC"


def serve(
    sites: Annotated[list[str], typer.Argument(metavar="SITE...", help="Folders with a site.yaml, or those files.")],
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Where to listen. Beyond loopback, set GRIDAHEAD_TOKEN.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(metavar="N", help="The port of the page and the API. 0 takes any.")] = 8000,
    tune: Annotated[bool, typer.Option("--tune", help="Also tune each site once a month.")] = False,
    workers: Annotated[int, typer.Option(metavar="N", help="How many sites may be planned at once.")] = 1,
) -> None:
    """Plan every night, and serve the page and the API.

    It runs until Ctrl-C. It starts a Prefect server on this machine, unless Prefect's settings name one.
    """

    def announce(address: str) -> None:
        print(f"The page is at {address}", flush=True)

    gridahead.serve(sites, host=host, port=port, tune=tune, workers=workers, on_ready=announce)


def fleet(
    folder: Annotated[str, typer.Argument(metavar="DIR", help="The folder that holds the sites' folders.")],
    dask: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="The address of a Dask scheduler. Default: a local cluster.")
    ] = None,
    date: Day = None,
    workers: Annotated[
        int | None,
        typer.Option(metavar="N", help="How many processes the local cluster has. Default: one for each core."),
    ] = None,
    time_limit: Annotated[
        float, typer.Option(metavar="SECONDS", help="Stop a site that takes longer, and count it as failed.")
    ] = 1800.0,
) -> None:
    """Run `nightly` for every site under DIR, through Prefect on Dask.

    One site's failure stops no other. The exit status is 1 if any failed.
    """
    with working():
        result = gridahead.fleet(folder, dask=dask, date=date, workers=workers, time_limit_seconds=time_limit)
    show_warnings(result.warnings)
    show_warnings(f"{night.folder}: {warning}" for night in result.nights for warning in night.warnings)
    print(f"Planned {len(result.nights) - len(result.failed)} of {len(result.nights)} sites in {result.seconds:.0f} s.")
    for night in result.failed:
        print(f"Failed: {night.folder}: {night.error}")
    if result.failed:
        raise typer.Exit(1)


def ui(site: SitePath, port: Annotated[int, typer.Option(metavar="N", help="The port on 127.0.0.1.")] = 5000) -> None:
    """Serve MLflow's UI on the site's runs, until Ctrl-C."""
    gridahead.open_ui(site, port=port, on_ready=lambda address: print(f"MLflow is at {address}", flush=True))


COMMANDS = (status, serve, fleet, ui)
