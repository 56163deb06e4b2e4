"""The days of a backtest: each evening's training and forecast from what was known then, and what really came."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from gridahead.accounting.actuals import MeasuredInputs
from gridahead.accounting.simulator import simulate_baseline
from gridahead.common.arrays import Bools
from gridahead.data.history import DataAsOf, History
from gridahead.features.place import Place
from gridahead.models.challenge import Standing
from gridahead.models.forecaster import Forecaster, site_series
from gridahead.models.retraining import after
from gridahead.models.scores import score_day
from gridahead.optim.assets.flexible_load import Job
from gridahead.optim.assets.generator import GeneratorState
from gridahead.optim.assets.windows import usual_on
from gridahead.optim.builder import InitialState, build_problem
from gridahead.optim.operation import Operation
from gridahead.optim.problem import Problem
from gridahead.plans.champion import occasion_of
from gridahead.plans.day_ahead import DayForecast, forecast_day, priced_forecast
from gridahead.plans.history import known_for, with_news
from gridahead.plans.settlement import month_to_date, usage_before
from gridahead.plans.stated_peaks import stated_peaks
from gridahead.site.clock import days_of, issue_instant
from gridahead.site.settings import Site
from gridahead.site.values import DAY
from gridahead.tariffs.periods import billing_period


class Evenings:
    """Retrains when the nightly run would, but keeps its models to itself."""

    def __init__(self, site: Site, history: History) -> None:
        self.site, self.history = site, history
        self.trained_for: list[date] = []
        self._standings = dict.fromkeys(site_series(site), Standing())
        self._forecasters: dict[date, Forecaster] = {}
        self._scores: dict[date, dict[str, float]] = {}

    def forecasts(self, days: Sequence[date]) -> Iterator[DayForecast]:
        unscored: list[DayForecast] = []
        for day in days:
            known = known_for(self.site, self.history, day)
            while unscored and unscored[0].day < day - DAY:
                past = unscored.pop(0)
                self._scores[past.day] = score_day(Place.of(self.site), past.published, known.measured)
            self._forecasters[day] = self._forecaster(day, known)
            unscored.append(forecast_day(self.site, day, known, self._forecasters[day]))
            yield unscored[-1]

    def with_news(self, ahead: DayForecast, after: pd.Timestamp, by: pd.Timestamp) -> DayForecast | None:
        """The day's forecast with the weather and prices as they stood at `by`, if any came out after `after`."""
        site, history, day = self.site, self.history, ahead.day
        has_prices = bool(site.data.import_price or site.data.export_price)
        new_weather = history.has_news("weather_forecast", after, by)
        new_prices = history.has_news("prices", after, by) or (
            has_prices and after < issue_instant(site, day + DAY) <= by
        )
        if not (new_weather or new_prices):
            return None
        known = with_news(site, history, known_for(site, history, day), day, by, is_live=False)
        if new_weather:
            return forecast_day(site, day, known, self._forecasters[day])
        return priced_forecast(site, day, known, ahead.forecast)

    def _forecaster(self, day: date, known: DataAsOf) -> Forecaster:
        occasion, standings = occasion_of(self.site, known), self._standings
        if occasion.why_due(standings, self._scores):
            self.trained_for.append(day)
            trained, verdicts = occasion.contest(standings, standings)
            standings |= {name: after(standings[name], trained.models[name], each) for name, each in verdicts.items()}
        return Forecaster(
            {name: each.champion for name, each in standings.items() if each.champion}, occasion.curtailed
        )


@dataclass(frozen=True, eq=False)
class Period:
    site: Site
    evenings: Evenings
    known: DataAsOf
    """With hindsight."""
    forecasts: Sequence[DayForecast]
    inputs: MeasuredInputs
    problem: Problem
    initial: InitialState
    """Its usage is the baseline's, before the first day. That sets the peaks that all start from."""

    @classmethod
    def of(
        cls, evenings: Evenings, forecasts: Sequence[DayForecast], known: DataAsOf, *, mid_month: bool = True
    ) -> "Period":
        """Without `mid_month`, the days before the first have set no peak."""
        site = evenings.site
        expected, first = pd.concat([each.inputs.iloc[: each.published_steps] for each in forecasts]), forecasts[0]
        _, stated_kw = stated_peaks(site, first.day, first.issued_at)
        period, ran = billing_period(site, first.day), pd.DataFrame({"grid_kw": np.nan}, expected.index[:0])
        if mid_month and first.day > period.first_day:
            ran = month_to_date(site, known, first.day - DAY, stated_kw).ledger.baseline.table().tz_convert("UTC")
        earlier = usage_before(site, known, period, stated_kw)[1].followed_by(ran["grid_kw"])
        generators = {unit.name: GeneratorState.at(expected.index[0], unit, ran) for unit in site.generators}
        inputs, initial = MeasuredInputs.of(site, expected, known), InitialState({}, earlier, {}, generators)
        return cls(site, evenings, known, forecasts, inputs, inputs.problem(site, initial), initial)

    def equipped_as(self, site: Site) -> "Period":
        """The same days, history and forecasts, for a site that differs only in its batteries."""
        return replace(self, site=site, problem=self.inputs.problem(site, self.initial))

    def baseline(self) -> Operation:
        """The days as they would have gone without gridahead."""
        times = pd.DatetimeIndex(self.inputs.table.index)
        usual = {load.name: usual_on(self.site, load, times) for load in self.site.flexible_loads}
        return simulate_baseline(self.problem, usual, {})

    @property
    def unmeasured_days(self) -> list[date]:
        return [day for day, steps in days_of(self.problem.times).items() if self.inputs.measured[steps].mean() < 0.5]

    def with_the_work_of(self, loads_on: dict[str, Bools]) -> Problem:
        """The problem with its jobs, and with what `loads_on` did in the windows that are still open at its end."""
        loads = []
        for load in build_problem(self.site, self.inputs.table, InitialState()).loads:
            closed = max((each.window.stop for each in load.jobs + load.sheds), default=0)
            if len(ran := closed + np.flatnonzero(loads_on[load.name][closed:])):
                unfinished = Job(
                    load.name, load.power_kw, slice(int(ran[0]), self.problem.steps), len(ran), True, int(ran[0])
                )
                load = replace(load, jobs=(*load.jobs, unfinished))
            loads.append(load)
        return replace(self.problem, loads=tuple(loads))
