"""The solvers and settings that take part in a comparison."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product

from gridahead.common.errors import InputError
from gridahead.optim.options import SolveOptions
from gridahead.optim.solvers.catalogue import solver_module
from gridahead.optim.solvers.settings import configured, default_settings, unknown_setting

MAX_ENTRANTS = 100
WITHOUT_CHANCE = ("exact", "self-consumption")  # run once, whatever the seeds


@dataclass(frozen=True)
class Entrant:
    label: str
    options: SolveOptions

    def seeded(self, seeds: int) -> list[SolveOptions]:
        runs = 1 if self.options.solver in WITHOUT_CHANCE else seeds
        return [replace(self.options, seed=seed) for seed in range(runs)]


def entrants(solvers: Sequence[str], settings: Mapping[str, object], options: SolveOptions) -> list[Entrant]:
    """`name` goes to every solver that has it, and `solver.name` to one. Each of several values makes an entrant."""
    solvers = list(dict.fromkeys(solvers))
    changes: dict[str, dict[str, list[object]]] = {solver: {} for solver in solvers}
    for solver in solvers:
        solver_module(solver)
    for key, given in sorted(settings.items(), key=lambda item: "." in item[0]):
        owner, _, name = key.rpartition(".")
        if owner and owner not in solvers:
            raise InputError(f'--set: "{owner}" is not among the solvers that run: {", ".join(solvers)}.')
        candidates = [owner] if owner else solvers
        if not (takers := [solver for solver in candidates if name in default_settings(solver)]):
            raise unknown_setting(name, candidates)
        values = given.split(",") if isinstance(given, str) else given if isinstance(given, list | tuple) else [given]
        for solver in takers:
            changes[solver][name] = list(
                dict.fromkeys(each.strip() if isinstance(each, str) else each for each in values)
            )
    if (count := sum(math.prod(map(len, own.values())) for own in changes.values())) > MAX_ENTRANTS:
        raise InputError(f"--set: these values make {count:,} entrants, and the limit is {MAX_ENTRANTS}. Give fewer.")
    return [
        Entrant(
            " ".join([solver, *(f"{name}={value}" for name, value in chosen.items() if len(own[name]) > 1)]),
            configured(replace(options, solver=solver), chosen),
        )
        for solver, own in changes.items()
        for chosen in (dict(zip(own, values, strict=True)) for values in product(*own.values()))
    ]
