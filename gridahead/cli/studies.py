"""The commands that replay, tune and compare."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

import gridahead
from gridahead.cli import parameters
from gridahead.cli.console import show_saving, show_study, show_warnings, working
from gridahead.cli.parameters import option

if TYPE_CHECKING:
    from gridahead.studies.tuning.search import TunedPart

FirstDay = Annotated[str, typer.Option("--from", metavar="D", help="The first day, like 2024-02-01.")]
LastDay = Annotated[str, typer.Option("--to", metavar="D", help="The last day, which is included.")]
Out = Annotated[str, typer.Option("--out", metavar="DIR", help="Where to write the report and its tables.")]


def backtest(
    site: parameters.SitePath,
    first_day: FirstDay,
    last_day: LastDay,
    out: Out,
    solver: Annotated[str, typer.Option(metavar="S", help="Which solver makes the plans.")] = "ga",
) -> None:
    """Replay past days, and show what would have been saved.

    Each day is planned from what was known the evening before, and then carried out against the measurements. The
    site's own models and plans are not changed.
    """
    with working():
        result = gridahead.backtest(site, first_day=first_day, last_day=last_day, out=out, solver=solver)
    show_warnings(result.warnings)
    summary = result.summary
    show_saving(
        f"{summary['from']} to {summary['to']}: the bill would have been", summary["saving"], summary["currency"]
    )
    if summary["why_no_saving"]:
        print(summary["why_no_saving"])
    if summary["months"][0]["peak_so_far_kw"]:
        print("These bills leave out the demand charge that the billing period had reached before the first day.")
    if summary["capture"] is not None:
        print(f"Capture: {summary['capture']:.1%} of what perfect foresight saves.")
        if summary["revisions"]:
            print(f"The night's plan alone would have kept {summary['strategies']['day_ahead_only']['capture']:.1%}.")
    print(f"Report: {result.report}")


def size(
    site: parameters.SitePath,
    first_day: FirstDay,
    last_day: LastDay,
    kwh: Annotated[list[str], option("A,B,…", "The capacities to try, like 50,100,200.")],
    out: Out,
    kw: Annotated[list[str] | None, option("A,B,…", "One power, or one for each. Default: the site's ratio.")] = None,
    cost_per_kwh: Annotated[float | None, option("X", "What a kWh of capacity costs, installed.")] = None,
    cost_per_kw: Annotated[float | None, option("X", "What a kW of power costs on top.")] = None,
    fixed_cost: Annotated[float | None, option("X", "What any size costs on top, once.")] = None,
    upkeep_per_kwh: Annotated[float | None, option("X", "A year's upkeep for each kWh of capacity.")] = None,
    years: Annotated[int, option("N", "Over how many years money is counted.")] = 15,
    discount_rate: Annotated[str, option("R", "A year, after inflation, like 0.06 or 6%.")] = "6%",
    calendar_life: Annotated[float, option("YEARS", "The longest that a battery lasts.")] = 15.0,
    cycle_life: Annotated[float | None, option("N", "Full cycles. Default: the cycle_life of site.yaml.")] = None,
    dask: Annotated[str | None, option("ADDRESS", "A Dask scheduler to run the replays on.")] = None,
    workers: Annotated[int | None, option("N", "Local processes. Default: one for each core.")] = None,
) -> None:
    """Replay past days with several sizes of battery, and say which to buy.

    Any of --cost-per-kwh, --cost-per-kw and --fixed-cost adds payback and net present value (NPV).
    """
    with working():
        result = gridahead.size(
            site,
            first_day=first_day,
            last_day=last_day,
            kwh=",".join(kwh),
            out=out,
            kw=",".join(kw) if kw else None,
            cost_per_kwh=cost_per_kwh,
            cost_per_kw=cost_per_kw,
            fixed_cost=fixed_cost,
            upkeep_per_kwh=upkeep_per_kwh,
            years=years,
            discount_rate=discount_rate,
            calendar_life=calendar_life,
            cycle_life=cycle_life,
            dask=dask,
            workers=workers,
        )
    show_study(sizes_text(result.summary), result.report, result.warnings)


SIZE_COLUMNS = {
    "kwh": ("kWh", None),
    "kw": ("kW", None),
    "yearly_saving": ("saves a year", None),
    "foresight_yearly_saving": ("with foresight", None),
    "life_years": ("life", 1),
    "break_even_per_kwh": ("break-even/kWh", None),
    "payback_years": ("payback", 1),
    "npv": ("NPV", 0),
}


def sizes_text(summary: dict[str, Any]) -> str:
    """The answer, a table, and what it rests on."""
    from gridahead.common.formats import MISSING, number

    columns = [
        [heading, *(MISSING if row[key] is None else number(row[key], decimals) for row in summary["sizes"])]
        for key, (heading, decimals) in SIZE_COLUMNS.items()
        if any(row[key] is not None for row in summary["sizes"])
    ]
    aligned = [[cell.rjust(max(map(len, column))) for cell in column] for column in columns]
    table = ["  ".join(cells) for cells in zip(*aligned, strict=True)]
    units = f"Money is in {summary['currency'] or 'the currency of the tariff'}, and times are in years."
    parts = summary["answer"], [*table, units], [*summary["year"]["scaling"], *summary["assumptions"]]
    return "\n\n".join("\n".join(lines) for lines in parts)


LayerName = Annotated[str, typer.Option("--layer", metavar="forecast|optimiser|both", help="What to tune.")]
Trials = Annotated[
    int, typer.Option("--trials", metavar="N", help="How many trials each search has, counting earlier ones.")
]


def tune(
    site: parameters.SitePath, layer: LayerName = "both", trials: Trials = 30, date: parameters.Day = None
) -> None:
    """Search for better settings with Optuna.

    Later runs use those that win on days which the search did not see. The same command resumes after an interruption.
    """
    with working():
        result = gridahead.tune(site, layer=layer, trials=trials, date=date)
    show_warnings(result.warnings)
    for part in result.parts:
        print(f"{part.layer}, {part.part}: {part.trials} trials, {part.pruned} pruned. {tuning_outcome(part)}")
    if any(part.adopted and part.layer == "forecast" for part in result.parts):
        print("The next `train` or `nightly` retrains with the adopted settings.")


MEASURES = {
    "quantile_loss_kw": "a forecast error (quantile loss) of {} kW",
    "gap_and_time": "a score for gap and time of {}",
    "realised_cost": "a cost of {}",
}


def tuning_outcome(part: "TunedPart") -> str:
    """How the best settings did on the unseen days, and what became of them."""
    measure = MEASURES.get(part.measure, part.measure + " at {}")
    before, after = (measure.format(f"{value:,.5g}") for value in (part.before, part.after))
    subject = f"On {part.unseen_days} unseen days the best settings found did"
    if round(part.gain, 3) == 0 and not part.adopted:
        return f"{subject} no better than those in use, which have {before}. Nothing changes."
    if part.adopted:
        outcome = "They are adopted."
    else:
        outcome = "So small a gain may be luck, so nothing changes." if part.gain > 0 else "Nothing changes."
    change = f"{abs(part.gain):.1%} {'better' if part.gain > 0 else 'worse'}"
    return f"{subject} {change} than those in use, with {after} against {part.before:,.5g}. {outcome}"


def compare(
    site: parameters.SitePath,
    inputs: parameters.InputsPath,
    out: Annotated[str, typer.Option(metavar="DIR", help="Where to write the tables and the report.")] = "compare",
    solvers: parameters.Solvers = None,
    seeds: parameters.Seeds = 3,
    changes: parameters.Changes = None,
    evaluations: parameters.Evaluations = None,
    seconds: Annotated[
        float | None, typer.Option("--seconds", metavar="S", help="Give each run this many seconds.")
    ] = None,
    time_limit: parameters.TimeLimit = None,
    flatten_under: parameters.FlattenUnder = None,
) -> None:
    """Run all solvers side by side on one problem.

    `--set` also takes SOLVER.NAME=VALUE. Each of several values gets its own row, as with
    `--set pso.inertia=0.9,falling,0`.
    """
    with working():
        result = gridahead.compare(
            site,
            inputs,
            out=out,
            solvers=solvers,
            seeds=seeds,
            settings=parameters.changed_settings(changes),
            evaluations=evaluations,
            seconds=seconds,
            time_limit_seconds=time_limit,
            flatten_under_kw=flatten_under,
        )
    show_study(result.summary, result.report, result.warnings)


def dispatch(
    units: Annotated[str, typer.Argument(metavar="UNITS.csv", help="Columns: unit, max_kw, a, b, c, and k1 to kN.")],
    demand: Annotated[
        str,
        typer.Argument(
            metavar="DEMAND.csv", help="Columns: hour, demand_kw, and UNIT_kw for what a unit has available."
        ),
    ],
    out: Annotated[str, typer.Option(metavar="DIR", help="Where to write the tables and the report.")] = "dispatch",
    solvers: parameters.Solvers = None,
    loss_weight: Annotated[
        float, typer.Option(metavar="W", help="From 0 for the least cost to 1 for the least line loss.")
    ] = 0.0,
    points: Annotated[int, typer.Option(metavar="N", help="How many points of the trade-off each solver finds.")] = 5,
    seed: parameters.Seed = 0,
    changes: parameters.Changes = None,
    evaluations: parameters.Evaluations = None,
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
            settings=parameters.changed_settings(changes),
            evaluations=evaluations,
        )
    show_study(result.summary, result.report, result.warnings)
    print(f"Schedule: {result.folder / 'schedule.csv'}")


def example(
    name: Annotated[
        str,
        typer.Argument(metavar="NAME", help="home, depot, exports, campus, homes, ten-homes, island-6 or island-10."),
    ],
    out: Annotated[str | None, typer.Option(metavar="DIR", help="The example's folder. Default: example-NAME.")] = None,
    seeds: parameters.Seeds = 1,
    evaluations: parameters.Evaluations = None,
) -> None:
    """Run an example, or write the tutorial's meter exports.

    `home` and `depot` plan a site with real kinds of equipment. `exports` only writes data files. The others run the
    methods of a published paper in its own setting. The input files are written too, so you can edit them and run the
    example again.
    """
    with working():
        result = gridahead.run_example(name, out=out, seeds=seeds, evaluations=evaluations)
    if name == "exports":  # they have no report
        show_warnings(result.warnings)
        print(result.summary)
    else:
        show_study(result.summary, result.report, result.warnings)


COMMANDS = (backtest, size, tune, compare, dispatch, example)
