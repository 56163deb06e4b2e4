"""Train a site's forecasters, and choose the ones that a plan may use."""

import datetime
import logging
from pathlib import Path

import pandas as pd

from gridahead.data.known import Known
from gridahead.errors import GridaheadError
from gridahead.flows.arguments import checked_day
from gridahead.flows.drift import DailyScores, drifted_series
from gridahead.flows.ingesting import ingest_if_unread, known_for, open_history
from gridahead.flows.results import TrainResult
from gridahead.flows.turns import taking_turn
from gridahead.models.fallback import days_of_data
from gridahead.models.forecaster import Forecaster, train_forecaster
from gridahead.models.registry import CHAMPION, RegisteredForecaster, Registry
from gridahead.models.series_model import SeriesModel
from gridahead.models.training import MIN_TRAINING_DAYS, measured_series
from gridahead.site.loading import load_site
from gridahead.site.settings import Site
from gridahead.site.values import DAY

RETRAIN_AFTER_DAYS = 14

log = logging.getLogger("gridahead")


def train(site: str | Path, *, date: datetime.date | str | None = None) -> TrainResult:
    """Train on what was known at the issue time of `date` (default: tomorrow), and make the models the champions."""
    settings = load_site(site)
    day = checked_day(settings, date)
    with taking_turn(settings):
        unread = ingest_if_unread(settings)
        trained = _train(settings, known_for(settings, open_history(settings), day), Registry(settings), champion=True)
    return TrainResult(
        trained_until=trained.forecaster.trained_until.tz_convert(settings.timezone),
        model_versions=trained.versions,
        scores=trained.forecaster.scores,
        warnings=[*unread, *trained.forecaster.warnings],
    )


def retrain_if_due(
    site: Site, known: Known, registry: Registry, daily_scores: DailyScores | None = None
) -> RegisteredForecaster | None:
    """Train new champions if there are none to use, enough new data has come, or the error has drifted.

    Champions that have seen later data stay.
    """
    champion_until = _champion_until(registry)
    if champion_until is not None and champion_until > known.issued_at:
        return None
    champion, unloadable = _loadable_champion(registry)
    if unloadable:
        return None  # the plan replaces it, and says so
    if champion is not None and not retraining_is_due(champion.forecaster, known):
        if not (drifted := drifted_series(champion.forecaster, daily_scores or {})):
            return None
        log.info(f"The error of the {' and '.join(drifted)} forecast has drifted.")
    return _train(site, known, registry, champion=True)


def retraining_is_due(forecaster: Forecaster, known: Known) -> bool:
    return any(_is_due(model, measured_series(known, series).dropna()) for series, model in forecaster.models.items())


def forecaster_for(site: Site, known: Known, registry: Registry) -> tuple[RegisteredForecaster, list[str]]:
    """The champion if it may be used at this issue time; else models trained for the occasion, and the reason."""
    champion, unloadable = _loadable_champion(registry)
    if champion is not None and champion.forecaster.trained_until <= known.issued_at:
        return champion, []
    champion_until = champion.forecaster.trained_until if champion else _champion_until(registry)
    is_newer = champion_until is not None and champion_until > known.issued_at
    if champion_until is None:
        reason = "There was no model yet, so one was trained for this plan. It is now the champion."
    elif is_newer:
        reason = "The champion has seen later data, so a model was trained for this plan alone."
    elif unloadable:
        reason = "The champion could not be loaded, so a new model was trained to replace it."
    else:
        reason = "site.yaml has changed since the champion was trained, so a new model was trained to replace it."
    return _train(site, known, registry, champion=not is_newer), [reason]


def _loadable_champion(registry: Registry) -> tuple[RegisteredForecaster | None, bool]:
    """The champion, and whether there is one whose files are lost or damaged."""
    try:
        return registry.champion(), False
    except GridaheadError as error:
        if error.__cause__ is None or _champion_until(registry) is None:  # a later release's, or MLflow is failing
            raise
        return None, True


def _is_due(model: SeriesModel, measured_kw: pd.Series) -> bool:
    times = pd.DatetimeIndex(measured_kw.index)
    if times.empty:
        return False
    # History from before the model's first day is new to it as well, unless it is too old to be trained on.
    older = (times < model.trained_from) & (times > times[-1] - model.settings.history_days * DAY)
    unseen = times[(times >= model.trained_until) | older]
    new_days = ((unseen - model.trained_until) // DAY).nunique()
    can_leave_fallback = not model.trees and days_of_data(model.place, measured_kw) >= MIN_TRAINING_DAYS
    was_short = days_of_data(model.place, measured_kw.drop(unseen)) < MIN_TRAINING_DAYS
    return new_days >= RETRAIN_AFTER_DAYS or (can_leave_fallback and was_short)


def _train(site: Site, known: Known, registry: Registry, *, champion: bool) -> RegisteredForecaster:
    log.info(f"Training on the data up to {known.issued_at.tz_convert(site.timezone):%Y-%m-%d %H:%M}.")
    return registry.register(train_forecaster(site, known), champion=champion)


def _champion_until(registry: Registry) -> pd.Timestamp | None:
    """How far the champion load model has seen, whether or not it still suits the site."""
    from mlflow.exceptions import MlflowException

    try:
        version = registry.client.get_model_version_by_alias(registry.model_name("load"), CHAMPION)
    except MlflowException:  # there is none, or MLflow is failing, which the registry's next call explains
        return None
    return pd.Timestamp(version.tags["trained_until"]) if "trained_until" in version.tags else None
