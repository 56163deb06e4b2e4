"""Revising a plan within its day. Touches no files, so that a backtest and `serve` run this very code."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridahead.accounting.simulator import column, schedule_of
from gridahead.common.arrays import Floats
from gridahead.models.intraday import IntradayForecaster, Update
from gridahead.optim.assets.battery import mean_by_capacity
from gridahead.optim.builder import InitialState
from gridahead.optim.control.fitting import FittedRule
from gridahead.optim.scenarios import PlanningSettings, rule_scenarios
from gridahead.plans.carried_state import CarriedState
from gridahead.plans.day_ahead import DayForecast, day_problem
from gridahead.site.settings import Site
from gridahead.site.values import DAY, HOUR

# When the loads and generators are worth another search: each change is against what the plan expected.
LEAST_PAUSE, JUDGED_SPAN = 2 * HOUR, 6 * HOUR
LOAD_CHANGE, PRICE_CHANGE, PEAK_CHANGE, SOC_CHANGE, LEVEL_CHANGE = 0.25, 0.05, 0.05, 0.25, 0.1


@dataclass(frozen=True, eq=False)
class Revised:
    forecast: Update
    rule: Floats | None
    """The coming 24 hours × the rule's columns. None without a battery."""
    why_search_again: str | None


def revised_forecast(site: Site, forecaster: IntradayForecaster, left: slice, settings: PlanningSettings) -> Update:
    """The first 24 hours of the steps that are `left` of the horizon, in fewer scenarios than the night had."""
    steps = slice(left.start, min(left.start + DAY // site.step, left.stop))
    return forecaster.update(steps, max(settings.rule_scenarios // 3, 1))


class Reviser:
    """Steps are counted from the first of `ahead`, at which the state was `carried`."""

    def __init__(
        self, site: Site, ahead: DayForecast, carried: CarriedState, planned: pd.DataFrame, settings: PlanningSettings
    ) -> None:
        """`planned` has the columns of schedule.csv for the whole horizon. `ahead` may be newer than that plan."""
        self.ahead, self._site, self._settings, self.planned = ahead, site, settings, planned
        self.problem = problem = day_problem(site, ahead, carried, settings)
        store, scenarios = problem.battery, problem.scenarios
        self._rule = (
            FittedRule(problem, schedule_of(problem, planned), store, scenarios) if store and scenarios else None
        )

    def revise(self, forecaster: IntradayForecaster, step: int, now: InitialState, grid_kw: Floats) -> Revised:
        """From `step` on, with the levels and plugs of `now`. `grid_kw` is the import before it, NaN where unknown."""
        batteries = self.problem.batteries
        soc = float(mean_by_capacity(batteries, [now.levels[each.name] for each in batteries])) if batteries else None
        left = slice(self.ahead.first_step + step, self.ahead.first_step + self.problem.steps)
        forecast, rule = revised_forecast(self._site, forecaster, left, self._settings), None
        charges = [charge.after(grid_kw).part(slice(step, None)) for charge in self.problem.demand_charges]
        if self._rule and soc is not None:
            scenarios = rule_scenarios(forecast.median_kw, forecast.paths_kw, self._settings)
            rule = self._rule.revised(step, soc, charges, scenarios)
        why = self._store_has_changed(step, now) or self._what_has_changed(forecast, step, soc, grid_kw)
        return Revised(forecast, rule, why)

    def _store_has_changed(self, step: int, now: InitialState) -> str | None:
        """A vehicle that has come or gone, or that needs more than was thought, cannot wait for the pause."""
        for store in self.problem.stores if step else ():
            plug, was_there = now.plugs.get(store.name), store.duty.present[step - 1 : step + 1]
            if plug and plug.at > self.ahead.issued_at and plug.is_in not in was_there:
                return f"{store.label} is {'plugged in' if plug.is_in else 'not plugged in'}"
            can_wait = store.is_battery or (store.duty.draw_kw.any() and step < LEAST_PAUSE // self._site.step)
            if can_wait or not store.stays_after(step - 1):
                continue
            if abs(now.levels[store.name] - column(self.planned, store.level_column)[step - 1]) > LEVEL_CHANGE:
                return f"{store.label} is far from its planned level"
        return None

    def _what_has_changed(self, forecast: Update, step: int, soc: float | None, grid_kw: Floats) -> str | None:
        problem, planned, day_end = self.problem, self.planned, self.ahead.published_steps
        windows = [job.window for job in problem.jobs] + [shed.window for shed in problem.sheds]
        is_open = any(window.stop > step and window.start < day_end for window in windows)
        is_open |= any(each.duty.present[step:day_end].any() for each in problem.stores if not each.is_battery)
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
