"""The settings that a site's plans are made with."""

from dataclasses import fields, replace
from typing import Any, TypeVar

import pandas as pd

from gridahead.optim.options import SolveOptions
from gridahead.optim.scenarios import PlanningSettings
from gridahead.optim.solvers.ga.settings import GaSettings
from gridahead.plans.tuned_settings import Values, adopted_values
from gridahead.site.settings import Site

LAYER, SEARCH, PLANNING = "optimiser", "ga", "planning"
Settings = TypeVar("Settings", GaSettings, PlanningSettings)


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
