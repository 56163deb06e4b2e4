"""A solver's settings as a user types them, checked before any work starts."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError, create_model

from gridahead.common.errors import InputError, did_you_mean
from gridahead.optim.options import SolveOptions
from gridahead.optim.solvers.catalogue import PUBLISHED, solver_module
from gridahead.optim.solvers.ga.settings import GaSettings

MOST_OF_A_GA_SETTING = 1000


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
