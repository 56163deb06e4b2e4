"""The trained model of one series, and the limits of its forecasts."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from gridahead.common.arrays import Floats
from gridahead.features.curtailment import NEVER
from gridahead.features.lookback import Lookback
from gridahead.features.place import DAY, Place
from gridahead.features.tables import feature_table
from gridahead.models.adaptation import Adaptation
from gridahead.models.intraday_model import IntradayModel
from gridahead.models.learner import MEMBERS, SIDES, Learner, half_widths
from gridahead.models.settings import ForecastSettings

TRACK_COLUMNS = ["measured", *MEMBERS, *SIDES]


def _no_validation() -> pd.DataFrame:
    return pd.DataFrame(index=NEVER, columns=TRACK_COLUMNS, dtype=float)


@dataclass(frozen=True, eq=False)
class SeriesModel:
    series: str
    place: Place
    settings: ForecastSettings
    trained_from: pd.Timestamp
    trained_until: pd.Timestamp
    """The end of the last measurement that it learnt from."""
    fingerprint: str
    day_marks: dict[int, str] | None = None
    """As `Record.day_marks` gave them at `trained_until`. A model of format 1 has none."""
    learner: Learner | None = None
    """None when there was too little history: forecasts then come from a profile or a physical model."""
    weather: tuple[str, ...] = ()
    """The forecast weather that the trees were trained on."""
    validation: pd.DataFrame = field(default_factory=_no_validation)
    """The track of the latest days before `trained_until`, by a twin that had not seen them."""
    fixed_widening: tuple[float, float] | None = None
    """A model of format 1 keeps the band that it was calibrated to, and does not adapt."""
    scores: dict[str, float] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    intraday: IntradayModel | None = None
    """Learnt from the errors in `validation`. A model of format 1 or 2 has none."""

    @property
    def method(self) -> str:
        return "lightgbm" if self.learner else "fallback"

    def adapted_to(self, track: pd.DataFrame) -> Adaptation:
        if self.learner is None:
            return Adaptation(np.full(len(MEMBERS), 1 / len(MEMBERS)))
        if self.fixed_widening:
            return Adaptation(self.learner.shares, self.fixed_widening)
        return Adaptation.of(track, self.learner.shares, self.place, self.series, self.settings)

    def replayed_kw(self, times: pd.DatetimeIndex, measured_kw: pd.Series, weather: pd.DataFrame) -> pd.DataFrame:
        """The learner's opinions on past steps, each from what was known the evening before its day."""
        assert self.learner is not None
        look, weather = Lookback(self.place, times), weather.reindex(columns=list(self.weather)).astype(float)
        table = feature_table(self.series, look, measured_kw, weather, self.settings.profile_half_life_days)
        return self.learner.opinions_kw(table)

    def track(self, measured_kw: pd.Series, weather: pd.DataFrame, until: pd.Timestamp | None = None) -> pd.DataFrame:
        """The validation days, and then the model's own forecasts of the days since, against `measured_kw`.

        With `until`, the steps of the last day before then follow, which have no measurement yet.
        """
        times = pd.DatetimeIndex(measured_kw.dropna().index)
        if self.learner is None or self.fixed_widening or times.empty:
            return self.validation
        first = times[-1] - self.settings.validation_days * DAY
        since = times[(times >= self.trained_until) & (times > first)]
        if until is not None:
            coming = pd.date_range(until - DAY, until, freq=self.place.step, inclusive="left")
            since = pd.DatetimeIndex(since.append(coming[coming > times[-1]]))
        if self.weather:
            since = since[weather.reindex(index=since, columns=list(self.weather)).notna().any(axis="columns")]
        track = self.validation.loc[first:]
        if len(since):
            track = pd.concat([track, self.replayed_kw(since, measured_kw, weather)])
        return track.assign(measured=measured_kw.reindex(track.index).fillna(track["measured"])).dropna(
            subset=MEMBERS + SIDES
        )


def as_track(quantiles_kw: Floats, times: pd.DatetimeIndex) -> pd.DataFrame:
    """The opinions of a forecast whose members all agree."""
    columns = [quantiles_kw[:, 1]] * len(MEMBERS) + list(half_widths(quantiles_kw))
    return pd.DataFrame(np.column_stack(columns), times, MEMBERS + SIDES)


def within_limits(
    series: str, kw: Floats, place: Place, times: pd.DatetimeIndex, measured_kw: pd.Series, rating_kw: float | None
) -> Floats:
    """Ordered quantiles that the series can really take."""
    kw = np.sort(kw, axis=1)
    if series == "solar" and place.located:
        kw[place.clear_sky_w_m2(times) == 0] = 0.0
    return np.clip(kw, *limits_kw(series, measured_kw, rating_kw))


def limits_kw(series: str, measured_kw: pd.Series, rating_kw: float | None) -> tuple[float, float]:
    """With no rating, the highest reading so far stands for it."""
    if series == "load":
        # A load with generation behind its meter may be negative; any other may not.
        return -np.inf if measured_kw.min() < 0 else 0.0, np.inf
    return 0.0, rating_kw or (max(float(measured_kw.max()), 0.0) if measured_kw.count() else 0.0)
