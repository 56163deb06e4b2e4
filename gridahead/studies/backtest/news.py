"""What a replayed day's plans get to know, the night before and as the day goes on. No equipment bears on it."""

from dataclasses import dataclass, replace

import pandas as pd

from gridahead.data.history import DataAsOf
from gridahead.models.forecaster import Forecast
from gridahead.models.intraday import IntradayForecaster, Update
from gridahead.optim.scenarios import PlanningSettings
from gridahead.plans.day_ahead import DayForecast
from gridahead.plans.reviser import revised_forecast
from gridahead.plans.revision import revision_steps
from gridahead.studies.backtest.period import Period


class KeptUpdates(IntradayForecaster):
    """Makes each update once. That is sound in a replay, where all the readings are there from the start."""

    def __init__(self, forecast: Forecast, measured: pd.DataFrame | None = None) -> None:
        super().__init__(forecast, measured)
        self._kept: dict[tuple[int, int, int], Update] = {}

    def update(self, steps: slice, count: int) -> Update:
        key = steps.start, steps.stop, count
        if key not in self._kept:
            self._kept[key] = super().update(steps, count)
        return self._kept[key]


@dataclass(frozen=True, eq=False)
class DayNews:
    """With its scenarios drawn, so that replays of the same day with other equipment can share them."""

    night: DayForecast
    known: DataAsOf
    """With hindsight."""
    newest: dict[int, tuple[DayForecast, IntradayForecaster]]
    """By the step of each revision, the newest forecast and what brings it up to date. Empty with no revisions."""

    @classmethod
    def of(cls, period: Period, night: DayForecast, settings: PlanningSettings, *, revises: bool) -> "DayNews":
        night = replace(night, intraday=KeptUpdates(night.forecast))
        if settings.rule_scenarios:
            night.paths_kw(settings.rule_scenarios)
        if not revises:
            return cls(night, period.known, {})
        site, measured, times = period.site, period.known.measured, pd.DatetimeIndex(night.inputs.index)
        ahead, forecaster, read_at = night, KeptUpdates(night.forecast, measured), night.issued_at
        newest: dict[int, tuple[DayForecast, IntradayForecaster]] = {}
        for step in revision_steps(site, night.published_steps):
            now = times[step].tz_convert("UTC")
            if news := period.evenings.with_news(ahead, read_at, now):
                ahead, forecaster = news, KeptUpdates(news.forecast, measured)
            revised_forecast(site, forecaster, slice(step, len(times)), settings)
            newest[step], read_at = (ahead, forecaster), now
        return cls(night, period.known, newest)
