"""Each evening's training and forecast, from what was known then."""

from collections.abc import Iterator, Sequence
from datetime import date

import pandas as pd

from gridahead.data.as_of import DataAsOf
from gridahead.data.history import History
from gridahead.features.place import Place
from gridahead.models.challenge import challenge, winners
from gridahead.models.forecaster import Forecaster
from gridahead.models.retraining import wants_challenger
from gridahead.models.scores import score_day
from gridahead.plans.champion import brought_up_to_date, new_forecaster
from gridahead.plans.day_ahead import DayForecast, forecast_day
from gridahead.plans.history import known_for
from gridahead.plans.tuned_settings import forecast_settings
from gridahead.site.settings import Site
from gridahead.site.values import DAY


class Evenings:
    """Retrains when the nightly run would, but keeps its models to itself."""

    def __init__(self, site: Site, history: History) -> None:
        self.site, self.history = site, history
        self.trained_for: list[date] = []
        self._champion: Forecaster | None = None
        self._passed_over_until: list[pd.Timestamp] = []
        self._scores: dict[date, dict[str, float]] = {}

    def forecasts(self, days: Sequence[date]) -> Iterator[DayForecast]:
        unscored: list[DayForecast] = []
        for day in days:
            known = known_for(self.site, self.history, day)
            while unscored and unscored[0].day < day - DAY:
                past = unscored.pop(0)
                self._scores[past.day] = score_day(Place.of(self.site), past.published, known.measured)
            unscored.append(forecast_day(self.site, day, known, self._forecaster(day, known)))
            yield unscored[-1]

    def _forecaster(self, day: date, known: DataAsOf) -> Forecaster:
        champion, tuned = self._champion, forecast_settings(self.site, known.issued_at)
        if champion and not wants_challenger(champion, known, tuned, self._scores, self._passed_over_until):
            return brought_up_to_date(self.site, champion, known)
        self.trained_for.append(day)
        self._champion = new_forecaster(self.site, known)
        if champion:
            verdicts = challenge(champion, self._champion, known)
            self._champion = winners(champion, self._champion, verdicts)
            self._passed_over_until = [] if all(each.passed for each in verdicts.values()) else [known.issued_at]
        return self._champion
