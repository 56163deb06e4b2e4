"""A day-ahead forecast brought up to date from the latest readings, and its scenarios.

A scenario is the corrected forecast plus the error that the same model left on a past day, from the same time of day
on, and the same day for every series. The night's scenarios are those of the issue time.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gridahead.common.arrays import Floats, Ints
from gridahead.features.recent_errors import ErrorHistory
from gridahead.models.forecaster import Forecast
from gridahead.models.intraday_model import IntradayModel
from gridahead.models.scenarios import like_origins, stand_in_errors, with_calm_days
from gridahead.models.scores import QUANTILES
from gridahead.site.clock import days_of

# A scenario also leans to its past day's forecast, by this share of the difference. With no weather forecast, a change
# in the solar or wind forecast says too little to act on, so there the scenario is the past day itself.
LEANING, LEANING_WITHOUT_WEATHER = 0.2, 1.0
WIDENING = 1.2  # a few weeks understate how far a new day may stray; at the first step they do not
WIDENING_HOURS = 3.0


@dataclass(frozen=True, eq=False)
class Update:
    """By series, from the update's first step on."""

    median_kw: dict[str, Floats]
    paths_kw: dict[str, Floats]
    """Equally likely scenarios × steps. Row i of every series belongs together."""

    def band_kw(self, series: str, steps: Ints | slice = slice(None)) -> Floats:
        """Steps × (p10, p50, p90)."""
        low_kw, high_kw = np.quantile(self.paths_kw[series][:, steps], [0.1, 0.9], axis=0, method="weibull")
        median_kw = self.median_kw[series][steps]
        return np.column_stack([np.minimum(low_kw, median_kw), median_kw, np.maximum(high_kw, median_kw)])

    def quantiles(self, times: pd.DatetimeIndex) -> pd.DataFrame:
        """As `Forecast.quantiles`."""
        columns = [f"{series}_{name}_kw" for series in self.median_kw for name in QUANTILES]
        return pd.DataFrame(np.hstack([self.band_kw(series) for series in self.median_kw]), times, columns)


class IntradayForecaster:
    def __init__(self, forecast: Forecast, measured: pd.DataFrame | None = None) -> None:
        self.place, self._outlooks = forecast.place, forecast.outlooks
        horizon = pd.DatetimeIndex(forecast.quantiles.index)
        firsts = [each.past.index[0] for each in self._outlooks.values() if len(each.past)]
        times = pd.date_range(min([horizon[0] - self.place.step, *firsts]), horizon[-1], freq=self.place.step)
        self._past_steps = len(times) - len(horizon)
        self._days = list(days_of(horizon.tz_convert(self.place.timezone)).values())
        self._histories: dict[str, ErrorHistory] = {}
        self._models: dict[str, IntradayModel] = {}
        for series, outlook in self._outlooks.items():
            table = pd.concat([outlook.past, pd.DataFrame(outlook.quantiles_kw, horizon, QUANTILES)]).reindex(times)
            history = ErrorHistory.of(self.place, series, table)
            self._models[series] = outlook.intraday or IntradayModel.fit(history, with_trees=False)
            self._histories[series] = history
        self._times, self._at_issue = times, dict(self._histories)
        self.read(pd.DataFrame() if measured is None else measured)

    def read(self, measured: pd.DataFrame) -> None:
        """Take these as the readings since the issue time. An update leaves those after its moment unread."""
        for series in measured.columns.intersection(list(self._at_issue)):
            history, later_kw = self._at_issue[series], measured[series].reindex(self._times).to_numpy(float)
            measured_kw = np.where(np.isnan(history.measured_kw), later_kw, history.measured_kw)
            self._histories[series] = replace(history, measured_kw=measured_kw)
        self._read = np.flatnonzero(~np.isnan(self._histories["load"].error_kw))

    def update(self, steps: slice, count: int) -> Update:
        """Some steps of the horizon in `count` scenarios, from the readings before the first of them."""
        read = self._read[self._read < self._past_steps + steps.start]
        origin = int(read[-1]) + 1 if len(read) else 1
        leads = np.arange(steps.start, steps.stop) + self._past_steps - origin
        same_time, shifted = like_origins(self._histories["load"], origin, leads, count)
        median_kw, paths_kw = {}, {}
        for number, (series, outlook) in enumerate(self._outlooks.items()):
            origins = same_time if series == "solar" else shifted
            distinct, of_path = np.unique(np.r_[origins, origin], return_inverse=True)
            corrections_kw = self._models[series].corrections_kw(self._histories[series], distinct, leads)[of_path]
            if len(origins):
                errors_kw = self._past_errors_kw(
                    series, origin + leads, origins[:, None] + leads, corrections_kw[:-1], leads
                )
            else:
                made_up = stand_in_errors(
                    np.random.default_rng(number), count, len(leads), self.place.step_minutes / 60
                )
                errors_kw = outlook.in_kw(made_up, steps)
            corrected_kw = outlook.quantiles_kw[steps, 1] + corrections_kw[-1]
            median_kw[series] = outlook.within_limits(corrected_kw, steps)
            paths_kw[series] = outlook.within_limits(corrected_kw + errors_kw, steps)
        if "wind" in paths_kw and len(leads) > self.place.steps_per_day:
            for day in (day for day in self._days if steps.start <= day.start and day.stop <= steps.stop):
                own = slice(day.start - steps.start, day.stop - steps.start)
                paths_kw["wind"][:, own] = with_calm_days(self._outlooks["wind"], paths_kw["wind"][:, own], day)
        return Update(median_kw, paths_kw)

    def _past_errors_kw(self, series: str, coming: Ints, past: Ints, corrections_kw: Floats, leads: Ints) -> Floats:
        """What the corrections left at the steps `past`, a row for each scenario, restated for the steps `coming`."""
        history, lacks_weather = self._histories[series], self._outlooks[series].lacks_weather
        errors_kw = history.error_kw[past] - corrections_kw
        if series != "load" and not lacks_weather:  # a clear sky or a calm errs less than a changeable day
            side = (errors_kw > 0).astype(np.int64)
            errors_kw *= history.half_bands_kw[coming, side] / history.half_bands_kw[past, side]
        fading = 1 - self._models[series].lasting_share(history, int(coming[0] - leads[0]), leads)
        leaning = fading * (LEANING_WITHOUT_WEATHER if lacks_weather else LEANING)
        errors_kw = np.nan_to_num(errors_kw + leaning * (history.forecast_kw[past] - history.forecast_kw[coming]))
        middle_kw = np.sort(errors_kw, axis=0)[len(errors_kw) // 2]
        widening = np.interp(leads * self.place.step_minutes / 60, [0, WIDENING_HOURS], [1, WIDENING])
        return np.asarray(middle_kw + widening * (errors_kw - middle_kw))
