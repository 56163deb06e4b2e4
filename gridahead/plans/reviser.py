"""Revising a plan within its day. Touches no files, so that a backtest and `serve` run this very code."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridahead.accounting.simulator import column, schedule_of
from gridahead.common.arrays import Floats
from gridahead.models.intraday import IntradayForecaster, Update
from gridahead.optim.control.fitting import FittedRule
from gridahead.optim.scenarios import PlanningSettings, rule_scenarios
from gridahead.plans.carried_state import CarriedState
from gridahead.plans.day_ahead import DayForecast, day_problem
from gridahead.site.settings import Site
from gridahead.site.values import DAY, HOUR

# When the loads and generators are worth another search: each change is against what the plan expected.
LEAST_PAUSE, JUDGED_SPAN = 2 * HOUR, 6 * HOUR
LOAD_CHANGE, PRICE_CHANGE, PEAK_CHANGE, SOC_CHANGE = 0.25, 0.05, 0.05, 0.25


@dataclass(frozen=True, eq=False)
class Revised:
    forecast: Update
    rule: Floats | None
    """The coming 24 hours × the rule's columns. None without a battery."""
    why_search_again: str | None


class Reviser:
    """Steps are counted from the first of `ahead`, at which the state was `carried`."""

    def __init__(
        self, site: Site, ahead: DayForecast, carried: CarriedState, planned: pd.DataFrame, settings: PlanningSettings
    ) -> None:
        """`planned` has the columns of schedule.csv for the whole horizon. `ahead` may be newer than that plan."""
        self.ahead, self._site, self._settings, self.planned = ahead, site, settings, planned
        self.problem = problem = day_problem(site, ahead, carried, settings)
        store, scenarios = problem.sole_store, problem.scenarios
        self._rule = (
            FittedRule(problem, schedule_of(problem, planned), store, scenarios) if store and scenarios else None
        )

    def revise(self, forecaster: IntradayForecaster, step: int, soc: float | None, grid_kw: Floats) -> Revised:
        """From `step` on. `soc` is as at its start, and `grid_kw` the import before it, NaN where that is not known."""
        first, steps = self.ahead.first_step + step, min(DAY // self._site.step, self.problem.steps - step)
        count = max(self._settings.rule_scenarios // 3, 1)
        forecast, rule = forecaster.update(slice(first, first + steps), count), None
        charges = [charge.after(grid_kw).part(slice(step, None)) for charge in self.problem.demand_charges]
        if self._rule and soc is not None:
            scenarios = rule_scenarios(forecast.median_kw, forecast.paths_kw, self._settings)
            rule = self._rule.revised(step, soc, charges, scenarios)
        return Revised(forecast, rule, self._what_has_changed(forecast, step, soc, grid_kw))

    def _what_has_changed(self, forecast: Update, step: int, soc: float | None, grid_kw: Floats) -> str | None:
        problem, planned, day_end = self.problem, self.planned, self.ahead.published_steps
        windows = [job.window for job in problem.jobs] + [shed.window for shed in problem.sheds]
        is_open = any(window.stop > step and window.start < day_end for window in windows)
        if not (is_open or problem.units) or step < LEAST_PAUSE // self._site.step:
            return None
        coming = slice(step, step + JUDGED_SPAN // self._site.step)
        change_kw = sum(
            (1 if series == "load" else -1) * (kw[: coming.stop - step] - column(planned, f"{series}_kw")[coming])
            for series, kw in forecast.median_kw.items()
        )
        if np.abs(change_kw).mean() > LOAD_CHANGE * problem.power_scale_kw:
            return "the forecast has changed"
        for name in ("import_price", "export_price"):
            if (
                np.abs(getattr(problem, name) - column(planned, name))[step:].mean()
                > PRICE_CHANGE * problem.price_scale
            ):
                return "the prices have changed"
        for charge in problem.demand_charges:
            if charge.after(grid_kw).so_far_kw > (1 + PEAK_CHANGE) * charge.after(column(planned, "grid_kw")).so_far_kw:
                return "a higher peak has been set"
        if problem.units and soc is not None and abs(soc - column(planned, "soc")[step - 1]) > SOC_CHANGE:
            return "the battery is far from its planned SOC"
        return None
