"""A site's registered models: the champion, its challengers, and the ones that a plan may use."""

from dataclasses import replace

import pandas as pd

from gridahead.common.errors import GridaheadError
from gridahead.common.logs import log
from gridahead.data.history import DataAsOf
from gridahead.features.curtailment import GAIN_DAYS
from gridahead.features.lookback import WINDOW_DAYS
from gridahead.models.challenge import Verdict, challenge, winners
from gridahead.models.forecaster import Forecaster, train_forecaster
from gridahead.models.registry import CHAMPION, RegisteredForecaster, Registry
from gridahead.models.retraining import DailyScores, wants_challenger
from gridahead.models.settings import ForecastSettings
from gridahead.plans.in_force import curtailed_steps
from gridahead.plans.tuned_settings import forecast_settings
from gridahead.site.settings import Site

LOOKBACK_DAYS = WINDOW_DAYS + GAIN_DAYS


def retrain_if_due(
    site: Site, known: DataAsOf, registry: Registry, daily_scores: DailyScores | None = None
) -> RegisteredForecaster | None:
    """Train if there is no champion, enough new data has come, the settings were tuned, or the error has drifted.

    Returns the champions after a training. Those that have seen later data stay.
    """
    champion_until = _champion_until(registry)
    if champion_until is not None and champion_until > known.issued_at:
        return None
    champion, unloadable = loadable_champion(registry)
    if unloadable:
        return None  # the plan replaces it, and says so
    if champion is not None:
        tuned, passed_over = forecast_settings(site, known.issued_at), registry.passed_over_until(champion)
        is_newer = champion.forecaster.trained_until > known.issued_at
        if is_newer or not wants_challenger(champion.forecaster, known, tuned, daily_scores or {}, passed_over):
            return None
    _, in_use, refusals = contest(site, known, registry, champion)
    for refusal in refusals:
        log.info(refusal)
    return in_use


def forecaster_for(site: Site, known: DataAsOf, registry: Registry) -> tuple[RegisteredForecaster, list[str]]:
    """The champion if it may be used at this issue time; else models trained for the occasion, and the reason."""
    champion, unloadable = loadable_champion(registry)
    if champion is not None and champion.forecaster.trained_until <= known.issued_at:
        return replace(champion, forecaster=brought_up_to_date(site, champion.forecaster, known)), []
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


def loadable_champion(registry: Registry) -> tuple[RegisteredForecaster | None, bool]:
    """The champion, and whether there is one whose files are lost or damaged."""
    try:
        return registry.champion(), False
    except GridaheadError as error:
        if error.__cause__ is None or _champion_until(registry) is None:  # a later release's, or MLflow is failing
            raise
        return None, True


def contest(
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


def brought_up_to_date(site: Site, forecaster: Forecaster, known: DataAsOf) -> Forecaster:
    """The forecaster, told where the recent plans curtailed solar and wind."""
    return replace(forecaster, curtailed=curtailed_steps(site, known.issued_at, LOOKBACK_DAYS))


def new_forecaster(site: Site, known: DataAsOf) -> Forecaster:
    log.info(f"Training on the data up to {known.issued_at.tz_convert(site.timezone):%Y-%m-%d %H:%M}.")
    curtailed = curtailed_steps(site, known.issued_at, ForecastSettings.history_days)
    return train_forecaster(site, known, forecast_settings(site, known.issued_at), curtailed)


def _champion_until(registry: Registry) -> pd.Timestamp | None:
    """How far the champion load model has seen, whether or not it still suits the site."""
    from mlflow.exceptions import MlflowException

    try:
        version = registry.client.get_model_version_by_alias(registry.model_name("load"), CHAMPION)
    except MlflowException:  # there is none, or MLflow is failing, which the registry's next call explains
        return None
    return pd.Timestamp(version.tags["trained_until"]) if "trained_until" in version.tags else None
