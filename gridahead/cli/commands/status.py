import typer

import gridahead
from gridahead.cli.parameters import SitePath


def status(site: SitePath) -> None:
    """Show the last run, any failure, and the newest plan.

    The exit status is 1 if a failure stands or the plan is stale.
    """
    state = gridahead.status(site)
    if run := state.last_run:
        print(f"Last run: {_named(run)}, {run.outcome}.")
        for warning in run.warnings:
            print(f"Warning: {warning}")
    if state.failure:
        print(f"Failure: {_named(state.failure)}. {state.failure.error}")
    if state.plan_folder:
        print(f"Newest plan: {state.plan_folder}")
    if state.stale:
        print(f"Stale: {state.why_stale}")
    if state.stale or state.failure:
        raise typer.Exit(1)


def _named(run: "gridahead.Run") -> str:
    return f"{run.command}{f' for {run.day}' if run.day else ''}, started {run.started_at:%Y-%m-%d %H:%M} UTC"
