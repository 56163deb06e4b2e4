"""Each evening's training and forecast, from what was known then."""

from collections.abc import Iterator, Sequence
from datetime import date

import pandas as pd

from gridahead.data.as_of import DataAsOf
from gridahead.data.history import History
from gridahead.features.place import Place
from gridahead.flows.ingest import known_for
from gridahead.flows.train import DRIFT_RETRY_DAYS, RETRAIN_AFTER_DAYS, retraining_is_due
from gridahead.models.challenge import challenge, winners
from gridahead.models.forecaster import Forecaster, train_forecaster
from gridahead.models.retraining import drifted_series
from gridahead.models.scores import score_forecast, series_quantiles
from gridahead.plans.day_ahead import DayForecast, forecast_day
from gridahead.plans.tuned_settings import forecast_settings
from gridahead.site.settings import Site
from gridahead.site.values import DAY


class Evenings:
    """Retrains when the nightly run would, but keeps its models to itself."""

    def __init__(self, site: Site, history: History) -> None:
        self.site, self.history = site, history
        self.trained_for: list[date] = []
        self._champion: Forecaster | None = None
        self._turned_down: date | None = None
        self._scores: dict[date, dict[str, float]] = {}

    def day_forecasts(self, days: Sequence[date]) -> Iterator[DayForecast]:
        unscored: list[DayForecast] = []
        for day in days:
            known = known_for(self.site, self.history, day)
            while unscored and unscored[0].day < day - DAY:
                self._score(unscored.pop(0), known)
            unscored.append(forecast_day(self.site, day, known, self._forecaster(day, known)))
            yield unscored[-1]

    def _forecaster(self, day: date, known: DataAsOf) -> Forecaster:
        champion = self._champion
        if champion is not None and not self._is_due(champion, day, known):
            return champion
        self.trained_for.append(day)
        self._champion = train_forecaster(self.site, known, forecast_settings(self.site, known.issued_at))
        if champion is not None:
            verdicts = challenge(champion, self._champion, known)
            self._champion = winners(champion, self._champion, verdicts)
            self._turned_down = None if all(verdict.passed for verdict in verdicts.values()) else day
        return self._champion

    def _is_due(self, champion: Forecaster, day: date, known: DataAsOf) -> bool:
        drifted = drifted_series(champion, {past: s for past, s in self._scores.items() if past >= day - 8 * DAY})
        if self._turned_down and (day - self._turned_down).days < (DRIFT_RETRY_DAYS if drifted else RETRAIN_AFTER_DAYS):
            return False
        return bool(drifted) or retraining_is_due(champion, known)

    def _score(self, day_forecast: DayForecast, known: DataAsOf) -> None:
        quantiles = day_forecast.quantiles.iloc[: day_forecast.published_steps]
        recent = known.measured.loc[pd.Timestamp(quantiles.index[0]) - 30 * DAY :]
        self._scores[day_forecast.day] = {
            f"{series}_{name}": value
            for series in map(str, recent)
            for name, value in score_forecast(
                Place.of(self.site), series, series_quantiles(quantiles, series), recent[series]
            ).items()
        }
