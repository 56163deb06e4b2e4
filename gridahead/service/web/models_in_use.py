"""The models in use, their recent accuracy and their last training, from the store alone: MLflow is never loaded."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from statistics import fmean
from typing import Any

from gridahead.common.errors import GridaheadError
from gridahead.models.forecaster import site_series
from gridahead.models.model_copies import copy_version
from gridahead.plans.scores import read_scores
from gridahead.plans.verdicts import LastTraining, read_verdicts
from gridahead.site.settings import Site
from gridahead.site.values import DAY

RECENT_DAYS = 14


@dataclass(frozen=True)
class ModelInUse:
    series: str
    champion: str | None
    """The version that the next plan will use."""
    in_plan: str | None
    """The version that made today's forecast."""
    scored_days: int
    """How many of the last RECENT_DAYS days have a score, by whichever version forecast them."""
    mae_kw: float | None
    naive_mae_kw: float | None
    """Of the best naive forecast, on the same days."""
    coverage: float | None
    training: LastTraining | None


def models_in_use(site: Site, today: date, summary: Mapping[str, Any]) -> list[ModelInUse]:
    """One for each series that is forecast. `summary` is today's plan.json, or empty."""
    recent = [score.scores for score in read_scores(site, today - RECENT_DAYS * DAY, today).values()]
    trainings, models = read_verdicts(site), []
    for series in site_series(site):
        days = [scores for scores in recent if f"{series}_mae_kw" in scores]
        naive = {name for scores in days for name in scores if name.startswith(f"{series}_naive_")}
        naive_kw = [fmean(scores[name] for scores in days) for name in naive if all(name in each for each in days)]
        models.append(
            ModelInUse(
                series=series,
                champion=_champion(site, series),
                in_plan=(summary.get("model_versions") or {}).get(series),
                scored_days=len(days),
                mae_kw=_mean(days, f"{series}_mae_kw"),
                naive_mae_kw=min(naive_kw, default=None),
                coverage=_mean(days, f"{series}_coverage"),
                training=trainings.get(series),
            )
        )
    return models


def _champion(site: Site, series: str) -> str | None:
    with suppress(GridaheadError):
        return copy_version(site, series)
    return None


def _mean(days: list[dict[str, float]], name: str) -> float | None:
    values = [scores[name] for scores in days if name in scores]
    return fmean(values) if values else None
