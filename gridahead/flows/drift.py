"""Whether a model's recent errors have left the range that its validation led one to expect."""

from collections.abc import Mapping
from datetime import date

import numpy as np

from gridahead.models.forecaster import Forecaster
from gridahead.models.series_model import SeriesModel

LEAST_DAYS = 3
ERROR_RATIO = 1.5

DailyScores = Mapping[date, Mapping[str, float]]


def drifted_series(forecaster: Forecaster, daily_scores: DailyScores) -> list[str]:
    return [series for series, model in forecaster.models.items() if _has_drifted(model, daily_scores)]


def _has_drifted(model: SeriesModel, daily_scores: DailyScores) -> bool:
    """Only days since the training count, so that one drift is answered once. The median forgives one odd day."""
    trained_on, key = model.trained_until.tz_convert(model.place.timezone).date(), f"{model.series}_mae_kw"
    errors_kw = [scores[key] for day, scores in daily_scores.items() if day > trained_on and key in scores]
    expected_kw = model.scores.get("mae_kw", np.inf)
    return len(errors_kw) >= LEAST_DAYS and float(np.median(errors_kw)) > ERROR_RATIO * expected_kw
