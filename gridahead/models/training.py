"""Train the model of one series: validate forward in time, then fit on everything."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gridahead.common.arrays import Floats
from gridahead.features.lookback import Lookback
from gridahead.features.place import DAY
from gridahead.features.recent_errors import ErrorHistory
from gridahead.models.examples import Record
from gridahead.models.fallback import profile_quantiles
from gridahead.models.intraday_model import IntradayModel
from gridahead.models.learner import Learner
from gridahead.models.scores import QUANTILES, score_forecast
from gridahead.models.series_model import TRACK_COLUMNS, SeriesModel, as_track, within_limits
from gridahead.models.settings import ForecastSettings

ADAPTING_DAYS = 7  # how often a validation adapts; a forecast does so daily


def train_series(
    record: Record, otherwise: pd.Timestamp, settings: ForecastSettings, rating_kw: float | None
) -> SeriesModel:
    """A series with no measurement gets the instant `otherwise` as its span."""
    present = record.measured_kw
    if present.empty:
        return SeriesModel(record.series, record.place, settings, otherwise, otherwise, record.fingerprint, {})
    until = record.metered_kw.index[-1] + record.place.step
    model = SeriesModel(
        record.series, record.place, settings, present.index[0], until, record.fingerprint, record.day_marks(until)
    )
    if not record.enough:
        return _validated_profile(model, present, rating_kw)
    start = record.validation_start(settings.validation_days)
    examples = record.examples(settings, start)
    earlier, held_out = examples.known_before(start), examples.times >= start
    if not examples.suffice(earlier):
        return _validated_profile(model, present, rating_kw)

    twin = replace(model, learner=(learner := Learner.fit(examples, earlier, settings)))
    model = _validated(twin, learner.opinions_kw(examples.table, held_out), present, rating_kw)
    learner = Learner.fit(examples, examples.learnable, settings)
    return replace(model, learner=learner, weather=tuple(record.weather.columns), warnings=tuple(record.warnings))


def adapted_in_turn_kw(model: SeriesModel, track: pd.DataFrame, every_days: int = ADAPTING_DAYS) -> Floats:
    """The track's p10, p50 and p90, with each few days adapted only to those before them."""
    times = pd.DatetimeIndex(track.index)
    turns = np.asarray((times - times[0]) // (every_days * DAY))
    return np.vstack(
        [model.adapted_to(track[turns < turn]).quantiles_kw(track[turns == turn]) for turn in np.unique(turns)]
    )


def _validated_profile(model: SeriesModel, present: pd.Series, rating_kw: float | None) -> SeriesModel:
    times = pd.DatetimeIndex(present.loc[present.index[-1] - model.settings.validation_days * DAY :].index)
    kw = profile_quantiles(model.series, Lookback(model.place, times), present)
    return _validated(model, as_track(kw, times), present, rating_kw)


def _validated(
    model: SeriesModel, opinions_kw: pd.DataFrame, measured_kw: pd.Series, rating_kw: float | None
) -> SeriesModel:
    track = opinions_kw.assign(measured=measured_kw)[TRACK_COLUMNS].dropna().round(6)
    if track.empty:
        return replace(model, scores={"steps": 0.0})
    times = pd.DatetimeIndex(track.index)
    kw = within_limits(model.series, adapted_in_turn_kw(model, track), model.place, times, measured_kw, rating_kw)
    quantiles = pd.DataFrame(kw, times, QUANTILES)
    scores = score_forecast(model.place, model.series, quantiles, measured_kw)
    errors = ErrorHistory.of(
        model.place, model.series, quantiles.assign(measured=track["measured"]).asfreq(f"{model.place.step_minutes}min")
    )
    return replace(model, scores=scores, validation=track, intraday=IntradayModel.train(errors))
