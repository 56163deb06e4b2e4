"""Train a site's forecasters, and choose the ones that a plan may use."""

import datetime
import logging
from dataclasses import replace
from pathlib import Path

import pandas as pd

from gridahead.common.errors import GridaheadError
from gridahead.common.locks import site_lock
from gridahead.data.as_of import DataAsOf
from gridahead.features.curtailment import GAIN_DAYS, measured_series
from gridahead.features.lookback import WINDOW_DAYS
from gridahead.flows.arguments import checked_day
from gridahead.flows.ingest import ingest_if_unread, known_for, open_history
from gridahead.flows.results import TrainResult
from gridahead.models.challenge import Verdict, challenge, winners
from gridahead.models.comparison import compare_models, log_comparison
from gridahead.models.examples import MIN_TRAINING_DAYS
from gridahead.models.fallback import days_of_data
from gridahead.models.forecaster import Forecaster, train_forecaster
from gridahead.models.registry import CHAMPION, RegisteredForecaster, Registry
from gridahead.models.retraining import DailyScores, drifted_series
from gridahead.models.series_model import SeriesModel
from gridahead.models.settings import ForecastSettings
from gridahead.plans.curtailment import curtailed_steps
from gridahead.plans.tuned_settings import forecast_settings
from gridahead.site.loading import load_site
from gridahead.site.settings import Site
from gridahead.site.values import DAY

RETRAIN_AFTER_DAYS = 14
DRIFT_RETRY_DAYS = 3
LOOKBACK_DAYS = WINDOW_DAYS + GAIN_DAYS

log = logging.getLogger("gridahead")


def train(site: str | Path, *, date: datetime.date | str | None = None, compare: bool = False) -> TrainResult:
    """Train on what was known at the issue time of `date` (default: tomorrow), and register the models.

    Each becomes the champion unless it fails the test against it. `compare` also scores other kinds of model.
    """
    settings = load_site(site)
    day = checked_day(settings, date)
    with site_lock(settings):
        unread = ingest_if_unread(settings)
        known, registry = known_for(settings, open_history(settings), day), Registry(settings)
        champion, _ = _loadable_champion(registry)
        trained, in_use, refusals = _contest(settings, known, registry, champion)
    comparison = compare_models(trained.forecaster, known) if compare else None
    if comparison is not None and len(comparison):
        log_comparison(registry, comparison)
    return TrainResult(
        trained_until=trained.forecaster.trained_until.tz_convert(settings.timezone),
        model_versions=trained.versions,
        scores=trained.forecaster.scores,
        champion_versions=in_use.versions,
        comparison=comparison,
        warnings=[*unread, *trained.forecaster.warnings, *refusals, *_unused_tuning(settings, known)],
    )


def retrain_if_due(
    site: Site, known: DataAsOf, registry: Registry, daily_scores: DailyScores | None = None
) -> RegisteredForecaster | None:
    """Train if there is no champion, enough new data has come, the settings were tuned, or the error has drifted.

    Returns the champions after a training. Those that have seen later data stay.
    """
    champion_until = _champion_until(registry)
    if champion_until is not None and champion_until > known.issued_at:
        return None
    champion, unloadable = _loadable_champion(registry)
    if unloadable:
        return None  # the plan replaces it, and says so
    if champion is not None and not _wants_challenger(site, known, registry, champion, daily_scores or {}):
        return None
    _, in_use, refusals = _contest(site, known, registry, champion)
    for refusal in refusals:
        log.info(refusal)
    return in_use


def retraining_is_due(forecaster: Forecaster, known: DataAsOf) -> bool:
    return any(_is_due(model, measured_series(known, series).dropna()) for series, model in forecaster.models.items())


