"""Schedule given forecasts, with no data, models or servers."""

import math
from pathlib import Path
from tempfile import TemporaryDirectory

from gridahead.data.inputs import read_inputs
from gridahead.errors import InputError
from gridahead.flows.arguments import checked_out
from gridahead.flows.plan_files import PLAN_FILES, plan_result, write_plan_files
from gridahead.flows.results import PlanResult
from gridahead.optim.building import build_problem
from gridahead.optim.options import SolveOptions
from gridahead.optim.planning import make_plan
from gridahead.site.loading import load_site

MAX_SEED = 2**32 - 1


def solve(
    site: str | Path,
    inputs: str | Path,
    *,
    out: str | Path,
    solver: str = "ga",
    seed: int = 0,
    time_limit_seconds: float | None = None,
    bound: bool = False,
) -> PlanResult:
    """Schedule the steps of the CSV file `inputs`, and write schedule.csv, plan.json and report.html into `out`."""
    if not 0 <= seed <= MAX_SEED:
        raise InputError(f"--seed: {seed} is out of range. Give a whole number from 0 to {MAX_SEED}.")
    if time_limit_seconds is not None and not 0 < time_limit_seconds < math.inf:
        raise InputError(f"--time-limit: {time_limit_seconds:g} is not a length of time. Give seconds, above 0.")
    folder, inputs_file = checked_out(out), Path(inputs).expanduser()
    if inputs_file.resolve() in [folder.resolve() / name for name in PLAN_FILES]:
        raise InputError(f"--out: the plan would overwrite its own inputs, {inputs_file}. Give another folder.")
    settings = load_site(site)
    problem = build_problem(settings, read_inputs(inputs_file, settings))
    plan = make_plan(problem, SolveOptions(solver, seed, time_limit_seconds, bound))
    # The folder may hold anything, so it cannot be swapped whole. No file moves in until all are written.
    folder.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=".plan.", dir=folder) as scratch:
        write_plan_files(Path(scratch), settings, plan)
        for name in PLAN_FILES:
            if Path(scratch, name).exists():
                Path(scratch, name).replace(folder / name)
    return plan_result(folder, settings, plan)
