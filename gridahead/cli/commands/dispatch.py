from typing import Annotated

import typer

import gridahead
from gridahead.cli.console import show_study, working
from gridahead.cli.parameters import Changes, Evaluations, Seed, Solvers, changed_settings


def dispatch(
    units: Annotated[str, typer.Argument(metavar="UNITS.csv", help="unit, max_kw, a, b, c, and k1 to kN.")],
    demand: Annotated[str, typer.Argument(metavar="DEMAND.csv", help="hour, demand_kw, and UNIT_kw as available.")],
    out: Annotated[str, typer.Option(metavar="DIR", help="Where to write the tables and the report.")] = "dispatch",
    solvers: Solvers = None,
    loss_weight: Annotated[float, typer.Option(metavar="W", help="The schedule: 0 least cost, 1 least loss.")] = 0.0,
    points: Annotated[int, typer.Option(metavar="N", help="Points on each solver's front.")] = 5,
    seed: Seed = 0,
    changes: Changes = None,
    evaluations: Evaluations = None,
) -> None:
    """Dispatch an island's units, and weigh cost against line loss.

    An hour costs a·P² + b·P + c for each unit, with P in MW. Kron's loss is the sum of Pi·Kij·Pj, with P in kW.
    """
    with working():
        result = gridahead.dispatch(
            units,
            demand,
            out=out,
            solvers=solvers,
            loss_weight=loss_weight,
            points=points,
            seed=seed,
            settings=changed_settings(changes),
            evaluations=evaluations,
        )
    show_study(result.summary, result.report, result.warnings)
    print(f"Schedule: {result.folder / 'schedule.csv'}")
