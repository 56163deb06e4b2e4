"""Whether a model's recent errors have left the range that its validation led one to expect."""

from collections.abc import Mapping
from datetime import date

import numpy as np

from gridahead.models.forecaster import Forecaster
from gridahead.models.series_model import SeriesModel

LEAST_DAYS = 3
ERROR_RATIO = 1.5
LEAST_COVERAGE = 0.6

DailyScores = Mapping[date, Mapping[str, float]]


def drifted_series(forecaster: Forecaster, daily_scores: DailyScores) -> list[str]:
    return [series for series, model in forecaster.models.items() if _has_drifted(model, daily_scores)]


def _has_drifted(model: SeriesModel, daily_scores: DailyScores) -> bool:
    """Only days since the training count, so that one drift is answered once. The median forgives one odd day."""
    series, trained_on = model.series, model.trained_until.tz_convert(model.place.timezone).date()
    days = [scores for day, scores in daily_scores.items() if day > trained_on and f"{series}_coverage" in scores]
    if len(days) < LEAST_DAYS:
        return False
    error_kw, coverage = (np.median([scores[f"{series}_{name}"] for scores in days]) for name in ("mae_kw", "coverage"))
    # A large error inside the band is a hard week that the model saw coming.
    return bool(error_kw > ERROR_RATIO * model.scores.get("mae_kw", np.inf) and coverage < LEAST_COVERAGE)
