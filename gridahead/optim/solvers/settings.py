"""Solvers' settings as a user types them, checked before any work starts, and the entrants that they make."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import product
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError, create_model

from gridahead.common.errors import InputError, did_you_mean
from gridahead.optim.options import GaSettings, SolveOptions
from gridahead.optim.solvers.catalogue import PUBLISHED, solver_module

MOST_OF_A_GA_SETTING = 1000
MAX_ENTRANTS = 100
WITHOUT_CHANCE = ("exact", "self-consumption")  # run once, whatever the seeds


def default_settings(solver: str) -> dict[str, Any]:
    return _settings_model(solver)().model_dump()


def configured(options: SolveOptions, changes: Mapping[str, object]) -> SolveOptions:
    """The options, with these settings of their solver changed."""
    model = _settings_model(options.solver)
    for name in changes:
        if name not in model.model_fields:
            raise unknown_setting(name, [options.solver])
    try:
        checked = model.model_validate(changes).model_dump(exclude_unset=True)
    except ValidationError as error:
        name = str(error.errors()[0]["loc"][0])
        needs = [fault["msg"].removeprefix("Input should be ") for fault in error.errors() if fault["loc"][0] == name]
        wanted = ", or ".join(need.partition(", unable")[0].partition(", got")[0] for need in needs)
        raise InputError(f'--set: {name} of {options.solver} cannot be "{changes[name]}". Make it {wanted}.') from None
    if options.solver == "ga":
        return replace(options, ga=replace(options.ga, **checked))
    return replace(options, settings={**options.settings, **checked})


def unknown_setting(name: str, solvers: list[str]) -> InputError:
    known = list(dict.fromkeys(setting for solver in solvers for setting in default_settings(solver)))
    advice = f"Choose from {', '.join(known)}." if known else "There are none, so leave --set out."
    return InputError(f'--set: "{name}" is no setting of {" or ".join(solvers)}.{did_you_mean(name, known)} {advice}')


def _settings_model(solver: str) -> type[BaseModel]:
    module = solver_module(solver)
    if solver in PUBLISHED:
        model: type[BaseModel] = module.Settings
        return model
    fields: dict[str, Any] = {
        name: (type(value), Field(value, **_range_of_ga_setting(name)))
        for name, value in (asdict(GaSettings()) if solver == "ga" else {}).items()
    }
    return create_model(solver, __config__=ConfigDict(allow_inf_nan=False), **fields)


def _range_of_ga_setting(name: str) -> dict[str, Any]:
    if name.endswith("_rate"):
        return {"ge": 0, "lt": 1}
    return {"ge": 0, "le": MOST_OF_A_GA_SETTING} if name == "restarts" else {"gt": 0, "le": MOST_OF_A_GA_SETTING}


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
