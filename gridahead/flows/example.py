"""The examples: write an example's files, run it on them, and write its study."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pandas as pd

from gridahead.accounting.comparison import Comparison, compare_solvers
from gridahead.common.errors import InputError
from gridahead.common.files import write_text
from gridahead.common.formats import quantity
from gridahead.common.logs import log
from gridahead.data.inputs import read_inputs
from gridahead.data.plain_table import numbers_in, read_plain_table
from gridahead.flows import study_output as studies
from gridahead.flows.arguments import check_count, checked_out
from gridahead.flows.dispatch import dispatch
from gridahead.flows.solve import solve
from gridahead.optim.builder import build_problem
from gridahead.optim.options import SolveOptions
from gridahead.optim.problem import Problem
from gridahead.optim.solvers.published.bids import Bids
from gridahead.optim.solvers.published.staging import compare_stages
from gridahead.optim.solvers.settings import entrants
from gridahead.report import study_pages
from gridahead.report.study import Study
from gridahead.site.loading import load_site
from gridahead.studies.examples.campus import campus_files
from gridahead.studies.examples.equipment import depot_files, home_files
from gridahead.studies.examples.exports import ABOUT, export_files
from gridahead.studies.examples.homes import SIZES, THRESHOLD_KW, homes_files, ten_homes_files
from gridahead.studies.examples.island import island_files
from gridahead.studies.examples.parts import Files

RESULTS = "results.csv"
PLANNED = ("home", "depot")
EXPORTS = "exports"
Outcome = tuple[pd.DataFrame, Study]


@dataclass(frozen=True, kw_only=True, eq=False)
class ExampleResult:
    """What `run_example` wrote."""

    table: pd.DataFrame
    """The content of results.csv. For an island it is that of front.csv, for the home and the depot that of
    schedule.csv, and for `exports` a list of the files."""
    summary: str
    """The text that the command prints."""
    folder: Path
    """The folder that holds the example's files."""
    report: Path
    """The path of report.html. For `exports`, it is that of a text file that describes them."""
    warnings: list[str]
    """These name, among other things, each input file that you have edited."""


def run_example(
    name: str, *, out: str | Path | None = None, seeds: int = 1, evaluations: int | None = None
) -> ExampleResult:
    """Write the input files of an example into the folder `out` (default: example-NAME), and run it.

    `name` is `home`, `depot`, `campus`, `homes`, `ten-homes`, `island-6` or `island-10`. It may also be `exports`,
    which only writes the tutorial's meter exports. Input files that are already there are used as they are, so you can
    edit an example and run it again.
    """
    if name == EXPORTS:
        return _write_exports(checked_out(f"example-{name}" if out is None else out))
    if name not in EXAMPLES:
        raise InputError(f'There is no example "{name}". Choose from {", ".join([*EXAMPLES, EXPORTS])}.')
    check_count("--seeds", seeds, 1, studies.MAX_SEEDS)
    options = SolveOptions(budget=studies.checked_budget(evaluations))
    place = f"example-{name}" if out is None else out
    folder = checked_out(place) if name in PLANNED else studies.checked_folder(place, [], [])
    make_files, run = EXAMPLES[name]
    if run is None and seeds > 1:
        command = "solve" if name in PLANNED else "dispatch"
        raise InputError(
            f"--seeds: this example runs one seed. For another, run `gridahead {command} --seed N` on its files."
        )
    edited = _write_missing(folder, make_files())
    if name in PLANNED:
        plan = solve(folder, folder / "inputs.csv", out=folder, bound=True)
        amounts = [quantity(plan.saving[part], plan.currency, 2) for part in ("bill", "usual_bill", "net_after_wear")]
        summary = "The {}'s two days cost {}, against {} as usual. After wear, the plan saves {}.".format(
            name, *amounts
        )
        table, warnings = plan.schedule, plan.warnings
    elif run is None:
        files = folder / "units.csv", folder / "demand.csv"
        done = dispatch(*files, out=folder, evaluations=evaluations, title=study_pages.ISLAND)
        table, summary, warnings = done.front, f"{study_pages.ISLAND}.\n\n{done.summary}", done.warnings
    else:
        table, study = run(folder, options, seeds)
        studies.write_study(folder, study, {RESULTS: table}, {"example": name, "seeds": seeds})
        summary, warnings = study.as_text(), study.warnings
    report = folder / studies.REPORT
    return ExampleResult(table=table, summary=summary, folder=folder, report=report, warnings=edited + warnings)


