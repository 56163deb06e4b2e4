"""A forecaster whatever has failed: the champion, its copy in the store, a model trained on the spot, or a profile."""

from contextlib import suppress

from gridahead.common.errors import GridaheadError, InputError, explain
from gridahead.common.logs import log
from gridahead.data.history import DataAsOf
from gridahead.features.place import Place
from gridahead.models.forecaster import Forecaster, site_series
from gridahead.models.model_file import read_model
from gridahead.models.registry import RegisteredForecaster, Registry
from gridahead.models.series_model import SeriesModel
from gridahead.models.settings import ForecastSettings
from gridahead.models.tracking import explained
from gridahead.plans.champion import forecaster_for, new_forecaster
from gridahead.site.settings import Site


def reach_mlflow(site: Site) -> tuple[Registry | None, list[str]]:
    """The site's registry if it answers. One question per run spares every later step the wait for a dead server."""
    try:
        registry = Registry(site)
        with explained(site.folder):
            registry.client.get_experiment_by_name(registry.name)
    except Exception as error:
        log.debug("MLflow failed.", exc_info=True)
        return None, [f"This run is not in MLflow, and no model is retrained. {explain(error)}"]
    return registry, []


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
    forecaster, warning = _unregistered(site, known)
    return RegisteredForecaster(forecaster, {}), [*warnings, warning]


def _unregistered(site: Site, known: DataAsOf) -> tuple[Forecaster, str]:
    with suppress(GridaheadError, OSError):
        kept = Forecaster({s: read_model(site.folder / "store" / "models" / f"{s}.json") for s in site_series(site)})
        if kept.suits(site) and kept.trained_until <= known.issued_at:
            return kept, "The forecast is by the store's copy of the models last in use."
    try:
        return new_forecaster(site, known), "The forecast is by models trained for this plan alone."
    except InputError:
        raise
    except Exception as error:
        log.debug("Training failed.", exc_info=True)
        place, now = Place.of(site), known.issued_at
        profiles = {
            series: SeriesModel(series, place, ForecastSettings(), now, now, "") for series in site_series(site)
        }
        return Forecaster(profiles), f"Training failed, so the forecast is a profile of recent days. {explain(error)}"
