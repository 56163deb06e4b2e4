"""The command that bills the past."""

import math
from typing import Annotated

import typer

import gridahead
from gridahead.cli import parameters
from gridahead.cli.console import show_warnings, working


def bill(
    site: parameters.SitePath,
    first_day: Annotated[str, typer.Option("--from", metavar="D", help="The first day, like 2024-02-01.")],
    last_day: Annotated[str, typer.Option("--to", metavar="D", help="The last day, which is included.")],
    out: Annotated[str, typer.Option(metavar="DIR", help="Where to write bill.csv and the report.")],
) -> None:
    """Work out the bill from the meter, to check the tariff."""
    with working():
        result = gridahead.bill(site, first_day=first_day, last_day=last_day, out=out)
    show_warnings(result.warnings)
    bills = result.bills
    amounts = [*bills.iterrows(), *([("sum", bills.sum(min_count=1))] if len(bills) > 1 else [])]
    rows = [["month", *bills.columns]]
    rows += [[str(month), *("-" if math.isnan(each) else f"{each:z,.2f}" for each in row)] for month, row in amounts]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for number, (month, *cells) in enumerate(rows):
        line = "  ".join([month.ljust(widths[0]), *map(str.rjust, cells, widths[1:])])
        print(f"{line}  {result.currency if number else ''}".rstrip())
    print(f"Table: {result.folder / 'bill.csv'}")
    print(f"Report: {result.report}")
