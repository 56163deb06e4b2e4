"""Train the model of one series: validate forward in time, calibrate its band, then fit on everything."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gridahead.common.arrays import Bools, Floats
from gridahead.features.lookback import Lookback
from gridahead.features.place import DAY
from gridahead.models.examples import Record
from gridahead.models.fallback import profile_quantiles
from gridahead.models.learner import Learner
from gridahead.models.scores import QUANTILES, counts_for_coverage, score_forecast
from gridahead.models.series_model import SeriesModel, half_widths, widened, within_limits
from gridahead.models.settings import ForecastSettings

MIN_CALIBRATION_STEPS = 50


def train_series(
    record: Record, issued_at: pd.Timestamp, settings: ForecastSettings, rating_kw: float | None
) -> SeriesModel:
    present = record.measured_kw
    first = present.index[0] if len(present) else issued_at
    model = SeriesModel(record.series, record.place, settings, first, issued_at, record.fingerprint)
    if present.empty:
        return model
    if not record.enough:
        return _validated_profile(model, present, rating_kw)
    start = record.validation_start(settings.validation_days)
    examples = record.examples(settings, start)
    earlier, held_out = examples.known_before(start), examples.times >= start
    if not examples.suffice(earlier):
        return _validated_profile(model, present, rating_kw)

    kw = Learner.fit(examples, earlier, settings).predict_kw(examples.table, held_out)
    model = _validated(model, examples.times[held_out], kw, present, rating_kw, calibrate=True)
    learner = Learner.fit(examples, examples.learnable, settings)
    return replace(model, learner=learner, weather=tuple(record.weather.columns), warnings=tuple(record.warnings))


def _validated_profile(model: SeriesModel, present: pd.Series, rating_kw: float | None) -> SeriesModel:
    times = pd.DatetimeIndex(present.loc[present.index[-1] - model.settings.validation_days * DAY :].index)
    kw = profile_quantiles(model.series, Lookback(model.place, times), present)
    return _validated(model, times, kw, present, rating_kw, calibrate=False)


def _validated(
    model: SeriesModel,
    times: pd.DatetimeIndex,
    kw: Floats,
    measured_kw: pd.Series,
    rating_kw: float | None,
    calibrate: bool,
) -> SeriesModel:
    def limited(quantiles_kw: Floats) -> pd.DataFrame:
        possible = within_limits(model.series, quantiles_kw, model.place, times, measured_kw, rating_kw)
        return pd.DataFrame(possible, times, QUANTILES)

    actual_kw, unseen_kw = measured_kw.reindex(times), kw
    if calibrate:
        counted = counts_for_coverage(model.series, limited(kw)["p50"], float(measured_kw.max())).to_numpy()

        # Six weeks hold too few windy days to justify a narrower band.
        least = 1.0 if model.series == "wind" else 0.7

        def widening(rows: Bools) -> tuple[float, float]:
            return _conformal_widening(kw[rows & counted], actual_kw.to_numpy()[rows & counted], least)

        model = replace(model, widening=widening(counted))
        # A band covers 80% of its own days by construction, so each half is scored with the other half's factors.
        early = np.arange(len(times)) < len(times) // 2
        unseen_kw = np.where(early[:, None], widened(kw, widening(~early)), widened(kw, widening(early)))
    scores = score_forecast(model.place, model.series, limited(unseen_kw), measured_kw)
    validation = limited(widened(kw, model.widening)).assign(measured=actual_kw).dropna()
    return replace(model, scores=scores, validation=validation[["measured", *QUANTILES]])


def _conformal_widening(kw: Floats, actual_kw: Floats, least: float) -> tuple[float, float]:
    """Split-conformal factors for each side of the band (after Romano, Patterson and Candès, 2019)."""
    below, above = half_widths(kw)
    wide = below > 0
    if wide.sum() < MIN_CALIBRATION_STEPS:
        return 1.0, 1.0
    error = (actual_kw - kw[:, 1])[wide]
    low, high = np.clip([np.quantile(-error / below[wide], 0.9), np.quantile(error / above[wide], 0.9)], least, 3.0)
    return float(low), float(high)
