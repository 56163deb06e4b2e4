"""When a new model is trained, and what becomes of it: the one policy of every night, served or replayed."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from gridahead.data.history import DataAsOf
from gridahead.features.place import Place
from gridahead.models.challenge import Standing, Verdict, challenge
from gridahead.models.examples import MIN_TRAINING_DAYS, Record
from gridahead.models.fallback import days_of_data
from gridahead.models.forecaster import Forecaster, train_forecaster, trained
from gridahead.models.new_data import NewData
from gridahead.models.series_model import SeriesModel
from gridahead.models.settings import ForecastSettings
from gridahead.site.settings import Site
from gridahead.site.values import DAY

RETRAIN_AFTER_DAYS = 14
DRIFT_RETRY_DAYS = 3
DRIFT_DAYS, LEAST_DAYS = 7, 3
ERROR_RATIO = 1.5
LEAST_COVERAGE = 0.6

DailyScores = Mapping[date, Mapping[str, float]]
Standings = Mapping[str, Standing]


@dataclass(frozen=True)
class Occasion:
    """What a training on one evening may use."""

    site: Site
    known: DataAsOf
    tuned: Mapping[str, ForecastSettings]
    curtailed: pd.DatetimeIndex

    def record(self, series: str) -> Record:
        history_days = self.tuned.get(series, ForecastSettings()).history_days
        return Record.of(Place.of(self.site), series, self.known, history_days, self.curtailed)

    def train(self, series: Iterable[str] | None = None) -> Forecaster:
        return train_forecaster(self.site, self.known, self.tuned, self.curtailed, series)

    def open_series(self, standings: Standings) -> list[str]:
        """Those that a night may retrain. An unfit champion is left for the plan to replace, which says so."""
        now = self.known.issued_at
        return [name for name, each in standings.items() if not (each.is_pinned or each.unfit or each.has_seen(now))]

    def why_due(self, standings: Standings, daily_scores: DailyScores) -> str | None:
        """The reason to retrain now, if there is one."""
        today = self.known.issued_at.tz_convert(self.site.timezone).date()
        last_week = {day: scores for day, scores in daily_scores.items() if today - DRIFT_DAYS * DAY <= day < today}
        for series in self.open_series(standings):
            if why := self._why_due(series, standings[series], last_week):
                return f"The {series} model is due for training: {why}."
        return None

    def contest(self, standings: Standings, series: Iterable[str]) -> tuple[Forecaster, dict[str, Verdict]]:
        """Train challengers for those series, and judge each."""
        models, verdicts = {}, {}
        for name in series:
            models[name], record = trained(self.site, self.known, name, self.tuned, self.curtailed)
            verdicts[name] = challenge(standings[name], models[name], record, self.known.issued_at)
        return Forecaster(models, self.curtailed), verdicts

    def _why_due(self, series: str, standing: Standing, last_week: DailyScores) -> str | None:
        """New data is counted from the last model that was tried, so a loser is not tried again every night."""
        if standing.champion is None:
            return "there is none yet"
        last, record = standing.last_tried or standing.champion, self.record(series)
        new = NewData.of(last, record)
        if self.tuned.get(series, last.settings) != last.settings:
            return "its settings were tuned"
        if new.days >= RETRAIN_AFTER_DAYS:
            return f"the data has {new.words}"
        if new.days >= DRIFT_RETRY_DAYS and _has_drifted(standing.champion, last_week):
            return "its error has drifted"
        was_short = days_of_data(record.place, record.measured_kw.drop(new.steps)) < MIN_TRAINING_DAYS
        return "there is now enough history" if was_short and record.enough and not last.learner else None


def after(standing: Standing, challenger: SeriesModel, verdict: Verdict) -> Standing:
    return Standing(challenger) if verdict.passed else replace(standing, last_tried=challenger)


def _has_drifted(model: SeriesModel, daily_scores: DailyScores) -> bool:
    """Only days since the training count, so that one drift is answered once. The median forgives one odd day."""
    series, trained_on = model.series, model.trained_until.tz_convert(model.place.timezone).date()
    days = [scores for day, scores in daily_scores.items() if day > trained_on and f"{series}_coverage" in scores]
    if len(days) < LEAST_DAYS:
        return False
    error_kw, coverage = (np.median([scores[f"{series}_{name}"] for scores in days]) for name in ("mae_kw", "coverage"))
    # A large error inside the band is a hard week that the model saw coming.
    return bool(error_kw > ERROR_RATIO * model.scores.get("mae_kw", np.inf) and coverage < LEAST_COVERAGE)