def forecaster_for(site: Site, known: DataAsOf, registry: Registry) -> tuple[RegisteredForecaster, list[str]]:
    """The champion if it may be used at this issue time; else models trained for the occasion, and the reason."""
    champion, unloadable = _loadable_champion(registry)
    if champion is not None and champion.forecaster.trained_until <= known.issued_at:
        curtailed = curtailed_steps(site, known.issued_at, LOOKBACK_DAYS)
        return replace(champion, forecaster=replace(champion.forecaster, curtailed=curtailed)), []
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
    return registry.register(new_forecaster(site, known), champion=not is_newer), [reason]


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
    can_leave_fallback = not model.learner and days_of_data(model.place, measured_kw) >= MIN_TRAINING_DAYS
    was_short = days_of_data(model.place, measured_kw.drop(unseen)) < MIN_TRAINING_DAYS
    return new_days >= RETRAIN_AFTER_DAYS or (can_leave_fallback and was_short)


def _wants_challenger(
    site: Site, known: DataAsOf, registry: Registry, champion: RegisteredForecaster, daily_scores: DailyScores
) -> bool:
    forecaster, tuned = champion.forecaster, forecast_settings(site, known.issued_at)
    retuned = any(tuned.get(series, model.settings) != model.settings for series, model in forecaster.models.items())
    drifted = drifted_series(forecaster, daily_scores)
    if forecaster.trained_until > known.issued_at or not (retuned or drifted or retraining_is_due(forecaster, known)):
        return False
    # A model that lost its test, or that the user rolled back, is not tried again every night.
    ages = [known.issued_at - until for until in registry.passed_over_until(champion)]
    if any(0 * DAY <= age < (DRIFT_RETRY_DAYS if drifted else RETRAIN_AFTER_DAYS) * DAY for age in ages):
        return False
    if drifted:
        log.info(f"The error of the {' and '.join(drifted)} forecast has drifted.")
    return True


def _contest(
    site: Site, known: DataAsOf, registry: Registry, champion: RegisteredForecaster | None
) -> tuple[RegisteredForecaster, RegisteredForecaster, list[str]]:
    """Train and register challengers. Returns them, the champions afterwards, and why any was turned down."""
    challenger = new_forecaster(site, known)
    if champion is None:
        trained = registry.register(challenger)
        return trained, trained, []
    if champion.forecaster.trained_until > known.issued_at:
        verdicts = dict.fromkeys(challenger.models, Verdict(False, "the champion has learnt from later data"))
    else:
        verdicts = challenge(champion.forecaster, challenger, known)
    trained = registry.register(challenger, verdicts=verdicts)
    versions = {series: (trained if each.passed else champion).versions[series] for series, each in verdicts.items()}
    refusals = [
        f"Version {trained.versions[series]} of the {series} model does not replace version {versions[series]}: "
        f"{verdict.reason}."
        for series, verdict in verdicts.items()
        if not verdict.passed
    ]
    return trained, RegisteredForecaster(winners(champion.forecaster, challenger, verdicts), versions), refusals


def new_forecaster(site: Site, known: DataAsOf) -> Forecaster:
    log.info(f"Training on the data up to {known.issued_at.tz_convert(site.timezone):%Y-%m-%d %H:%M}.")
    curtailed = curtailed_steps(site, known.issued_at, ForecastSettings.history_days)
    return train_forecaster(site, known, forecast_settings(site, known.issued_at), curtailed)


def _unused_tuning(site: Site, known: DataAsOf) -> list[str]:
    if forecast_settings(site, known.issued_at) == forecast_settings(site, pd.Timestamp.max.tz_localize("UTC")):
        return []
    return ["The latest tuned settings were chosen on later data, so this training does not use them."]


def _champion_until(registry: Registry) -> pd.Timestamp | None:
    """How far the champion load model has seen, whether or not it still suits the site."""
    from mlflow.exceptions import MlflowException

    try:
        version = registry.client.get_model_version_by_alias(registry.model_name("load"), CHAMPION)
    except MlflowException:  # there is none, or MLflow is failing, which the registry's next call explains
        return None
    return pd.Timestamp(version.tags["trained_until"]) if "trained_until" in version.tags else None
