"""The tuned settings that a site uses, under store/tuned/: a file for each layer, an entry for each of its parts."""

from collections.abc import Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from gridahead.common.errors import GridaheadError
from gridahead.common.files import read_json, write_json
from gridahead.models.settings import ForecastSettings
from gridahead.optim.options import GaSettings, SolveOptions
from gridahead.optim.scenarios import PlanningSettings
from gridahead.site.settings import Site

FORMAT = 1
Values = Mapping[str, Any]
LAYER, SEARCH, PLANNING = "optimiser", "ga", "planning"
Settings = TypeVar("Settings", GaSettings, PlanningSettings, ForecastSettings)


def adopted_values(site: Site, layer: str, issued_at: pd.Timestamp) -> dict[str, Values]:
    """By part, the latest values whose search and test had seen nothing from after `issued_at`."""
    try:
        return {
            entry["part"]: dict(entry["values"])
            for entry in _entries(site, layer)
            if pd.Timestamp(entry["data_until"]) <= issued_at
        }
    except (KeyError, TypeError, ValueError) as error:
        raise GridaheadError(f"{_path(site, layer)} is damaged ({error!r}). Delete it to use the defaults.") from error


def adopt(site: Site, layer: str, part: str, values: Values, data_until: pd.Timestamp) -> None:
    entry = {"part": part, "data_until": data_until.isoformat(), "values": dict(values)}
    write_json(_path(site, layer), {"adopted": [*_entries(site, layer), entry]}, FORMAT)


def forecast_settings(site: Site, issued_at: pd.Timestamp) -> dict[str, ForecastSettings]:
    """The settings of each series that has been tuned."""
    return {
        series: with_values(ForecastSettings(), values)
        for series, values in adopted_values(site, "forecast", issued_at).items()
    }


def _entries(site: Site, layer: str) -> list[dict[str, Any]]:
    path = _path(site, layer)
    return list(read_json(path, FORMAT)["adopted"]) if path.exists() else []


def _path(site: Site, layer: str) -> Path:
    return site.folder / "store" / "tuned" / f"{layer}.json"


def site_options(site: Site, issued_at: pd.Timestamp) -> SolveOptions:
    """The defaults, with whatever tuning had adopted by `issued_at`."""
    tuned = adopted_values(site, LAYER, issued_at)
    return SolveOptions(
        ga=with_values(GaSettings(), tuned.get(SEARCH, {})),
        planning=with_values(PlanningSettings(), tuned.get(PLANNING, {})),
    )


def with_values(settings: Settings, values: Values) -> Settings:
    known: dict[str, Any] = {field.name: values[field.name] for field in fields(settings) if field.name in values}
    return replace(settings, **known)
