"""A site's registered models: the champions, their challengers, and the ones that a plan may use."""

from collections.abc import Iterable
from dataclasses import dataclass

from gridahead.common.logs import log
from gridahead.data.history import DataAsOf
from gridahead.features.curtailment import GAIN_DAYS
from gridahead.features.lookback import WINDOW_DAYS
from gridahead.models.challenge import Standing, Verdict
from gridahead.models.forecaster import Forecaster, site_series
from gridahead.models.registry import Registry
from gridahead.models.retraining import DRIFT_DAYS, Occasion, Standings
from gridahead.models.series_model import SeriesModel
from gridahead.models.settings import ForecastSettings
from gridahead.plans.in_force import curtailed_steps
from gridahead.plans.scores import read_scores
from gridahead.plans.tuned_settings import forecast_settings
from gridahead.site.clock import local_day
from gridahead.site.settings import Site
from gridahead.site.values import DAY

LOOKBACK_DAYS = ForecastSettings.validation_days + WINDOW_DAYS + GAIN_DAYS


@dataclass(frozen=True)
class RegisteredForecaster:
    forecaster: Forecaster
    versions: dict[str, str]
    """The registered version of each series' model that has one."""


@dataclass(frozen=True)
class Contest:
    trained: RegisteredForecaster
    verdicts: dict[str, Verdict]

    def words(self, series: str) -> str:
        subject = f"Version {self.trained.versions[series]} of the {series} model"
        return subject + self.verdicts[series].words.removeprefix("It")


def occasion_of(site: Site, known: DataAsOf) -> Occasion:
    curtailed = curtailed_steps(site, known.issued_at, ForecastSettings.history_days)
    return Occasion(site, known, forecast_settings(site, known.issued_at), curtailed)


def standings_of(registry: Registry) -> dict[str, Standing]:
    return {series: registry.standing(series) for series in site_series(registry.site)}


def retrain_if_due(site: Site, known: DataAsOf, registry: Registry, *, anyway: bool = False) -> Contest | None:
    """Train if there is no champion, enough data is new, the settings were tuned, or the error has drifted."""
    occasion, standings = occasion_of(site, known), standings_of(registry)
    recent = read_scores(site, local_day(site, known.issued_at) - DRIFT_DAYS * DAY)
    if why := occasion.why_due(standings, {day: score.scores for day, score in recent.items()}):
        log.info(why)
    series = occasion.open_series(standings)
    return contest(occasion, registry, standings, series) if series and (why or anyway) else None


def contest(
    occasion: Occasion, registry: Registry, standings: Standings, series: Iterable[str], *, logs_losses: bool = True
) -> Contest:
    """Train and register challengers for those series. Each that wins becomes the champion.

    A caller that gives the losses as warnings turns `logs_losses` off.
    """
    issued_at = occasion.known.issued_at.tz_convert(occasion.site.timezone)
    log.info(f"Training on what was known at {issued_at:%Y-%m-%d %H:%M}.")
    trained, verdicts = occasion.contest(standings, series)
    done = Contest(RegisteredForecaster(trained, registry.register(trained, verdicts)), verdicts)
    for name, verdict in verdicts.items():
        if verdict.passed or logs_losses:
            log.info(done.words(name))
    return done


def forecaster_for(site: Site, known: DataAsOf, registry: Registry) -> tuple[RegisteredForecaster, list[str]]:
    """The champions that may be used at this issue time, and new models for the other series, with the reasons."""
    standings, models, versions, lacking = standings_of(registry), {}, {}, {}
    for series, standing in standings.items():
        if standing.champion and standing.version and not standing.has_seen(known.issued_at):
            models[series], versions[series] = standing.champion, standing.version
        else:
            lacking[series] = _why_trained(standing, known)
    if lacking:
        trained = contest(occasion_of(site, known), registry, standings, lacking).trained
        models, versions = models | trained.forecaster.models, versions | trained.versions
    forecaster = forecaster_of(site, {series: models[series] for series in standings}, known)
    return RegisteredForecaster(forecaster, versions), list(dict.fromkeys(lacking.values()))


def forecaster_of(site: Site, models: dict[str, SeriesModel], known: DataAsOf) -> Forecaster:
    """The models, told where the recent plans curtailed solar and wind."""
    return Forecaster(models, curtailed_steps(site, known.issued_at, LOOKBACK_DAYS))


def _why_trained(standing: Standing, known: DataAsOf) -> str:
    if standing.has_seen(known.issued_at):
        return "The champion has seen later data, so a model was trained for this plan alone."
    if standing.unfit == "damaged":
        return "The champion could not be loaded, so a new model was trained to replace it."
    if standing.unfit == "outdated":
        return "site.yaml has changed since the champion was trained, so a new model was trained to replace it."
    return "There was no model yet, so one was trained for this plan. It is now the champion."
