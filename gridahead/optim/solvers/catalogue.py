"""The solvers by name. Each is a module with `solve(problem, options) -> Solution`, imported when it is first used."""

import difflib
import importlib
from types import ModuleType

from gridahead.common.errors import InputError
from gridahead.optim.options import Solution, SolveOptions, Solver
from gridahead.optim.problem import Problem
from gridahead.optim.solvers.published.two_stage import in_two_stages

PUBLISHED = (
    "ga-classic",
    "ga-elitist",
    "pso",
    "bat",
    "bat-improved",
    "flower",
    "mvo",
    "mvo-enhanced",
    "hummingbird",
    "self-consumption",
)
SOLVERS = {
    "ga": "gridahead.optim.solvers.ga.solver",
    "exact": "gridahead.optim.solvers.exact.solver",
    **{name: f"gridahead.optim.solvers.published.{name.replace('-', '_')}" for name in PUBLISHED},
}


def solver_module(name: str) -> ModuleType:
    """A published solver's module also has its `Settings`, and `run(search, settings)`."""
    if name not in SOLVERS:
        hint = "".join(f' Did you mean "{near}"?' for near in difflib.get_close_matches(name, SOLVERS, n=1))
        raise InputError(f'--solver: there is no solver "{name}".{hint} Choose from {", ".join(SOLVERS)}.')
    return importlib.import_module(SOLVERS[name])


def solver_named(name: str) -> Solver:
    at_once: Solver = solver_module(name).solve

    def solve(problem: Problem, options: SolveOptions) -> Solution:
        if options.flatten_under_kw is None:
            return at_once(problem, options)
        return in_two_stages(at_once, at_once, problem, options)

    return solve
