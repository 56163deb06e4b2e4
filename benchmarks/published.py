"""Run every published solver on the reference cases, through the referee, and print a table.

Exits with 1 if the referee refuses a schedule, a run takes over 60 s of CPU time, or a search at its default
settings does not beat the baseline on a campus or homes case.
"""

import argparse
import importlib.util
import json
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import pandas as pd

from gridahead.data.inputs import read_inputs
from gridahead.optim.builder import build_problem
from gridahead.optim.operation import Operation
from gridahead.optim.options import Budget, SolveOptions
from gridahead.optim.solvers.catalogue import PUBLISHED, solver_named
from gridahead.site.loading import load_site

MOST_SECONDS = 60
SMALL_BUDGET = 2000


def load_referee(shared):
    spec = importlib.util.spec_from_file_location("referee", shared / "tools" / "referee.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def measure(case, solver, at_defaults, seed):
    site, referee = load_site(case), load_referee(case.parents[1])
    problem, solve = build_problem(site, read_inputs(case / "inputs.csv", site)), solver_named(solver)
    solve(problem, SolveOptions(solver, budget=Budget(1)))  # loads the compiled code
    began = time.process_time()
    solution = solve(problem, SolveOptions(solver, seed, budget=Budget(None if at_defaults else SMALL_BUDGET)))
    cpu_seconds = time.process_time() - began
    table = Operation(problem, solution.schedule).table().reset_index()
    costs, faults = referee.judge(referee.Case.read(case), table.assign(time=table["time"].map(pd.Timestamp.isoformat)))
    reference = json.loads((case / "reference.json").read_text())
    gap, usual_gap = (
        (cost - reference["best_cost"]) / abs(reference["best_cost"])
        for cost in (costs["total"], reference["usual_cost"])
    )
    must_win = at_defaults and case.name.startswith(("campus", "homes")) and solver != "self-consumption"
    faults += ["does not beat the baseline"] * (must_win and gap >= usual_gap)
    faults += [f"takes {cpu_seconds:.0f} s"] * (cpu_seconds > MOST_SECONDS)
    print(f"{case.name} {solver}: {gap:.1%} in {cpu_seconds:.1f} s", *faults, file=sys.stderr, flush=True)
    return case.name, solver, at_defaults, gap, usual_gap, cpu_seconds, solution.convergence[-1][0], faults


def markdown(runs):
    """Gaps by case, with the longest CPU time."""
    by_solver = runs.groupby("solver", sort=False)
    table = runs.pivot_table("gap", "solver", "case", sort=False).map("{:.1%}".format)
    table["evaluations"] = by_solver["evaluations"].max().map("{:,}".format)
    table["most CPU, s"] = by_solver["cpu_seconds"].max().map("{:.1f}".format)
    table.index = [f"`{solver}`" for solver in table.index]
    table.loc["the baseline"] = runs.groupby("case")["usual_gap"].first().map("{:.1%}".format)
    rows = [["solver", *table.columns], ["---"] * (1 + table.shape[1]), *table.fillna("").itertuples()]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--shared", type=Path, required=True, metavar="DIR", help="the folder that holds cases/ and tools/referee.py")
    add("--defaults", nargs="*", default=["*"], metavar="GLOB", help=f"other cases get {SMALL_BUDGET} evaluations")
    add("--seed", type=int, default=0)
    add("--jobs", type=int, default=1, help="processes")
    arguments = parser.parse_args()
    if not (cases := sorted(path.parent for path in arguments.shared.resolve().glob("cases/*/reference.json"))):
        parser.error(f"--shared: {arguments.shared} has no cases/*/reference.json")
    tasks = [
        (case, solver, any(map(case.match, arguments.defaults)), arguments.seed)
        for case in cases
        for solver in PUBLISHED
    ]
    with ProcessPoolExecutor(arguments.jobs, get_context("spawn")) as pool:
        columns = ["case", "solver", "at_defaults", "gap", "usual_gap", "cpu_seconds", "evaluations", "faults"]
        runs = pd.DataFrame(pool.map(measure, *zip(*tasks, strict=True)), columns=columns)
    if runs["at_defaults"].any():
        print(markdown(runs[runs["at_defaults"]]))
    failed = runs[runs["faults"].map(bool)]
    print(f"\n{len(runs)} runs on {len(cases)} cases, {runs['at_defaults'].sum()} at defaults; {len(failed)} failed.")
    for run in failed.itertuples():
        print(f"{run.case}, {run.solver}: {'; '.join(run.faults)}")
    sys.exit(len(failed) > 0)


if __name__ == "__main__":
    main()
