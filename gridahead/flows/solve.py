"""Schedule given forecasts, with no data, models or servers."""

from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory

from gridahead.accounting.headline import priced
from gridahead.common.errors import InputError
from gridahead.data.inputs import read_inputs
from gridahead.flows.arguments import check_positive, check_seed, checked_out
from gridahead.flows.plan import plan_result
from gridahead.flows.results import PlanResult
from gridahead.optim.builder import build_problem
from gridahead.optim.options import SolveOptions
from gridahead.optim.planner import make_plan
from gridahead.optim.solvers.settings import configured
from gridahead.plans.file_names import PLAN_FILES
from gridahead.plans.files import plan_summary, write_plan_files
from gridahead.report.plan_page import render_plan
from gridahead.site.loading import load_site


def solve(
    site: str | Path,
    inputs: str | Path,
    *,
    out: str | Path,
    solver: str = "ga",
    seed: int = 0,
    time_limit_seconds: float | None = None,
    bound: bool = False,
    settings: Mapping[str, object] | None = None,
    flatten_under_kw: float | None = None,
) -> PlanResult:
    """Schedule the forecasts in the CSV file `inputs`, and write schedule.csv, plan.json and report.html into `out`.

    This needs no measurements and no models. With `bound`, plan.json also gets a cost that no schedule can beat.
    `settings` changes the solver's settings by name. With `flatten_under_kw`, the load is first flattened under that
    power, and the supply is planned afterwards.
    """
    check_seed(seed)
    check_positive("--time-limit", time_limit_seconds, "a length of time", "seconds")
    check_positive("--flatten-under", flatten_under_kw, "a threshold", "kW")
    options = SolveOptions(solver, seed, time_limit_seconds, bound, flatten_under_kw=flatten_under_kw)
    options = configured(options, settings) if settings else options
    folder, inputs_file = checked_out(out), Path(inputs).expanduser()
    if inputs_file.resolve() in [folder.resolve() / name for name in PLAN_FILES]:
        raise InputError(f"--out: the plan would overwrite its own inputs, {inputs_file}. Give another folder.")
    the_site = load_site(site)
    problem = build_problem(the_site, read_inputs(inputs_file, the_site))
    plan = priced(make_plan(problem, options))
    # The folder may hold anything, so it cannot be swapped whole. No file moves in until all are written.
    folder.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=".plan.", dir=folder) as scratch:
        write_plan_files(Path(scratch), plan, plan_summary(the_site, plan), render_plan(the_site, plan))
        for name in PLAN_FILES:
            if Path(scratch, name).exists():
                Path(scratch, name).replace(folder / name)
    return plan_result(folder, the_site, plan)
