"""The solvers by name. Each is a module with `solve(problem, options) -> Solution`, imported when it is first used."""

import difflib
import importlib
from collections.abc import Callable

from gridahead.errors import InputError
from gridahead.optim.options import Solution, SolveOptions
from gridahead.optim.problem import Problem

Solver = Callable[[Problem, SolveOptions], Solution]

SOLVERS = {
    "ga": "gridahead.optim.ga.solver",
    "exact": "gridahead.optim.exact.solver",
}


def solver_named(name: str) -> Solver:
    if name not in SOLVERS:
        hint = "".join(f' Did you mean "{near}"?' for near in difflib.get_close_matches(name, SOLVERS, n=1))
        raise InputError(f'--solver: there is no solver "{name}".{hint} Choose from {", ".join(SOLVERS)}.')
    solve: Solver = importlib.import_module(SOLVERS[name]).solve
    return solve
