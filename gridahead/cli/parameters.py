"""The arguments that several commands share. Their values are checked by the functions that they go to."""

from typing import Annotated, Any

import typer

from gridahead.common.errors import InputError

SitePath = Annotated[str, typer.Argument(metavar="SITE", help="A folder with a site.yaml, or that file.")]
Day = Annotated[str | None, typer.Option("--date", metavar="D", help="The day, like 2024-02-21. Default: tomorrow.")]
Soc = Annotated[
    str | None, typer.Option("--soc", metavar="X", help="The state of charge at the issue time, like 0.55 or 55%.")
]
InputsPath = Annotated[
    str, typer.Argument(metavar="INPUTS.csv", help="A CSV file with time, load_kw, and any other forecasts.")
]
Solvers = Annotated[
    list[str] | None, typer.Option("--solver", metavar="S", help="A solver to run. May be repeated. Default: all.")
]
Seed = Annotated[int, typer.Option("--seed", metavar="N", help="The random seed. The same seed gives the same result.")]
Seeds = Annotated[int, typer.Option("--seeds", metavar="N", help="How often each solver runs, with seeds from 0 up.")]
Changes = Annotated[
    list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Change a solver's setting. May be repeated.")
]
Evaluations = Annotated[
    int | None, typer.Option("--evaluations", metavar="N", help="Let each run evaluate this many schedules.")
]
TimeLimit = Annotated[
    float | None, typer.Option("--time-limit", metavar="SECONDS", help="End each search after this many seconds.")
]
FlattenUnder = Annotated[
    float | None,
    typer.Option("--flatten-under", metavar="KW", help="Two stages: flatten the load under KW, then plan the supply."),
]


def changed_settings(changes: list[str] | None) -> dict[str, object]:
    settings: dict[str, object] = {}
    for change in changes or ():
        name, _, value = (part.strip() for part in change.partition("="))
        if not name or not value:
            raise InputError(f'--set: "{change}" is not a name and a value. Write it like population=200.')
        if name in settings:
            raise InputError(f"--set: {name} is given twice. Give it once.")
        settings[name] = value
    return settings


def option(metavar: str, meaning: str) -> Any:
    return typer.Option(metavar=metavar, help=meaning)
