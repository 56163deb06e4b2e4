"""What the public functions return. Fields may be added, but none is ever taken away."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True)
class IngestResult:
    summary: list[str]
    """What was found and done, as lines of text."""
    warnings: list[str]


@dataclass(frozen=True, kw_only=True)
class TrainResult:
    trained_until: pd.Timestamp
    """On the site's clock. The models have seen no later measurement."""
    model_versions: dict[str, str]
    scores: dict[str, dict[str, float]]
    """Forward-validation scores by series."""
    warnings: list[str]


@dataclass(frozen=True, kw_only=True, eq=False)
class PlanResult:
    day: date
    """The local day on which the schedule starts."""
    folder: Path
    report: Path
    schedule: pd.DataFrame
    """The columns of schedule.csv, indexed by local time."""
    forecast: pd.DataFrame | None
    """p10, p50 and p90 on the same index; None when the inputs were given."""
    currency: str
    cost: dict[str, float]
    usual_cost: dict[str, float]
    saving: dict[str, float]
    warnings: list[str]
