"""When a champion is challenged by a new model: the one policy of the nightly run and the backtest."""

from collections.abc import Iterable, Mapping
from datetime import date

import numpy as np
import pandas as pd

from gridahead.common.logs import log
from gridahead.data.history import DataAsOf
from gridahead.features.curtailment import measured_series
from gridahead.models.examples import MIN_TRAINING_DAYS
from gridahead.models.fallback import days_of_data
from gridahead.models.forecaster import Forecaster
from gridahead.models.series_model import SeriesModel
from gridahead.models.settings import ForecastSettings
from gridahead.site.values import DAY

RETRAIN_AFTER_DAYS = 14
DRIFT_RETRY_DAYS = 3
DRIFT_DAYS, LEAST_DAYS = 7, 3
ERROR_RATIO = 1.5
LEAST_COVERAGE = 0.6

DailyScores = Mapping[date, Mapping[str, float]]


def wants_challenger(
    champion: Forecaster,
    known: DataAsOf,
    tuned: Mapping[str, ForecastSettings],
    daily_scores: DailyScores,
    passed_over_until: Iterable[pd.Timestamp],
) -> bool:
    """Whether enough new data has come, the settings were tuned, or the error has drifted.

    `passed_over_until` says how far each later model had seen that lost its test or was rolled back.
    """
    models = champion.models
    today = known.issued_at.tz_convert(models["load"].place.timezone).date()
    last_week = {day: scores for day, scores in daily_scores.items() if today - DRIFT_DAYS * DAY <= day < today}
    drifted = [series for series, model in models.items() if _has_drifted(model, last_week)]
    pause = (DRIFT_RETRY_DAYS if drifted else RETRAIN_AFTER_DAYS) * DAY  # a loser is not tried again every night
    if any(until <= known.issued_at < until + pause for until in passed_over_until):
        return False
    if drifted:
        log.info(f"The error of the {' and '.join(drifted)} forecast has drifted.")
    return bool(drifted) or any(
        tuned.get(series, model.settings) != model.settings
        or _has_new_data(model, measured_series(known, series).dropna())
        for series, model in models.items()
    )


def _has_new_data(model: SeriesModel, measured_kw: pd.Series) -> bool:
    times = pd.DatetimeIndex(measured_kw.index)
    if times.empty:
        return False
    # History from before the model's first day is new to it as well, unless it is too old to be trained on.
    older = (times < model.trained_from) & (times > times[-1] - model.settings.history_days * DAY)
    unseen = times[(times >= model.trained_until) | older]
    new_days = ((unseen - model.trained_until) // DAY).nunique()
    can_leave_fallback = not model.learner and days_of_data(model.place, measured_kw) >= MIN_TRAINING_DAYS
    was_short = days_of_data(model.place, measured_kw.drop(unseen)) < MIN_TRAINING_DAYS
    return new_days >= RETRAIN_AFTER_DAYS or (can_leave_fallback and was_short)


def _has_drifted(model: SeriesModel, daily_scores: DailyScores) -> bool:
    """Only days since the training count, so that one drift is answered once. The median forgives one odd day."""
    series, trained_on = model.series, model.trained_until.tz_convert(model.place.timezone).date()
    days = [scores for day, scores in daily_scores.items() if day > trained_on and f"{series}_coverage" in scores]
    if len(days) < LEAST_DAYS:
        return False
    error_kw, coverage = (np.median([scores[f"{series}_{name}"] for scores in days]) for name in ("mae_kw", "coverage"))
    # A large error inside the band is a hard week that the model saw coming.
    return bool(error_kw > ERROR_RATIO * model.scores.get("mae_kw", np.inf) and coverage < LEAST_COVERAGE)
