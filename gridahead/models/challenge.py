"""The test that a retrained model must pass to replace the champion."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridahead.common.arrays import Floats
from gridahead.data.history import DataAsOf
from gridahead.features.lookback import Lookback
from gridahead.features.place import DAY
from gridahead.features.tables import feature_table
from gridahead.models.examples import Record
from gridahead.models.fallback import profile_quantiles
from gridahead.models.forecaster import Forecaster
from gridahead.models.learner import Learner
from gridahead.models.series_model import SeriesModel, within_limits
from gridahead.models.settings import ForecastSettings

TEST_DAYS = 7
MIN_TEST_DAYS = 3
SETTINGS_TEST_DAYS = 28
# Two trainings that differ only in their random draws come about this far apart on a week.
TOLERANCE = 0.02


@dataclass(frozen=True)
class Verdict:
    passed: bool
    reason: str
    champion_mae_kw: float | None = None
    challenger_mae_kw: float | None = None


def challenge(champion: Forecaster, challenger: Forecaster, known: DataAsOf) -> dict[str, Verdict]:
    """A verdict for each series. `challenger` was trained on `known`, and `champion` on nothing later."""
    verdicts = {}
    for series, model in challenger.models.items():
        record = Record.of(model.place, series, known, model.settings.history_days, challenger.curtailed)
        verdicts[series] = _verdict(champion.models[series], model.settings, record)
    return verdicts


def winners(champion: Forecaster, challenger: Forecaster, verdicts: dict[str, Verdict]) -> Forecaster:
    models = {series: (challenger if each.passed else champion).models[series] for series, each in verdicts.items()}
    return Forecaster(models, challenger.curtailed)


def forward_kw(record: Record, settings: ForecastSettings, start: pd.Timestamp) -> Floats:
    """Day-ahead p50 on the record's times from `start` on, by a model that has learnt only from before."""
    examples = record.examples(settings, start)
    earlier, later = examples.known_before(start), examples.times >= start
    if not examples.suffice(earlier):
        return _profile_kw(record, examples.times[later])
    kw = Learner.fit(examples, earlier, settings, band=False).predict_kw(examples.table, later)
    return _possible_p50(record, examples.times[later], kw)


def paired_mae_kw(record: Record, start: pd.Timestamp, first_kw: Floats, second_kw: Floats) -> tuple[float, float]:
    """Each forecast's error on the steps that both have; NaN if there are none."""
    actual_kw = record.measured_kw[record.times[record.times >= start]].to_numpy()
    errors = pd.DataFrame({"first": first_kw - actual_kw, "second": second_kw - actual_kw}).dropna().abs().mean()
    return float(errors["first"]), float(errors["second"])


def _verdict(champion: SeriesModel, settings: ForecastSettings, record: Record) -> Verdict:
    """The challenger has learnt from every day, so a twin that stops short of the test days sits the test for it."""
    if not champion.learner:
        return Verdict(True, "the champion was only a fallback")
    if not record.enough:
        return Verdict(False, "there is too little history to replace a trained model")
    if not set(champion.weather) <= set(record.weather):
        return Verdict(True, "the champion needs weather that the site no longer has")
    starts = record.day_starts()
    unseen = starts[starts >= champion.trained_until][-TEST_DAYS:]
    if len(unseen) >= MIN_TEST_DAYS:
        start = unseen[0]
        champion_kw = _replayed_kw(champion, champion.learner, record, record.times[record.times >= start])
    elif champion.settings != settings:
        start = record.validation_start(SETTINGS_TEST_DAYS)
        champion_kw = forward_kw(record, champion.settings, start)
    else:
        return Verdict(True, "it has the champion's settings, and there are no new days to tell them apart")
    old_kw, new_kw = paired_mae_kw(record, start, champion_kw, forward_kw(record, settings, start))
    if np.isnan(old_kw):
        return Verdict(True, "there are no days on which both can be scored")
    days = round((record.times[-1] - start) / DAY)
    reason = (
        f"its error was {new_kw:.4g} kW against the champion's {old_kw:.4g} kW on {days} days that neither had seen"
    )
    return Verdict(new_kw <= old_kw * (1 + TOLERANCE), reason, old_kw, new_kw)


def _replayed_kw(model: SeriesModel, learner: Learner, record: Record, times: pd.DatetimeIndex) -> Floats:
    look, weather = Lookback(record.place, times), record.weather[list(model.weather)]
    table = feature_table(record.series, look, record.available_kw, weather, model.settings.profile_half_life_days)
    return _possible_p50(record, times, learner.predict_kw(table))


def _profile_kw(record: Record, times: pd.DatetimeIndex) -> Floats:
    kw = profile_quantiles(record.series, Lookback(record.place, times), record.available_kw)
    return _possible_p50(record, times, kw)


def _possible_p50(record: Record, times: pd.DatetimeIndex, kw: Floats) -> Floats:
    return within_limits(record.series, kw, record.place, times, record.measured_kw, rating_kw=None)[:, 1]
