"""The arguments that several commands share. Their values are checked by the functions that they go to."""

from typing import Annotated

import typer

SitePath = Annotated[str, typer.Argument(metavar="SITE", help="A folder with a site.yaml, or that file.")]
Day = Annotated[str | None, typer.Option("--date", metavar="D", help="The day, like 2024-02-21. Default: tomorrow.")]
Soc = Annotated[
    str | None, typer.Option("--soc", metavar="X", help="The state of charge at the issue time, like 0.55 or 55%.")
]
