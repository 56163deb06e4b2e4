from typing import Annotated

import typer

import gridahead
from gridahead.cli.console import show_saving, show_warnings, working
from gridahead.cli.parameters import SitePath


def backtest(
    site: SitePath,
    first_day: Annotated[str, typer.Option("--from", metavar="D", help="The first day, like 2024-02-01.")],
    last_day: Annotated[str, typer.Option("--to", metavar="D", help="The last day, which is included.")],
    out: Annotated[str, typer.Option(metavar="DIR", help="Where to write the report and its tables.")],
    solver: Annotated[str, typer.Option(metavar="S", help="Which solver makes the plans.")] = "ga",
) -> None:
    """Replay past days, and show what would have been saved."""
    with working():
        result = gridahead.backtest(site, first_day=first_day, last_day=last_day, out=out, solver=solver)
    show_warnings(result.warnings)
    summary = result.summary
    show_saving(
        f"{summary['from']} to {summary['to']}: the bill would have been", summary["saving"], summary["currency"]
    )
    if summary["capture"] is not None:
        print(f"Capture: {summary['capture']:.1%} of what perfect foresight saves.")
    print(f"Report: {result.report}")
