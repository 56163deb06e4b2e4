"""What the public functions return. Fields may be added, but none is ever taken away."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True)
class IngestResult:
    summary: list[str]
    """What was found and done, as lines of text."""
    warnings: list[str]
    report: Path | None = None
    """The data-quality page; None if a series could not be read."""


@dataclass(frozen=True, kw_only=True)
class TrainResult:
    trained_until: pd.Timestamp
    """On the site's clock. The models have seen no later measurement."""
    model_versions: dict[str, str]
    scores: dict[str, dict[str, float]]
    """Forward-validation scores by series."""
    champion_versions: dict[str, str]
    """The versions in use. One differs from `model_versions` if the new model did not replace the champion."""
    comparison: pd.DataFrame | None
    """With `compare`: series, model, weather, mae_kw, r2, skill and training_seconds."""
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
    why_no_saving: str | None = None
    """In words, if the plan saves nothing or next to nothing."""


@dataclass(frozen=True, kw_only=True)
class SiteNight:
    folder: Path
    day: date | None = None
    """None if the night failed."""
    warnings: list[str] = field(default_factory=list)
    error: str | None = None
    cpu_seconds: float = 0.0
    """Of the process that ran the night, while it did; 0 if that process died or was ended."""


@dataclass(frozen=True, kw_only=True)
class Run:
    """One run of `nightly`, `plan` or `replan`, or of the upkeep: `retrain` or `tune`."""

    command: str
    day: date | None
    """None if site.yaml could not be read."""
    outcome: Literal["running", "done", "failed"]
    started_at: datetime
    ended_at: datetime | None = None
    warnings: list[str] = field(default_factory=list)
    error: str | None = None


@dataclass(frozen=True, kw_only=True)
class SiteStatus:
    name: str
    last_run: Run | None
    failure: Run | None
    """The first of `failures`."""
    plan_day: date | None
    """The day of the newest plan."""
    plan_folder: Path | None
    stale: bool
    why_stale: str | None
    failures: list[Run] = field(default_factory=list)
    """Those that no later run has made good: that of planning first, then those of retraining and tuning."""
