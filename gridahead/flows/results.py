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
    """What `ingest` found in the site's files."""

    summary: list[str]
    """What was found and done, as lines of text."""
    warnings: list[str]
    """Faults in the data, and files that were not read."""
    report: Path | None = None
    """The path of the page on data quality, or None if a series could not be read."""


@dataclass(frozen=True, kw_only=True)
class TrainResult:
    """The models that `train` made. Each dictionary is keyed by series: `load`, `solar` or `wind`."""

    trained_until: pd.Timestamp
    """The time, on the site's clock, after which the models have seen no measurement."""
    model_versions: dict[str, str]
    """The version that each new model was registered as."""
    scores: dict[str, dict[str, float]]
    """Each new model's scores on days that it had not seen, such as `mae_kw`, `skill` and `coverage`."""
    champion_versions: dict[str, str]
    """The versions now in use. One differs from `model_versions` if the new model lost its test against the old one."""
    comparison: pd.DataFrame | None
    """With `compare=True`, a table of `series`, `model`, `weather`, `mae_kw`, `r2`, `skill` and `training_seconds`."""
    warnings: list[str]
    """Anything that you should know before you trust the models."""


@dataclass(frozen=True, kw_only=True, eq=False)
class PlanResult:
    """A plan, as made by `plan`, `nightly`, `replan` or `solve`."""

    day: date
    """The day on which the schedule starts, on the site's clock."""
    folder: Path
    """The folder that holds the plan's files."""
    report: Path
    """The path of report.html."""
    schedule: pd.DataFrame
    """The content of schedule.csv, indexed by local time."""
    forecast: pd.DataFrame | None
    """The forecast's p10, p50 and p90 on the same index. It is None for `solve`, which makes no forecast."""
    currency: str
    """The currency of the amounts."""
    cost: dict[str, float]
    """The plan's cost by part, as in plan.json."""
    usual_cost: dict[str, float]
    """The same for the baseline, which is the site run without gridahead."""
    saving: dict[str, float]
    """The saving against the baseline, as in plan.json. The headline figure is `net_after_wear`."""
    warnings: list[str]
    """What the plan had to assume or could not meet."""
    why_no_saving: str | None = None
    """The reason in words if the plan saves next to nothing, and otherwise None."""


@dataclass(frozen=True, kw_only=True)
class SiteNight:
    """How one site fared in `fleet`."""

    folder: Path
    """The site's folder."""
    day: date | None = None
    """The day that was planned, or None if the run failed."""
    warnings: list[str] = field(default_factory=list)
    """The plan's warnings."""
    error: str | None = None
    """Why the run failed, if it did."""
    cpu_seconds: float = 0.0
    """The processor time of the run, or 0 if its process died or was stopped."""


@dataclass(frozen=True, kw_only=True)
class Run:
    """One run of `nightly`, `plan` or `replan`, or one retraining or tuning."""

    command: str
    """`nightly`, `plan`, `replan`, `retrain` or `tune`."""
    day: date | None
    """The day that the run was for, or None if site.yaml could not be read."""
    outcome: Literal["running", "done", "failed"]
    """How the run stands."""
    started_at: datetime
    """When it started."""
    ended_at: datetime | None = None
    """When it ended, or None if it has not."""
    warnings: list[str] = field(default_factory=list)
    """The warnings that it gave."""
    error: str | None = None
    """Why it failed, if it did."""


@dataclass(frozen=True, kw_only=True)
class SiteStatus:
    """The health of a site, from `status`."""

    name: str
    """The site's name."""
    last_run: Run | None
    """The latest run, or None if there has been none."""
    failure: Run | None
    """The first of `failures`, or None."""
    plan_day: date | None
    """The day of the newest plan, or None if there is no plan."""
    plan_folder: Path | None
    """The folder of the newest plan."""
    stale: bool
    """Whether a newer plan should exist by now."""
    why_stale: str | None
    """The reason in words, if the plan is stale."""
    failures: list[Run] = field(default_factory=list)
    """The failed runs that no later run has made good. A failure of planning comes first, and then those of retraining
    and tuning."""
