"""The solvers by name. Each is a module that is imported when it is first used."""

import importlib
from functools import partial
from types import ModuleType

from gridahead.common.errors import InputError, did_you_mean
from gridahead.optim.options import Solution, SolveOptions, Solver
from gridahead.optim.problem import Problem
from gridahead.optim.solvers.published.search import search_schedule
from gridahead.optim.solvers.published.two_stage import in_two_stages

PUBLISHED = "ga-classic ga-elitist pso bat bat-improved flower mvo mvo-enhanced hummingbird self-consumption".split()
SOLVERS = {
    "ga": "gridahead.optim.solvers.ga.solver",
    "exact": "gridahead.optim.solvers.exact.solver",
    **{name: f"gridahead.optim.solvers.published.{name.replace('-', '_')}" for name in PUBLISHED},
}


def solver_module(name: str) -> ModuleType:
    """A published solver's module has `Settings` and `run`, and any other has `solve`."""
    if name not in SOLVERS:
        hint = did_you_mean(name, SOLVERS)
        raise InputError(f'--solver: there is no solver "{name}".{hint} Choose from {", ".join(SOLVERS)}.')
    return importlib.import_module(SOLVERS[name])


def solver_named(name: str) -> Solver:
    module = solver_module(name)
    at_once: Solver = partial(search_schedule, module) if name in PUBLISHED else module.solve

    def solve(problem: Problem, options: SolveOptions) -> Solution:
        if options.flatten_under_kw is None:
            return at_once(problem, options)
        return in_two_stages(at_once, at_once, problem, options)

    return solve