def _write_exports(folder: Path) -> ExampleResult:
    files = export_files()
    edited = _write_missing(folder, files)
    summary = "\n  ".join(["Wrote the exports of a simulated campus:", *(str(folder / name) for name in files)])
    table = pd.DataFrame({"file": list(files)})
    return ExampleResult(table=table, summary=summary, folder=folder, report=folder / ABOUT, warnings=edited)


def _write_missing(folder: Path, files: Files) -> list[str]:
    warnings = []
    for name, text in files.items():
        if not (path := folder / name).exists():
            write_text(path, text)
        elif path.read_bytes() != text.encode():
            warnings.append(f"{path} differs from the example's own, and is used as it is.")
    return warnings


def _problem(folder: Path) -> tuple[str, Problem]:
    site = load_site(folder)
    log.info(f"The case: {site.name}.")
    title = f"{site.name}, in {site.currency}" if site.currency else site.name
    return title, build_problem(site, read_inputs(folder / "inputs.csv", site))


def _compared(
    folders: list[Path], solvers: list[str], settings: dict[str, object], options: SolveOptions, seeds: int
) -> dict[str, Comparison]:
    field = entrants(solvers, settings, options)
    return {title: compare_solvers(problem, field, seeds) for title, problem in map(_problem, folders)}


def _campus(folder: Path, options: SolveOptions, seeds: int) -> Outcome:
    cases = _compared([folder / "tariff", folder / "spot"], ["ga", "ga-classic"], {"crossover": "I,II"}, options, seeds)
    tables = {}
    for title, comparison in cases.items():
        table = comparison.runs.groupby("solver", sort=False)[["bill", "wear", "gap", "seconds"]].mean()
        table["saving_before_wear"] = 1 - table["bill"] / comparison.usual_bill
        table["saving_after_wear"] = 1 - (table["bill"] + table["wear"]) / comparison.usual_bill
        tables[title] = table
    return _joined(tables), study_pages.campus_study(tables, cases)


def _homes(folder: Path, options: SolveOptions, seeds: int) -> Outcome:
    folders, solvers = [folder / f"{homes}-homes" for homes in SIZES], ["self-consumption", "ga-elitist", "pso", "ga"]
    cases = _compared(folders, solvers, {"inertia": "0.9,falling,0"}, options, seeds)
    tables = {}
    for title, comparison in cases.items():
        table = comparison.runs.groupby("solver", sort=False)[["cost", "gap", "seconds"]].mean()
        tables[title] = table.assign(saving=1 - table["cost"] / table["cost"]["self-consumption"])
    return _joined(tables), study_pages.homes_study(tables, cases)


def _ten_homes(folder: Path, options: SolveOptions, seeds: int) -> Outcome:
    bid_table = read_plain_table(folder / "bids.csv", ["storage"], 2016)
    bids = Bids(*(numbers_in(bid_table, column) for column in ("solar", "wind", "storage")))
    field, cases = entrants(["bat", "bat-improved", "flower", "exact"], {}, options), {}
    for title, problem in map(_problem, [folder / "grid", folder / "islanded"]):
        if len(bid_table) != problem.steps:
            raise InputError(f"{bid_table.name} has {len(bid_table)} rows. Give one for each of {problem.steps} steps.")
        cases[title] = compare_stages(problem, bids, field, THRESHOLD_KW, seeds)
    return _joined({title: case.table for title, case in cases.items()}), study_pages.ten_homes_study(cases)


def _joined(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["case"]).reset_index()


EXAMPLES: dict[str, tuple[Callable[[], Files], Callable[[Path, SolveOptions, int], Outcome] | None]] = {
    "home": (home_files, None),
    "depot": (depot_files, None),
    "campus": (campus_files, _campus),
    "homes": (homes_files, _homes),
    "ten-homes": (ten_homes_files, _ten_homes),
    "island-6": (partial(island_files, 6), None),
    "island-10": (partial(island_files, 10), None),
}
