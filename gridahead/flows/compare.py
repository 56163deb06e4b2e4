"""All solvers side by side on one problem."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

import pandas as pd

from gridahead.accounting.comparison import Comparison, compare_solvers
from gridahead.common.logs import dispensable
from gridahead.data.inputs import read_inputs
from gridahead.flows import study_output as studies
from gridahead.flows.arguments import check_count, check_positive
from gridahead.optim.builder import build_problem
from gridahead.optim.options import SolveOptions
from gridahead.optim.solvers.catalogue import PUBLISHED, SOLVERS
from gridahead.optim.solvers.settings import Entrant, default_settings, entrants
from gridahead.report.study import Study
from gridahead.report.study_pages import comparison_section
from gridahead.site.loading import load_site
from gridahead.site.settings import Site

TABLE, RUNS, CONVERGENCE = "comparison.csv", "runs.csv", "convergence.csv"
MOST_POINTS_LOGGED = 200


@dataclass(frozen=True, kw_only=True, eq=False)
class CompareResult:
    """How the solvers did in `compare`."""

    table: pd.DataFrame
    """A row for each solver, the cheapest first, with `cost`, `best`, `worst`, `spread`, `gap`, `seconds`,
    `evaluations` and `runs`."""
    runs: pd.DataFrame
    """A row for each solver and seed."""
    usual_cost: float
    """The cost of the baseline, which is the site run without gridahead."""
    lower_bound: float | None
    """A cost that no schedule can beat, or None if none was found."""
    summary: str
    """The text that the command prints."""
    folder: Path
    """The folder that holds the tables and the report."""
    report: Path
    """The path of report.html."""
    warnings: list[str]
    """Anything that you should know before you trust the figures."""


def compare(
    site: str | Path,
    inputs: str | Path,
    *,
    out: str | Path = "compare",
    solvers: Sequence[str] | None = None,
    seeds: int = 3,
    settings: Mapping[str, object] | None = None,
    evaluations: int | None = None,
    seconds: float | None = None,
    time_limit_seconds: float | None = None,
    flatten_under_kw: float | None = None,
) -> CompareResult:
    """Run several solvers on the forecasts in the CSV file `inputs`, and write their results into the folder `out`.

    By default, every solver that can handle the site takes part, and each runs once for each of `seeds` seeds.
    `evaluations` or `seconds` gives all of them the same budget, in place of their own numbers of iterations.
    `settings` changes solvers' settings by name. The comparison is also logged in MLflow.
    """
    check_count("--seeds", seeds, 1, studies.MAX_SEEDS)
    check_positive("--time-limit", time_limit_seconds, "a length of time", "seconds")
    check_positive("--flatten-under", flatten_under_kw, "a threshold", "kW")
    budget, inputs_file = studies.checked_budget(evaluations, seconds), Path(inputs).expanduser()
    limit_seconds = min(filter(None, (seconds, time_limit_seconds)), default=None)
    options = SolveOptions(time_limit_seconds=limit_seconds, budget=budget, flatten_under_kw=flatten_under_kw)
    folder = studies.checked_folder(out, [inputs_file], [TABLE, RUNS, CONVERGENCE])
    the_site = load_site(site)
    problem = build_problem(the_site, read_inputs(inputs_file, the_site))
    able = [name for name in SOLVERS if problem.is_plain or name not in PUBLISHED]
    field = entrants(studies.solver_list(solvers, able), settings or {}, options)
    folder.mkdir(parents=True, exist_ok=True)

    comparison = compare_solvers(problem, field, seeds)
    lead = f"{problem.steps} steps from {problem.times[0]:%Y-%m-%d %H:%M}, {_terms(field, seeds, options)}"
    warnings = [*problem.warnings, *comparison.warnings]
    study = Study(f"Solvers on {the_site.name}", lead, [comparison_section(comparison, the_site.currency)], warnings)
    facts = {"usual_cost": comparison.usual_cost, "lower_bound": comparison.lower_bound}
    terms = {
        "seeds": seeds,
        **asdict(budget),
        "time_limit_seconds": limit_seconds,
        "flatten_under_kw": flatten_under_kw,
    }
    own_settings = {entrant.label: _settings(entrant.options) for entrant in field}
    tables = {TABLE: comparison.table, RUNS: comparison.runs, CONVERGENCE: _convergence(comparison)}
    report = studies.write_study(folder, study, tables, {**facts, **terms, "settings": own_settings})
    with dispensable(warnings, "The comparison was written, but not logged to MLflow."):
        _log(the_site, comparison, facts, {"inputs": inputs_file.name, **terms}, [report, folder / TABLE])
    return CompareResult(
        table=comparison.table,
        runs=comparison.runs,
        usual_cost=comparison.usual_cost,
        lower_bound=comparison.lower_bound,
        summary=study.as_text(),
        folder=folder,
        report=report,
        warnings=warnings,
    )


def _terms(field: list[Entrant], seeds: int, options: SolveOptions) -> str:
    evaluations, seconds = options.budget.evaluations, options.budget.seconds
    limits = [f"{evaluations:,} evaluations" if evaluations else "", f"{seconds:g} s" if seconds else ""]
    budget = " or ".join(filter(None, limits))
    text = f"{seeds} seed{'s' * (seeds > 1)}, {f'at a budget of {budget}' if budget else 'each at its own settings'}."
    if options.flatten_under_kw:
        text += f" Each first flattens the load under {options.flatten_under_kw:g} kW."
    if any(entrant.options.solver == "ga" for entrant in field):
        text += " An evaluation of ga includes optimising the battery, so seconds are the fairer measure."
        text += " It stops by itself, whatever the number of evaluations." * bool(evaluations)
    return text


def _settings(options: SolveOptions) -> dict[str, object]:
    return asdict(options.ga) if options.solver == "ga" else {**default_settings(options.solver), **options.settings}


def _convergence(comparison: Comparison) -> pd.DataFrame:
    rows = [(run.label, run.options.seed, *point) for run in comparison.attempts for point in run.solution.convergence]
    return pd.DataFrame(rows, columns=["solver", "seed", "evaluations", "cost"])


def _log(
    site: Site,
    comparison: Comparison,
    facts: Mapping[str, float | None],
    terms: Mapping[str, object],
    files: list[Path],
) -> None:
    """One run for the comparison, and under it one for each solver and seed, with its curve as `best_cost`."""
    from mlflow.entities import Metric

    from gridahead.models.registry import Registry

    registry, now_ms = Registry(site), int(time.time() * 1000)
    figures = comparison.runs.drop(columns=["solver", "seed"]).to_dict("records")
    with registry.run("compare", "compare", facts, terms) as parent:
        for attempt, row in zip(comparison.attempts, figures, strict=True):
            options, curve = attempt.options, attempt.solution.convergence
            params = {"solver": options.solver, "seed": options.seed, **_settings(options)}
            metrics = {str(key): value for key, value in row.items()}
            with registry.run("solver", f"{attempt.label}, seed {options.seed}", metrics, params, parent) as run_id:
                points = dict(curve[:: len(curve) // MOST_POINTS_LOGGED + 1] + curve[-1:])
                logged = [Metric("best_cost", cost, now_ms, scored) for scored, cost in points.items()]
                registry.client.log_batch(run_id, metrics=logged, synchronous=True)
        for path in files:
            registry.client.log_artifact(parent, str(path))
