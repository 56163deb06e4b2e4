"""A forecaster whatever has failed: the champion, its copy in the store, a model trained on the spot, or a profile."""

import importlib
import threading
from concurrent.futures import Future
from contextlib import suppress

from gridahead.common.errors import GridaheadError, InputError, explain
from gridahead.common.logs import log
from gridahead.data.history import DataAsOf
from gridahead.features.place import Place
from gridahead.models.forecaster import Forecaster, site_series
from gridahead.models.model_copies import copy_path, copy_version
from gridahead.models.model_file import read_model
from gridahead.models.registry import Registry
from gridahead.models.series_model import SeriesModel
from gridahead.models.settings import ForecastSettings
from gridahead.models.tracking import web_server_uri, without_password
from gridahead.plans.champion import RegisteredForecaster, forecaster_for, forecaster_of, occasion_of
from gridahead.site.settings import Site

ANSWER_SECONDS = 5.0


def reach_mlflow(site: Site) -> tuple[Registry | None, list[str]]:
    """The site's registry if it answers. One question per run spares every later step the wait for a dead server."""
    registry = Registry(site)
    try:
        if server := web_server_uri():
            _ask_in_time(registry, server)
        log.debug(f"MLflow's experiment is {registry.experiment_id}.")
    except Exception as error:
        log.debug("MLflow failed.", exc_info=True)
        return None, [f"This run is not in MLflow until that is back, and no model is retrained. {explain(error)}"]
    return registry, []


def _ask_in_time(registry: Registry, server: str) -> None:
    importlib.import_module("mlflow")  # its seconds are not the server's
    answer: Future[str] = Future()

    def ask() -> None:
        try:
            answer.set_result(registry.experiment_id)
        except Exception as error:
            answer.set_exception(error)

    threading.Thread(target=ask, daemon=True).start()  # an executor's thread would hold up the process's end
    try:
        answer.result(ANSWER_SECONDS)
    except TimeoutError:
        raise GridaheadError(f"MLflow at {without_password(server)} did not answer in {ANSWER_SECONDS:g} s.") from None


def best_forecaster(site: Site, known: DataAsOf, registry: Registry | None) -> tuple[RegisteredForecaster, list[str]]:
    """The models to plan with, and what there is to say about them. Unregistered models have no versions."""
    warnings = []
    if registry is not None:
        try:
            return forecaster_for(site, known, registry)
        except InputError:
            raise
        except Exception as error:
            log.debug("The registered models failed.", exc_info=True)
            warnings.append(f"No registered model could be used. {explain(error)}")
    with suppress(GridaheadError, OSError):
        kept = forecaster_of(site, {series: read_model(copy_path(site, series)) for series in site_series(site)}, known)
        if kept.suits(site) and kept.trained_until <= known.issued_at:
            versions = {series: version for series in kept.models if (version := copy_version(site, series))}
            warnings.append("The forecast is by the store's copy of the models last in use.")
            return RegisteredForecaster(kept, versions), warnings
    forecaster, warning = _unregistered(site, known)
    return RegisteredForecaster(forecaster, {}), [*warnings, warning]


def _unregistered(site: Site, known: DataAsOf) -> tuple[Forecaster, str]:
    try:
        return occasion_of(site, known).train(), "The forecast is by models trained for this plan alone."
    except InputError:
        raise
    except Exception as error:
        log.debug("Training failed.", exc_info=True)
        place, now = Place.of(site), known.issued_at
        profiles = {
            series: SeriesModel(series, place, ForecastSettings(), now, now, "") for series in site_series(site)
        }
        return Forecaster(profiles), f"Training failed, so the forecast is a profile of recent days. {explain(error)}"
