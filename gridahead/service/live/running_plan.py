"""A day's plan, ready to turn readings into a setpoint. It runs the controller that a backtest runs."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from gridahead.accounting.actuals import problem_of_days
from gridahead.accounting.simulator import Instructions, column
from gridahead.accounting.storing_loads import is_in_meter, present_as_planned
from gridahead.optim.assets.battery import mean_by_capacity
from gridahead.optim.assets.store import Store
from gridahead.optim.builder import InitialState
from gridahead.optim.control.controller import Controller
from gridahead.optim.control.rule import generated_kw, thresholds_of
from gridahead.optim.control.thresholds import Thresholds, keeping, present_cap_kw
from gridahead.optim.operation import INPUT_COLUMNS
from gridahead.optim.problem import Problem
from gridahead.optim.schedule import Schedule
from gridahead.plans.overrides import Kind, Override, kept_soc
from gridahead.service.live.setpoint import Mode, Setpoint, mode_of
from gridahead.site.live_series import level_keys, power_names
from gridahead.site.settings import Site
from gridahead.site.stores import BATTERIES, HeatStore, NamedBattery, Vehicle

VALID_FOR = timedelta(seconds=30)
HANDOVER = timedelta(seconds=2)  # past a step's end, since setpoints are at least a second apart
ORDERED: dict[Kind, str] = {
    "hold": "The battery rests",
    "charge": "The battery charges to {} as the import cap allows",
    "reserve": "The battery keeps {}",
}


class RunningPlan:
    def __init__(self, site: Site, schedule: pd.DataFrame) -> None:
        """`schedule` is on UTC steps. The limits are those that `site` has now, whatever the plan was made with."""
        self.schedule, self._site = schedule, site
        inputs = schedule[INPUT_COLUMNS].join(schedule.filter(regex="^(draw|cop)_")).assign(temperature=0.0)
        problem = problem_of_days(site, inputs, InitialState())
        stores = {each.name: each for each in problem.stores}
        stores |= {each.key: present_as_planned(each, stores[each.key], schedule) for each in site.vehicles}
        self._problem = replace(problem, stores=tuple(stores.values()), billing=None)
        self._caps_kw = problem.caps_kw(column(schedule, "grid_kw"))
        self._first_s, self._step_s = schedule.index[0].timestamp(), site.step.total_seconds()
        self._steps: dict[int, tuple[Problem, Instructions, float]] = {}
        self._level_keys, self._power_names = level_keys(site), power_names(site)
        self.highest_kw = float(np.abs(schedule[["load_kw", "solar_kw", "wind_kw", "grid_kw"]].to_numpy()).max())
        self.lowest_load_kw = max(float(schedule["load_kw"].min()), 0.0)
        self.highest_renewable_kw = float(problem.renewable_kw.max())

    def step_at(self, now: datetime) -> int | None:
        step = math.floor((now.timestamp() - self._first_s) / self._step_s)
        return step if 0 <= step < len(self.schedule) else None

    def setpoint(
        self, now: datetime, readings: Mapping[str, float], overrides: dict[Kind, Override], last: Setpoint | None
    ) -> Setpoint:
        """`readings` has those that can be believed, and all that the rule needs. The plan covers `now`."""
        step = self.step_at(now) or 0
        left = timedelta(seconds=self._first_s + (step + 1) * self._step_s - now.timestamp())
        hours = max(left, VALID_FOR).total_seconds() / 3600
        planned, told, generators_kw = self._of_step(step)
        problem = self._as_read(planned, told, generators_kw, readings, last, hours)
        net_kw = problem.demand_kw(told.switching.loads_on) - problem.renewable_kw - generators_kw
        battery, has_grid = problem.battery, bool(problem.grid_up[0])
        in_force = overrides if has_grid else {}  # with no grid, serving the load comes before any order
        (rule,) = thresholds_of(told.orders.rule)
        rule = (
            _as_ordered(rule, problem, battery, float(told.orders.supply_kw[0]), kept_soc(in_force))
            if battery
            else rule
        )
        rules = told.orders.rule if np.isnan(told.orders.rule).all() else np.array([rule])
        orders = replace(told.orders, rule=rules, net_kw=net_kw, wished_kw=np.zeros(1) if "hold" in in_force else None)
        ran = replace(told, orders=orders).carried_out(Controller(problem, np.array([hours])))

        battery_kw = float(ran.battery_kw[0])
        all_net_kw = float((net_kw + ran.stores_kw)[0]) - battery_kw
        import_cap_kw, export_cap_kw = float(problem.max_import_kw[0]), float(problem.max_export_kw[0])
        mode: Mode = "hold"
        target_soc, why = None, "The site has no battery, and its other equipment follows the plan."
        if battery:
            cap_kw = present_cap_kw(rule, battery.soc_initial, all_net_kw)
            import_cap_kw, export_cap_kw = min(import_cap_kw, cap_kw), min(export_cap_kw, rule.export_cap_kw)
            mode, target_soc, why = mode_of(rule, battery, battery_kw, all_net_kw, import_cap_kw)
            if "hold" in in_force and not battery_kw:
                mode, target_soc = "hold", battery.soc_initial
            why = self._ordered(in_force, battery.soc_initial) or why
        ends = [now + VALID_FOR, now + left + HANDOVER, *(each.until + HANDOVER for each in overrides.values())]
        return Setpoint(
            time=now,
            valid_until=min(ends).astimezone(now.tzinfo),
            mode=mode,
            why=why,
            battery_kw=_rounded(battery_kw),
            target_soc=_rounded(target_soc),
            import_cap_kw=_rounded(import_cap_kw),
            export_cap_kw=_rounded(export_cap_kw),
            **self._powers_kw(problem, ran),
        )

    def _of_step(self, step: int) -> tuple[Problem, Instructions, float]:
        if step not in self._steps:
            problem, row = self._problem.part(slice(step, step + 1)), self.schedule.iloc[step : step + 1]
            told = replace(Instructions.of(problem, row), caps_kw=self._caps_kw[step : step + 1])
            self._steps = {step: (problem, told, float(generated_kw(row)[0]))}
        return self._steps[step]

    def _as_read(
        self,
        planned: Problem,
        told: Instructions,
        generators_kw: float,
        readings: Mapping[str, float],
        last: Setpoint | None,
        hours: float,
    ) -> Problem:
        site, by_grid = self._site, "load" not in readings
        solar_kw, wind_kw = (max(readings.get(name, 0.0), 0.0) for name in ("solar", "wind"))
        load_kw = (
            readings["grid"] - readings.get("battery", 0.0) + solar_kw + wind_kw + generators_kw
            if by_grid
            else readings["load"]
        )
        for load in site.flexible_loads:
            load_kw -= load.power_kw * bool((by_grid or load.in_meter) and told.switching.loads_on[load.name][0])
        for kind, stores in (("vehicles_kw", site.vehicles), ("heat_stores_kw", site.heat_stores)):
            for store in (each for each in stores if by_grid or is_in_meter(site, each)):
                last_kw = getattr(last, kind, {}).get(store.name) or 0.0
                load_kw -= readings.get(self._power_names[store.key], last_kw)
        levels = {key: min(max(readings[name], 0.0), 1.0) for name, key in self._level_keys.items() if name in readings}
        unplugged = {each.key for each in site.vehicles if levels.get(each.plug_key) == 0}
        return replace(
            planned,
            load_kw=np.array([max(load_kw, 0.0)]),
            solar_kw=np.array([solar_kw + max(-load_kw, 0.0)]),
            wind_kw=np.array([wind_kw]),
            stores=tuple(_at_level(each, told, levels, each.name in unplugged, hours) for each in planned.stores),
        )

    def _powers_kw(self, problem: Problem, ran: Schedule) -> dict[str, dict[str, float | None]]:
        site = self._site

        def of_stores(stores: Sequence[NamedBattery | Vehicle | HeatStore]) -> dict[str, float | None]:
            return {each.name: _rounded(ran.store_kw[each.key][0]) for each in stores}

        return {
            "loads_kw": {each.name: each.power_kw * bool(ran.loads_on[each.name][0]) for each in problem.loads},
            "generators_kw": {name: _rounded(kw[0]) for name, kw in ran.generator_kw.items()},
            "batteries_kw": of_stores(site.batteries),
            "vehicles_kw": of_stores(site.vehicles),
            "heat_stores_kw": of_stores(site.heat_stores),
        }

    def _ordered(self, overrides: dict[Kind, Override], soc: float) -> str | None:
        for kind, words in ORDERED.items():
            if (order := overrides.get(kind)) and soc <= (order.soc or 1.0):
                until = pd.Timestamp(order.until).tz_convert(self._site.timezone)
                return f"{words.format(f'{order.soc or 0:.0%}')}, as was ordered until {until:%a %H:%M}."
        return None


def _as_ordered(rule: Thresholds, problem: Problem, battery: Store, supply_kw: float, ordered_soc: float) -> Thresholds:
    """Within the limits and the reserve that hold now, which the plan may not have known, and with an order's SOC."""
    if supply_kw < rule.import_cap_kw and not problem.grid_up[0]:
        rule = rule._replace(reserve_soc=battery.soc_min)
    caps = ("import_cap_kw", "lowest_cap_kw", "highest_cap_kw")
    rule = rule._replace(**{name: min(getattr(rule, name), supply_kw) for name in caps})
    reserve_soc = float(mean_by_capacity(problem.batteries, [each.duty.reserve_soc[0] for each in problem.batteries]))
    soc = min(max(ordered_soc, reserve_soc * bool(problem.grid_up[0])), battery.soc_max)
    return keeping(rule, soc) if soc > battery.soc_min else rule


def _at_level(store: Store, told: Instructions, levels: Mapping[str, float], is_unplugged: bool, hours: float) -> Store:
    """One that has no reading is taken to be just where its planned power leads to its planned level."""
    orders, duty = told.orders.stores[store.name], store.duty
    level = levels.get(store.name, levels.get(BATTERIES) if store.is_battery else None)
    if level is None:
        rise = float((store.stored_kw(orders.planned_kw) - duty.draw_kw)[0]) * hours / store.capacity_kwh
        level = (float(np.nan_to_num(orders.planned_soc[0], nan=1.0)) - rise) / store.kept_share(hours)
    present = duty.present & (not is_unplugged)
    return replace(store, soc_initial=level, duty=replace(duty, present=present, arrival_soc=np.full(1, np.nan)))


def _rounded(value: float | None) -> float | None:
    """Towards zero, so that it passes no limit."""
    return None if value is None or math.isinf(value) else math.trunc(round(float(value) * 1e6, 3)) / 1e6 + 0.0
