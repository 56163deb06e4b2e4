"""What the sections share: the run's settings, and timed, checked solves."""

import json
import multiprocessing
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from statistics import mean

from problems import random_problem

from gridahead.data.inputs import read_inputs
from gridahead.optim.builder import build_problem
from gridahead.optim.checker import check
from gridahead.optim.options import SolveOptions
from gridahead.optim.problem import Problem
from gridahead.optim.solvers.catalogue import solver_named
from gridahead.site.loading import load_site

QUICK_CASES = ("campus-1", "homes-1", "market-1")


@dataclass(frozen=True)
class Case:
    folder: Path
    problem: Problem
    reference: dict

    @property
    def name(self):
        return self.folder.name


@dataclass(frozen=True)
class Run:
    shared: Path
    scratch: Path
    emhass_env: Path
    quick: bool

    @property
    def seeds(self):
        return range(2 if self.quick else 5)

    def cases(self):
        folders = sorted(path.parent for path in self.shared.glob("cases/*/reference.json"))
        few = [folder for folder in folders if folder.name in QUICK_CASES] or folders[:3]
        return [_read_case(folder) for folder in (few if self.quick else folders)]


@cache
def _read_case(folder):
    site = load_site(folder)
    problem = build_problem(site, read_inputs(folder / "inputs.csv", site))
    return Case(folder, problem, json.loads((folder / "reference.json").read_text()))


def progress(text):
    print(f"  {text}", file=sys.stderr, flush=True)


@cache
def _warm_solver(name):
    solve = solver_named(name)
    solve(random_problem("spot", 0, minutes=60, loads=1), SolveOptions(name))
    return solve


def timed_solve(problem, solver="ga", **options):
    """The solution, and its checked cost and times. `wall_s` is what plan.json calls `solve_seconds`."""
    solve = _warm_solver(solver)
    began = time.process_time()
    solution = solve(problem, SolveOptions(solver, **options))
    cpu_s = time.process_time() - began
    cost = check(problem, solution.schedule).total
    return solution, {"cost": cost, "bound": solution.lower_bound, "wall_s": solution.seconds, "cpu_s": cpu_s}


def search(problem, seeds):
    """The default solver's cost with each seed, and its mean times."""
    runs = [timed_solve(problem, seed=seed)[1] for seed in seeds]
    times = {clock: mean(run[clock] for run in runs) for clock in ("wall_s", "cpu_s")}
    return {"costs": [run["cost"] for run in runs], **times}


def exact_references(generated, limit_s):
    """`exact` on each of the generator's problems, two at a time: for costs and bounds, not for times."""
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        return list(pool.map(_exact_reference, generated, [limit_s] * len(generated)))


def _exact_reference(arguments, limit_s):
    return timed_solve(random_problem(**arguments), "exact", time_limit_seconds=limit_s)[1] | {"limit_s": limit_s}
