"""Train and register a site's forecasters."""

import datetime
from pathlib import Path

import pandas as pd

from gridahead.common.locks import site_lock
from gridahead.common.logs import dispensable, log
from gridahead.data.history import DataAsOf, History
from gridahead.flows.arguments import checked_day
from gridahead.flows.ingest import ingest_if_unread, ingest_what_can_be_read
from gridahead.flows.results import TrainResult
from gridahead.flows.runs.journal import current_journal, upkeep
from gridahead.models.comparison import compare_models, log_comparison
from gridahead.models.registry import Registry
from gridahead.plans.champion import contest, occasion_of, retrain_if_due, standings_of
from gridahead.plans.history import known_for
from gridahead.plans.review import update_review
from gridahead.plans.tuned_settings import forecast_settings
from gridahead.site.loading import load_site
from gridahead.site.settings import Site


def train(site: str | Path, *, date: datetime.date | str | None = None, compare: bool = False) -> TrainResult:
    """Train the forecast models on what was known at the issue time of `date` (default: tomorrow).

    Each new model is registered in MLflow, and is put in use unless it loses a test against the one in use. With
    `compare`, other kinds of model are scored too.
    """
    settings = load_site(site)
    day = checked_day(settings, date)
    with site_lock(settings.folder), upkeep(settings, "retrain", day):
        warnings = list(ingest_if_unread(settings, site))
        known, registry = known_for(settings, History.open(settings), day), Registry(settings)
        standings = standings_of(registry)
        done = contest(occasion_of(settings, known), registry, standings, standings, logs_losses=False)
        with dispensable(warnings, "The descriptions in MLflow are not up to date."):
            update_review(registry)
    trained, lost = done.trained, [series for series, verdict in done.verdicts.items() if not verdict.passed]
    comparison = compare_models(trained.forecaster, known) if compare else None
    if comparison is not None and len(comparison):
        log_comparison(registry, comparison)
    return TrainResult(
        trained_until=trained.forecaster.trained_until.tz_convert(settings.timezone),
        model_versions=trained.versions,
        scores=trained.forecaster.scores,
        champion_versions=trained.versions | {series: str(standings[series].version) for series in lost},
        comparison=comparison,
        warnings=[*warnings, *trained.forecaster.warnings, *map(done.words, lost), *_unused_tuning(settings, known)],
    )


def retrain(site: Site, day: datetime.date, *, only_if_due: bool) -> None:
    """Read new data, then train: in any case, or by the policy of the nightly run."""
    has_failed = "retrain" in current_journal(site.folder).upkeep_failures
    with site_lock(site.folder), upkeep(site, "retrain", day):
        for warning in ingest_what_can_be_read(site).warnings:
            log.warning(warning)
        known, registry = known_for(site, History.open(site), day), Registry(site)
        if not only_if_due:
            for warning in train(site.folder, date=day).warnings:
                log.warning(warning)
        elif retrain_if_due(site, known, registry, anyway=has_failed):
            update_review(registry)
        else:
            log.info("No model is due for training.")


def _unused_tuning(site: Site, known: DataAsOf) -> list[str]:
    if forecast_settings(site, known.issued_at) == forecast_settings(site, pd.Timestamp.max.tz_localize("UTC")):
        return []
    return ["The latest tuned settings were chosen on later data, so this training does not use them."]
