"""Train the model of one series: validate forward in time, calibrate its band, then fit on everything."""

import hashlib
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gridahead.data.known import Known
from gridahead.features.lookback import Lookback, day_ahead_issues
from gridahead.features.place import DAY, Floats, Place
from gridahead.features.tables import WEATHER_OF, FeatureTable, feature_table
from gridahead.models.boosting import QuantileTrees
from gridahead.models.fallback import days_of_data, profile_quantiles
from gridahead.models.scores import QUANTILES, counts_for_coverage, score_forecast
from gridahead.models.series_model import SeriesModel, half_widths, predict_kw, widened, within_limits
from gridahead.models.settings import ForecastSettings

MIN_TRAINING_DAYS = 14
MIN_CALIBRATION_STEPS = 50
Mask = NDArray[np.bool_]


def measured_series(known: Known, series: str) -> pd.Series:
    if series not in known.measured:
        return pd.Series(index=pd.DatetimeIndex([], tz="UTC"), dtype=float)
    return known.measured[series]


def train_series(
    place: Place, series: str, known: Known, settings: ForecastSettings, rating_kw: float | None
) -> SeriesModel:
    all_kw = measured_series(known, series)
    present = all_kw.dropna()
    if present.empty:
        return SeriesModel(series, place, settings, known.issued_at, known.issued_at, _fingerprint(present.to_frame()))
    present = present.loc[present.index[-1] - settings.history_days * DAY :]
    weather, warnings = _usable_weather(place, series, known, present)
    fingerprint = _fingerprint(weather.reindex(present.index).assign(measured=present))
    model = SeriesModel(series, place, settings, present.index[0], known.issued_at, fingerprint)
    if days_of_data(place, present) < MIN_TRAINING_DAYS:
        return _validated_profile(model, present, rating_kw)

    if len(weather.columns):
        present = present[weather.reindex(present.index).notna().any(axis="columns")]
    times = pd.DatetimeIndex(present.index)
    days = place.wall_clock(times).normalize()
    held_out = np.asarray(days >= days.unique()[-min(settings.validation_days, days.nunique() // 3)])
    # Thinning at random keeps every time of day; the validation days stay whole, for their errors.
    draw = np.random.default_rng(settings.seed).random(len(times))
    drawn = draw < settings.max_rows * (2 if series == "solar" else 1) / len(times)
    kept = drawn | held_out
    times, held_out, drawn, actual_kw = times[kept], held_out[kept], drawn[kept], present.to_numpy()[kept]

    table = feature_table(series, Lookback(place, times), all_kw, weather, settings.profile_half_life_days)
    learnable = drawn & (table.scale_kw > 0) & ~np.isnan(table.base_kw) & (table.importance > 0)
    first_issue = day_ahead_issues(place, times[held_out])[0]
    earlier = learnable & np.asarray(place.wall_clock(times) + place.step <= first_issue)
    if earlier.sum() < 2 * place.steps_per_day:
        return _validated_profile(model, present, rating_kw)

    kw = predict_kw(series, _fit(table, actual_kw, earlier, settings), table, settings)[held_out]
    model = _validated(model, times[held_out], kw, all_kw, rating_kw, calibrate=True)
    trees = _fit(table, actual_kw, learnable, settings)
    return replace(model, trees=trees, weather=tuple(weather.columns), warnings=tuple(warnings))


def _usable_weather(place: Place, series: str, known: Known, present: pd.Series) -> tuple[pd.DataFrame, list[str]]:
    """The forecast weather with enough past to learn from. Measured weather is never among it."""
    usable, warnings = [], []
    for name in WEATHER_OF[series]:
        if name not in known.weather_forecast:
            continue
        overlap_days = days_of_data(place, known.weather_forecast[name].reindex(present.index))
        if overlap_days >= MIN_TRAINING_DAYS:
            usable.append(name)
        else:
            warnings.append(
                f"The {series} model does not use the {name} forecast: it overlaps the measurements by "
                f"{int(overlap_days)} days, and {MIN_TRAINING_DAYS} are needed. Add past forecasts if you have any."
            )
    driver = WEATHER_OF[series][0]
    if driver in known.weather and driver not in known.weather_forecast:
        warnings.append(
            f"The {series} model does not use {driver}: it is only measured, and tomorrow's is not known. "
            f"Add data.weather_forecast.{driver} to site.yaml for a better forecast."
        )
    return known.weather_forecast[usable], warnings


def _fit(table: FeatureTable, actual_kw: Floats, rows: Mask, settings: ForecastSettings) -> QuantileTrees:
    features = table.features[rows]
    age_days = np.asarray((features.index[-1] - features.index) / DAY)
    weights = table.importance[rows] * 0.5 ** (age_days / settings.recency_half_life_days)
    return QuantileTrees.fit(features, (actual_kw - table.base_kw)[rows] / table.scale_kw[rows], weights, settings)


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

    raw, actual_kw = limited(kw), measured_kw.reindex(times)
    # Scored before calibration, after which coverage on these days is 80% by construction.
    scores = score_forecast(model.place, model.series, raw, measured_kw)
    if calibrate:
        counted = counts_for_coverage(model.series, raw["p50"], float(measured_kw.max())).to_numpy()
        model = replace(model, widening=_conformal_widening(kw[counted], actual_kw.to_numpy()[counted]))
    validation = limited(widened(kw, model.widening)).assign(measured=actual_kw).dropna()
    return replace(model, scores=scores, validation=validation[["measured", *QUANTILES]])


def _conformal_widening(kw: Floats, actual_kw: Floats) -> tuple[float, float]:
    """Split-conformal factors for each side of the band (after Romano, Patterson and Candès, 2019)."""
    below, above = half_widths(kw)
    wide = below > 0
    if wide.sum() < MIN_CALIBRATION_STEPS:
        return 1.0, 1.0
    error = (actual_kw - kw[:, 1])[wide]
    low, high = np.clip([np.quantile(-error / below[wide], 0.9), np.quantile(error / above[wide], 0.9)], 0.7, 3.0)
    return float(low), float(high)


def _fingerprint(data: pd.DataFrame) -> str:
    return hashlib.sha256(pd.util.hash_pandas_object(data).to_numpy().tobytes()).hexdigest()[:16]
