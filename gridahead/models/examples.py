"""A series' history as rows to learn from, each with the features that were known the evening before its day."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from gridahead.common.arrays import Bools, Floats
from gridahead.data.history import DataAsOf
from gridahead.features.columns import FeatureTable
from gridahead.features.curtailment import NEVER, available_kw, measured_series
from gridahead.features.lookback import Lookback, day_ahead_issues
from gridahead.features.place import DAY, Place
from gridahead.features.tables import WEATHER_OF, feature_table
from gridahead.models.fallback import days_of_data
from gridahead.models.settings import ForecastSettings

MIN_TRAINING_DAYS = 14
# After an idle month the scale is next to nothing, and a target in scales would swamp the rest.
MAX_SCALES = 8.0
YEAR_DAYS, SEASON_DAYS = 365.25, 45.0
SEASON_AHEAD_DAYS = 7.0  # the middle of the days that a model will be in use


@dataclass(frozen=True)
class Record:
    """What is known of one series."""

    place: Place
    series: str
    measured_kw: pd.Series
    """`available_kw` without the steps that are missing or too old."""
    available_kw: pd.Series
    """As measured, but for the steps that our own plans curtailed."""
    weather: pd.DataFrame
    """The forecast weather with enough past to learn from. Measured weather is never among it."""
    warnings: list[str]
    metered_kw: pd.Series
    """As measured, with none of our estimates."""
    _made: dict[ForecastSettings, tuple[pd.Timestamp, Examples]] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(
        cls, place: Place, series: str, known: DataAsOf, history_days: int, curtailed: pd.DatetimeIndex = NEVER
    ) -> Record:
        available = available_kw(place, known, series, curtailed)
        present = available.dropna()
        if len(present):
            present = present.loc[present.index[-1] - history_days * DAY :]
        weather, warnings = _usable_weather(place, series, known, present)
        return cls(place, series, present, available, weather, warnings, measured_series(known, series).dropna())

    @property
    def enough(self) -> bool:
        return days_of_data(self.place, self.measured_kw) >= MIN_TRAINING_DAYS

    @property
    def fingerprint(self) -> str:
        data = self.weather.reindex(self.measured_kw.index).assign(measured=self.measured_kw)
        return hashlib.sha256(pd.util.hash_pandas_object(data).to_numpy().tobytes()).hexdigest()[:16]

    def day_marks(self, until: pd.Timestamp) -> dict[int, str]:
        """A digest of each 24 h of data, numbered from `until`: the last before it is −1."""
        metered_kw = self.metered_kw.loc[self.measured_kw.index.min() :] if len(self.measured_kw) else self.measured_kw
        metered_kw = metered_kw[metered_kw != 0]  # a dark night may be filled in later
        rows = pd.util.hash_pandas_object(self.weather.reindex(metered_kw.index).assign(kw=metered_kw).round(4))
        days = (pd.DatetimeIndex(metered_kw.index) - until) // DAY
        return {int(str(day)): f"{int(total) % 2**32:08x}" for day, total in rows.groupby(days).sum().items()}

    @property
    def times(self) -> pd.DatetimeIndex:
        """The measured steps that have the weather which the model is to be given."""
        times = pd.DatetimeIndex(self.measured_kw.index)
        return times[self.weather.reindex(times).notna().any(axis="columns")] if self.weather.shape[1] else times

    def day_starts(self) -> pd.DatetimeIndex:
        """The first of `times` on each local day."""
        times = self.times
        return times[~self.place.wall_clock(times).normalize().duplicated()]

    def validation_start(self, validation_days: int) -> pd.Timestamp:
        starts = self.day_starts()
        return starts[-min(validation_days, len(starts) // 3)]

    def examples(self, settings: ForecastSettings, whole_from: pd.Timestamp) -> Examples:
        """A random draw of the steps, which keeps every time of day; and every step from `whole_from` on.

        A training's table serves its challenge too, so it may be whole from earlier on.
        """
        if settings not in self._made or self._made[settings][0] > whole_from:
            self._made.clear()
            self._made[settings] = whole_from, self._examples(settings, whole_from)
        return self._made[settings][1]

    def _examples(self, settings: ForecastSettings, whole_from: pd.Timestamp) -> Examples:
        times = self.times
        night = np.zeros(len(times), bool)
        if self.series == "solar" and self.place.located:
            night = self.place.clear_sky_w_m2(times) == 0
        wanted = settings.max_rows / max(1, int((~night).sum()))
        drawn = (np.random.default_rng(settings.seed).random(len(times)) < wanted) & ~night
        kept = drawn | (times >= whole_from)
        look = Lookback(self.place, times[kept])
        table = feature_table(self.series, look, self.available_kw, self.weather, settings.profile_half_life_days)
        learnable = drawn[kept] & (table.scale_kw > 0) & ~np.isnan(table.base_kw) & (table.importance > 0)
        return Examples(self.place, look.times, table, self.measured_kw[look.times].to_numpy(), learnable)


@dataclass(frozen=True)
class Examples:
    place: Place
    times: pd.DatetimeIndex
    table: FeatureTable
    actual_kw: Floats
    learnable: Bools

    def known_before(self, first_step: pd.Timestamp) -> Bools:
        """The rows that a model may learn from if it is to forecast from `first_step` on."""
        issue = day_ahead_issues(self.place, pd.DatetimeIndex([first_step]))[0]
        return self.learnable & np.asarray(self.place.wall_clock(self.times) + self.place.step <= issue)

    def suffice(self, rows: Bools) -> bool:
        return bool(rows.sum() >= 2 * min(self.place.steps_per_day, 96))

    def target(self, rows: Bools) -> Floats:
        target = (self.actual_kw - self.table.base_kw)[rows] / self.table.scale_kw[rows]
        return np.clip(target, -MAX_SCALES, MAX_SCALES) if self.table.linear else target

    def weights(self, rows: Bools, settings: ForecastSettings) -> Floats:
        age_days = np.asarray((self.times[rows][-1] - self.times[rows]) / DAY)
        off_season_days = (age_days + SEASON_AHEAD_DAYS + YEAR_DAYS / 2) % YEAR_DAYS - YEAR_DAYS / 2
        season = 1 - settings.season_share * (1 - np.exp(-0.5 * (off_season_days / SEASON_DAYS) ** 2))
        weights = self.table.importance[rows] * season * 0.5 ** (age_days / settings.recency_half_life_days)
        return np.asarray(weights / weights.mean())


def _usable_weather(place: Place, series: str, known: DataAsOf, present: pd.Series) -> tuple[pd.DataFrame, list[str]]:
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
