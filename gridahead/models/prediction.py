"""Forecast one series with the best method that the data allows, and say when that is not the trained model."""

import numpy as np
import pandas as pd

from gridahead.common.arrays import Bools, Floats
from gridahead.common.errors import InputError
from gridahead.data.history import DataAsOf
from gridahead.features.curtailment import NEVER, available_kw, measured_series
from gridahead.features.lookback import Lookback, weighted_mean
from gridahead.features.place import DAY
from gridahead.features.tables import WEATHER_OF, feature_table
from gridahead.models.examples import MIN_TRAINING_DAYS
from gridahead.models.fallback import FEW_DAYS, days_of_data, latest_profile, physical_quantiles
from gridahead.models.outlook import Outlook
from gridahead.models.scores import QUANTILES
from gridahead.models.series_model import SeriesModel, limits_kw, within_limits

STALE_AFTER = pd.Timedelta(hours=6)


def require_load(known: DataAsOf, timezone: str) -> None:
    if not measured_series(known, "load").count():
        raise InputError(
            f"There is no load measurement from before {known.issued_at.tz_convert(timezone):%Y-%m-%d %H:%M}, "
            "so nothing can be forecast. Check data.load in site.yaml, wait for live readings, or choose a later date."
        )


def forecast_series(
    model: SeriesModel,
    known: DataAsOf,
    times: pd.DatetimeIndex,
    published: Bools,
    rating_kw: float | None,
    curtailed: pd.DatetimeIndex = NEVER,
) -> tuple[Outlook, list[str]]:
    """The forecast on `times`, and warnings about the steps marked `published`."""
    place, series = model.place, model.series
    measured_kw = available_kw(place, known, series, curtailed)
    look = Lookback(place, times, known.issued_at)
    warnings = _meter_warnings(model, measured_series(known, series), known.issued_at)
    until_horizon = model.track(measured_kw, known.weather_forecast, times[0])
    track = until_horizon.dropna()
    adaptation = model.adapted_to(track)
    if model.learner and measured_kw.count():
        weather, missing = _weather_or_typical(model, known, look)
        table = feature_table(series, look, measured_kw, weather, model.settings.profile_half_life_days)
        kw = adaptation.quantiles_kw(model.learner.opinions_kw(table))
        matters = published & (table.scale_kw != 0)
        if (np.isnan(kw[:, 1]) & matters).any():
            warnings.append(f"The {series} forecast is a profile of older days where the last weeks have no data.")
        warnings += _weather_warnings(model, times, {name: gap & matters for name, gap in missing.items()})
        if series != "load" and (driver := WEATHER_OF[series][0]) in missing:
            # Typical sun or wind would give a band as narrow as a real forecast's. The profile's is honest.
            kw[missing[driver] & (table.scale_kw != 0)] = np.nan
    else:
        kw, warning = _without_learner(model, known, times, published, rating_kw)
        warnings.append(warning)
    if np.isnan(kw).any():
        rest = latest_profile(series, look, measured_kw, known.issued_at) if measured_kw.count() else 0.0
        kw = np.where(np.isnan(kw), rest, kw)
    kw = within_limits(series, kw, place, times, measured_kw, rating_kw)
    lowest_kw, top_kw = limits_kw(series, measured_kw, rating_kw)
    highest_kw = np.full(len(times), top_kw)
    if series == "solar":
        # The sun allows little more than the best that this time of day has given lately.
        best_kw = np.fmax.reduce(look.same_time(look.lay_out(measured_kw)), axis=1)
        highest_kw = np.minimum(highest_kw, 1.1 * np.fmax(best_kw, kw[:, 2]))
    past_kw = pd.DataFrame(
        adaptation.quantiles_kw(until_horizon).clip(lowest_kw, top_kw), until_horizon.index, QUANTILES
    )
    past_kw["measured"] = until_horizon["measured"]
    lacks_weather = series != "load" and not model.weather
    before = past_kw[past_kw.index < times[0]]
    return Outlook(
        kw, lowest_kw, highest_kw, before, adaptation.energy_widening, model.intraday, lacks_weather
    ), warnings


