"""A site's forecaster: one model for each of load, solar and wind. It touches no files."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from gridahead.data.known import Known
from gridahead.errors import GridaheadError
from gridahead.features.place import DAY, Place
from gridahead.models.prediction import forecast_series, require_load
from gridahead.models.series_model import SeriesModel
from gridahead.models.settings import ForecastSettings
from gridahead.models.training import train_series

if TYPE_CHECKING:
    from gridahead.site.settings import Site

DEFAULT_SETTINGS = ForecastSettings()


@dataclass(frozen=True)
class Forecast:
    quantiles: pd.DataFrame
    """load_p10_kw, load_p50_kw, load_p90_kw, and the like for the site's other series."""
    warnings: list[str]


@dataclass(frozen=True)
class Forecaster:
    models: dict[str, SeriesModel]

    @property
    def trained_until(self) -> pd.Timestamp:
        """No model has seen a measurement from after this instant."""
        return max(model.trained_until for model in self.models.values())

    @property
    def scores(self) -> dict[str, dict[str, float]]:
        """Forward-validation scores by series, as `scores.score_forecast` names them."""
        return {series: model.scores for series, model in self.models.items()}

    @property
    def warnings(self) -> list[str]:
        """What limited the training."""
        untrained = [
            f"There is too little {series} history to train a model, so a profile or a physical model stands in."
            for series, model in self.models.items()
            if not model.trees
        ]
        return untrained + [warning for model in self.models.values() for warning in model.warnings]

    @property
    def errors_kw(self) -> dict[str, pd.DataFrame]:
        """Measured − p50 in forward validation, by series: local days × steps of the day."""
        return {series: model.errors_kw for series, model in self.models.items()}

    def suits(self, site: Site) -> bool:
        """False once the site's series, step, time zone, issue time, location or country have changed."""
        place = Place.of(site)
        return set(self.models) == set(site_series(site)) and all(m.place == place for m in self.models.values())

    def forecast(self, site: Site, known: Known, times: pd.DatetimeIndex) -> Forecast:
        """Forecast the UTC steps `times`. Warnings leave out the last day of a horizon that spans several."""
        if not self.suits(site):
            raise GridaheadError("The models were trained for other settings of this site. Run `gridahead train`.")
        require_load(known, site.timezone)
        days = Place.of(site).wall_clock(times).normalize()
        published = np.asarray(days < days[-1]) if times[-1] - times[0] > DAY * 1.5 else np.ones(len(times), bool)
        frames, warnings = [], []
        for series, model in self.models.items():
            quantiles, said = forecast_series(model, known, times, published, _rating_kw(site, series))
            frames.append(quantiles.add_prefix(f"{series}_").add_suffix("_kw"))
            warnings += [*said, *model.warnings]
        return Forecast(pd.concat(frames, axis="columns", sort=False), warnings)


def site_series(site: Site) -> list[str]:
    return ["load", *(series for series in ("solar", "wind") if getattr(site.data, series) is not None)]


def train_forecaster(site: Site, known: Known, settings: ForecastSettings = DEFAULT_SETTINGS) -> Forecaster:
    """Train on what was known at `known.issued_at`. The same data and settings give the same models."""
    require_load(known, site.timezone)
    place = Place.of(site)
    return Forecaster(
        {series: train_series(place, series, known, settings, _rating_kw(site, series)) for series in site_series(site)}
    )


def _rating_kw(site: Site, series: str) -> float | None:
    source = getattr(site.data, series)
    return None if source is None else source.rating_kw
