"""The commands that train and plan."""

from typing import Annotated, Any

import typer

import gridahead
from gridahead.cli import parameters
from gridahead.cli.console import show_plan, show_warnings, working
from gridahead.flows.runs.early_failure import early_failure_recorded


def demo(
    folder: Annotated[str, typer.Argument(metavar="DIR", help="Where to make the site.")] = "demo",
    live: Annotated[
        bool, typer.Option("--live", help="Serve its page, with the campus in the loop, until Ctrl-C.")
    ] = False,
    port: Annotated[int, typer.Option(metavar="N", help="The page's port, with --live. 0 takes any.")] = 8000,
) -> None:
    """Make a simulated campus and plan a day for it.

    You can edit its site.yaml and run the demo again.
    """
    if live:
        gridahead.run_live_demo(
            folder, port=port, on_ready=lambda page: print(f"The campus is live at {page}", flush=True)
        )
        return
    with working():
        result = gridahead.run_demo(folder)
    show_plan(result)


SCORES = {"mae_kw": "MAE {:,.2f} kW", "skill": "skill {:.2f}", "r2": "R² {:.2f}", "coverage": "coverage {:.0%}"}
Compare = Annotated[
    bool, typer.Option("--compare", help="Also score naive forecasts, a random forest and neural nets.")
]


def train(site: parameters.SitePath, date: parameters.Day = None, compare: Compare = False) -> None:
    """Train, score and register the forecast models.

    They see only what was known at the issue time of day D. Files are read only for a series that has never been read,
    so run `ingest` first if you have new data.
    """
    with working():
        result = gridahead.train(site, date=date, compare=compare)
    show_warnings(result.warnings)
    print("The new models, scored day-ahead on days that they had not seen:")
    for series, scores in result.scores.items():
        shown = ", ".join(text.format(scores[name]) for name, text in SCORES.items() if name in scores)
        version = result.model_versions[series]
        role = "the champion" if result.champion_versions[series] == version else "not in use"
        print(f"  {series}, version {version}: {shown or 'too little data to score'} ({role})")
    if result.comparison is not None:
        _show_comparison(result.comparison)


def _show_comparison(table: Any) -> None:
    if table.empty:
        print("There is too little history to compare models.")
        return
    print(f"\n{'series':8}{'model':26}{'weather':10}{'MAE, kW':>10}{'R²':>7}{'skill':>7}{'training, s':>13}")
    for series, model, weather, mae_kw, r2, skill, seconds in table.itertuples(index=False):
        print(f"{series:8}{model:26}{weather:10}{mae_kw:10,.3f}{r2:7.2f}{skill:7.2f}{seconds:13.1f}")
    if (table["weather"] == "measured").any():
        print("Measured weather is how papers often report accuracy. No real forecast can have it.")


def plan(site: parameters.SitePath, date: parameters.Day = None, soc: parameters.Soc = None) -> None:
    """Forecast and schedule a day.

    The plan goes into the site's `plans` folder. A model is trained if there is none. Files are read only for a series
    that has never been read, so run `ingest` first if you have new data.
    """
    with working(), early_failure_recorded(site, "plan", date):
        result = gridahead.plan(site, date=date, soc=soc)
    show_plan(result)


def nightly(site: parameters.SitePath, date: parameters.Day = None, soc: parameters.Soc = None) -> None:
    """Read new data, retrain if due, and publish a plan.

    This is the command to run each evening. It is a Prefect flow, which runs on the server that Prefect's settings
    name, or else on an embedded one.
    """
    with working(), early_failure_recorded(site, "nightly", date):
        result = gridahead.nightly(site, date=date, soc=soc)
    show_plan(result)


def replan(
    site: parameters.SitePath,
    soc: Annotated[str | None, typer.Option(metavar="X", help="The state of charge now, like 0.55 or 55%.")] = None,
    at: Annotated[
        str | None, typer.Option(metavar="TIME", help="When to start, like 14:00 or 2024-02-21T14:00. Default: now.")
    ] = None,
) -> None:
    """Plan the rest of the day again, from how things stand.

    It reads new data first. What was planned before TIME is taken to have run.
    """
    with working(), early_failure_recorded(site, "replan"):
        result = gridahead.replan(site, soc=soc, at=at)
    show_plan(result)


def solve(
    site: parameters.SitePath,
    inputs: parameters.InputsPath,
    out: Annotated[str, typer.Option(metavar="DIR", help="Where to write the plan.")],
    solver: Annotated[
        str, typer.Option(metavar="S", help="The solver: ga, exact, or a published one such as pso.")
    ] = "ga",
    seed: parameters.Seed = 0,
    time_limit: parameters.TimeLimit = None,
    bound: Annotated[bool, typer.Option("--bound", help="Ask for a lower bound on the cost.")] = False,
    changes: parameters.Changes = None,
    flatten_under: parameters.FlattenUnder = None,
) -> None:
    """Schedule forecasts that you supply.

    It needs no measurements and no models.
    """
    with working():
        result = gridahead.solve(
            site,
            inputs,
            out=out,
            solver=solver,
            seed=seed,
            time_limit_seconds=time_limit,
            bound=bound,
            settings=parameters.changed_settings(changes),
            flatten_under_kw=flatten_under,
        )
    show_plan(result)


COMMANDS = (demo, train, plan, nightly, replan, solve)