def quantile_table(outlooks: dict[str, Outlook], times: pd.DatetimeIndex) -> pd.DataFrame:
    columns = [f"{series}_{name}_kw" for series in outlooks for name in QUANTILES]
    return pd.DataFrame(np.hstack([outlook.quantiles_kw for outlook in outlooks.values()]), times, columns)


def _without_learner(
    model: SeriesModel, known: DataAsOf, times: pd.DatetimeIndex, published: Bools, rating_kw: float | None
) -> tuple[Floats, str]:
    """A physical forecast where one is called for, NaN where the profile is to serve, and the words for it."""
    series = model.series
    measured_kw = measured_series(known, series)
    days = days_of_data(model.place, measured_kw)
    history = f"only {days:.1f} days of measurements" if days else "no measurements"
    if series != "load" and rating_kw and days < FEW_DAYS:
        kw = physical_quantiles(series, model.place, times, known.weather_forecast, rating_kw)
        if not np.isnan(kw[published]).any():
            kind = "array" if series == "solar" else "turbine"
            return (
                kw,
                f"With {history}, the {series} forecast is a physical model of a generic {rating_kw:g} kW {kind}.",
            )
    kw = np.full((len(times), 3), np.nan)
    if not days:
        needs = "a location" if series == "solar" else "a wind_speed forecast"
        return kw, (
            f"With no measurements, {series} cannot be forecast, and the plan counts on none. "
            f"A physical model needs data.{series}.rating_kw and {needs} in site.yaml."
        )
    if days < MIN_TRAINING_DAYS:
        return (
            kw,
            f"With {history}, the {series} forecast is a profile of them. A model needs {MIN_TRAINING_DAYS} days.",
        )
    return kw, f"The {series} forecast is a profile of recent days: there was too little to learn from at training."


def _weather_or_typical(model: SeriesModel, known: DataAsOf, look: Lookback) -> tuple[pd.DataFrame, dict[str, Bools]]:
    """The forecast weather with last week's mean where it has no value, and where that is, by variable."""
    weather = known.weather_forecast.reindex(index=look.span(), columns=list(model.weather)).astype(float)
    missing = {}
    for name in model.weather:
        coming = weather[name].reindex(look.times)
        missing[name] = coming.isna().to_numpy()
        # The mean of compass bearings means nothing, so a direction keeps its latest value.
        weights = look.fading(0.05 if name == "wind_direction" else 4.0)
        typical = weighted_mean(look.same_time(look.lay_out(weather[name])), weights)
        weather[name] = weather[name].fillna(pd.Series(typical, look.times))
    return weather, missing


def _weather_warnings(model: SeriesModel, times: pd.DatetimeIndex, missing: dict[str, Bools]) -> list[str]:
    names = [name for name, gap in missing.items() if gap.any()]
    if not names:
        return []
    steps = times[np.any([missing[name] for name in names], axis=0)]
    return [
        f"The weather forecast has no {' or '.join(names)} for {len(steps) * model.place.step_minutes / 60:g} h from "
        f"{model.place.local_text(steps[0])}, so the {model.series} forecast rests on typical weather there."
    ]


def _meter_warnings(model: SeriesModel, measured_kw: pd.Series, issued_at: pd.Timestamp) -> list[str]:
    place, present = model.place, measured_kw.dropna()
    if present.empty:
        return []
    ended = present.index[-1] + place.step
    if issued_at - ended > STALE_AFTER:
        hours = (issued_at - ended) / pd.Timedelta(hours=1)
        age = f"{hours:.0f} h" if hours < 72 else f"{hours / 24:.0f} days"
        return [
            f"The {model.series} measurements end at {place.local_text(ended)}, {age} before the issue time, "
            "so the forecast misses any change since."
        ]
    last_day = measured_kw.loc[max(issued_at - DAY, present.index[0]) : present.index[-1]]
    if gap_minutes := int(last_day.isna().sum()) * place.step_minutes:
        return [f"The {model.series} measurements lack {gap_minutes} minutes of the last 24 h; earlier days fill in."]
    return []
