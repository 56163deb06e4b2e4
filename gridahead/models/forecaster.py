"""A site's forecaster: one model for each of load, solar and wind. It touches no files."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from gridahead.common.errors import GridaheadError
from gridahead.data.history import DataAsOf
from gridahead.features.curtailment import NEVER
from gridahead.features.place import DAY, Place
from gridahead.models.examples import Record
from gridahead.models.outlook import Outlook
from gridahead.models.prediction import forecast_series, quantile_table, require_load
from gridahead.models.series_model import SeriesModel
from gridahead.models.settings import ForecastSettings
from gridahead.models.training import train_series
from gridahead.site.settings import Site


@dataclass(frozen=True)
class Forecast:
    quantiles: pd.DataFrame
    """load_p10_kw, load_p50_kw, load_p90_kw, and the like for the site's other series."""
    warnings: list[str]
    place: Place
    outlooks: dict[str, Outlook]


@dataclass(frozen=True)
class Forecaster:
    models: dict[str, SeriesModel]
    curtailed: pd.DatetimeIndex = field(default_factory=NEVER.copy)
    """The steps at which the site's own plans held solar and wind back."""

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
            if not model.learner
        ]
        return untrained + [warning for model in self.models.values() for warning in model.warnings]

    def suits(self, site: Site) -> bool:
        """False once the site's series, step, time zone, issue time, location or country have changed."""
        place = Place.of(site)
        return set(self.models) == set(site_series(site)) and all(m.place == place for m in self.models.values())

    def forecast(self, site: Site, known: DataAsOf, times: pd.DatetimeIndex) -> Forecast:
        """Forecast the UTC steps `times`. Warnings leave out the last day of a horizon that spans several."""
        if not self.suits(site):
            raise GridaheadError("The models were trained for other settings of this site. Run `gridahead train`.")
        require_load(known, site.timezone)
        days = Place.of(site).wall_clock(times).normalize()
        published = np.asarray(days < days[-1]) if times[-1] - times[0] > DAY * 1.5 else np.ones(len(times), bool)
        outlooks, warnings = {}, []
        for series, model in self.models.items():
            outlooks[series], said = forecast_series(
                model, known, times, published, rating_kw(site, series), self.curtailed
            )
            warnings += [*said, *model.warnings]
        return Forecast(quantile_table(outlooks, times), warnings, Place.of(site), outlooks)


def site_series(site: Site) -> list[str]:
    return ["load", *(series for series in ("solar", "wind") if getattr(site.data, series) is not None)]


def train_forecaster(
    site: Site,
    known: DataAsOf,
    settings: Mapping[str, ForecastSettings] | None = None,
    curtailed: pd.DatetimeIndex = NEVER,
    only: Iterable[str] | None = None,
) -> Forecaster:
    """Train on what was known at `known.issued_at`, with `settings` by series. The same inputs give the same models."""
    names = site_series(site) if only is None else only
    return Forecaster({name: trained(site, known, name, settings or {}, curtailed)[0] for name in names}, curtailed)


def trained(
    site: Site, known: DataAsOf, series: str, settings: Mapping[str, ForecastSettings], curtailed: pd.DatetimeIndex
) -> tuple[SeriesModel, Record]:
    """One series' model, and the record that it has learnt from."""
    require_load(known, site.timezone)
    load_until = known.measured["load"].dropna().index[-1] + site.step
    chosen = settings.get(series, ForecastSettings())
    record = Record.of(Place.of(site), series, known, chosen.history_days, curtailed)
    return train_series(record, load_until, chosen, rating_kw(site, series)), record


def rating_kw(site: Site, series: str) -> float | None:
    source = getattr(site.data, series)
    return None if source is None else source.rating_kw
