from typing import Annotated

import typer

import gridahead
from gridahead.cli.console import show_study, working
from gridahead.cli.parameters import (
    Changes,
    Evaluations,
    FlattenUnder,
    InputsPath,
    Seeds,
    SitePath,
    Solvers,
    TimeLimit,
    changed_settings,
)


def compare(
    site: SitePath,
    inputs: InputsPath,
    out: Annotated[str, typer.Option(metavar="DIR", help="Where to write the tables and the report.")] = "compare",
    solvers: Solvers = None,
    seeds: Seeds = 3,
    changes: Changes = None,
    evaluations: Evaluations = None,
    seconds: Annotated[float | None, typer.Option("--seconds", metavar="S", help="An equal time for each run.")] = None,
    time_limit: TimeLimit = None,
    flatten_under: FlattenUnder = None,
) -> None:
    """Run all solvers side by side on one problem.

    --set takes SOLVER.NAME=VALUE too, and each of several values gets a row: --set pso.inertia=0.9,falling,0
    """
    with working():
        result = gridahead.compare(
            site,
            inputs,
            out=out,
            solvers=solvers,
            seeds=seeds,
            settings=changed_settings(changes),
            evaluations=evaluations,
            seconds=seconds,
            time_limit_seconds=time_limit,
            flatten_under_kw=flatten_under,
        )
    show_study(result.summary, result.report, result.warnings)
