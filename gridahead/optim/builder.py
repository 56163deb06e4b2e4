"""A site and its inputs in, a problem out."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import timedelta

import numpy as np
import pandas as pd

from gridahead.common.arrays import Bools, Floats
from gridahead.optim.assets.battery import battery_store
from gridahead.optim.assets.event import events_in
from gridahead.optim.assets.generator import GeneratorState, Unit, released
from gridahead.optim.assets.heat_store import heat_store
from gridahead.optim.assets.store import Store
from gridahead.optim.assets.vehicle import Plug, vehicle_store
from gridahead.optim.assets.windows import LoadProgress, load_in_horizon
from gridahead.optim.left_out import left_out_warnings
from gridahead.optim.problem import Problem
from gridahead.optim.reserves import released_in_outages
from gridahead.site.clock import moment_instant
from gridahead.site.settings import Site
from gridahead.site.values import HOUR
from gridahead.tariffs.energy import values_by_part
from gridahead.tariffs.marginal import grid_prices
from gridahead.tariffs.market import charged_prices
from gridahead.tariffs.usage import Usage


@dataclass(frozen=True)
class InitialState:
    """How things stand when a horizon opens in the middle of a site's life.

    A level or a generator that is not given is as in site.yaml. A load with no progress owes its share of the work.
    """

    levels: Mapping[str, float] = field(default_factory=dict)
    usage: Usage = field(default_factory=Usage)
    loads: Mapping[str, LoadProgress | None] = field(default_factory=dict)
    generators: Mapping[str, GeneratorState | None] = field(default_factory=dict)
    plugs: Mapping[str, Plug] = field(default_factory=dict)


def build_problem(site: Site, inputs: pd.DataFrame, initial: InitialState | None = None) -> Problem:
    """`inputs` has the columns of inputs.csv at even steps.

    With an `initial` state, billing periods are billed apart, and the prices are as charged, or NaN for the tariff's.
    Without one, they are the market's wherever the tariff has a formula.
    """
    times = pd.DatetimeIndex(inputs.index).tz_convert(site.timezone)
    step: timedelta = times[1] - times[0] if len(times) > 1 else site.step
    grid_up = _grid_up(site, times, step)
    state, progress = initial or InitialState(), initial.loads if initial else None
    loads = [load_in_horizon(site, load, times, step, progress) for load in site.flexible_loads]
    warnings = [warning for _, cut_short in loads for warning in cut_short]
    if initial is None:
        warnings += left_out_warnings(site, times, step)

    powers_kw = inputs_kw(inputs)
    flexible_kw = sum(load.power_kw * load.baseline_on(len(times)) for load, _ in loads)
    stores = site_stores(site, inputs, step, initial)
    stores_kw = sum(store.mean_use_kw(step / HOUR) for store in stores)
    net_kw = powers_kw["load_kw"] + flexible_kw + stores_kw - powers_kw["solar_kw"] - powers_kw["wind_kw"]
    priced = inputs if initial else charged_prices(site, inputs, step)
    grid = grid_prices(site, priced, net_kw * grid_up, step, initial.usage if initial else None)
    warnings += [*grid.warnings, *site.tariff.warnings(times[0].date(), times[-1].date(), site.currency)]
    if "import_price" not in inputs and site.tariff.on(times[0].date()).import_prices is None and grid_up.any():
        warnings.append("Neither tariff.import nor import prices are given, so imported energy is counted as free.")
    problem = Problem(
        times=times,
        step_hours=step / HOUR,
        load_kw=powers_kw["load_kw"],
        solar_kw=powers_kw["solar_kw"],
        wind_kw=powers_kw["wind_kw"],
        import_price=grid.import_price,
        export_price=grid.export_price,
        grid_up=grid_up,
        max_import_kw=np.where(grid_up, _limit_kw(site, "max_import_kw", inputs, step), 0.0),
        max_export_kw=np.where(grid_up, _limit_kw(site, "max_export_kw", inputs, step), 0.0),
        unserved_price=0.0,
        stores=stores,
        events=tuple(events_in(site, times, step, state.usage.grid_kw)),
        loads=tuple(load for load, _ in loads),
        units=tuple(Unit.of(site, unit, state.generators.get(unit.name), times, step) for unit in site.generators),
        demand_charges=grid.demand_charges,
        billing=grid.billing,
        billing_day=site.tariff.billing_day,
    )
    dearest_kwh = _dearest_kwh(problem)
    per_kw = sum((each.price_per_kw * (each.interval >= 0) for each in grid.demand_charges), np.zeros(len(times)))
    peak_kwh = float(per_kw.max()) * (HOUR / step)
    if site.unserved_price is not None and site.unserved_price < dearest_kwh + peak_kwh:
        warnings.append(
            f"unserved_price ({site.unserved_price:g}) is under what dropping a kWh can save "
            f"({dearest_kwh + peak_kwh:g}), so load may be dropped to save money. Raise it, or leave it out."
        )
    unserved_price = site.unserved_price or 100 * (dearest_kwh or 1.0) + 4 * peak_kwh
    units = released(problem.units, problem.load_kw + problem.max_export_kw)
    warnings += [
        f'"{unit.name}" may stop at {times[unit.held_steps]:%H:%M}, before its min_up is over, '
        "because the load is then under its min_kw."
        for unit, held in zip(units, problem.units, strict=True)
        if unit is not held
    ]
    return released_in_outages(replace(problem, unserved_price=unserved_price, units=units, warnings=tuple(warnings)))


def site_stores(site: Site, inputs: pd.DataFrame, step: timedelta, initial: InitialState | None) -> tuple[Store, ...]:
    """The batteries first. Without an `initial` state, a visit that is already open does not count."""
    times, state = pd.DatetimeIndex(inputs.index), initial or InitialState()
    levels, plugs, counts = state.levels, state.plugs, initial is not None
    return (
        *(battery_store(site, each, times, step, levels.get(each.key)) for each in site.every_battery),
        *(
            vehicle_store(site, each, times, step, levels.get(each.key), plugs.get(each.key), with_open_visit=counts)
            for each in site.vehicles
        ),
        *(heat_store(site, each, inputs, step, levels.get(each.key)) for each in site.heat_stores),
    )


def _limit_kw(site: Site, key: str, inputs: pd.DataFrame, step: timedelta) -> Floats:
    """The inputs' own column where it has a value, or else the lowest that site.yaml allows during each step."""
    periods, limit_kw = getattr(site.grid, key), np.full(len(inputs), np.inf)
    if periods:
        limit_kw = values_by_part(site, periods, "kw", pd.DatetimeIndex(inputs.index), step).min(axis=1)
    given_kw = inputs[key].to_numpy(float) if key in inputs else limit_kw
    return np.where(np.isnan(given_kw), limit_kw, given_kw)


def inputs_kw(inputs: pd.DataFrame) -> dict[str, Floats]:
    """The load, solar and wind of a problem. A net load hides generation, which counts as solar."""
    load_kw, solar_kw, wind_kw = (
        inputs[name].to_numpy(float, copy=True) if name in inputs else np.zeros(len(inputs))
        for name in ("load_kw", "solar_kw", "wind_kw")
    )
    return {"load_kw": np.maximum(load_kw, 0), "solar_kw": solar_kw + np.maximum(-load_kw, 0), "wind_kw": wind_kw}


def _dearest_kwh(problem: Problem) -> float:
    prices = [np.abs(problem.import_price) + problem.reward_price, np.abs(problem.export_price)]
    for unit in problem.units:
        prices += [unit.cost_per_hour(power_kw, True) / power_kw for power_kw in (unit.min_kw, unit.max_kw) if power_kw]
    return float(np.max(prices))


def _grid_up(site: Site, times: pd.DatetimeIndex, step: timedelta) -> Bools:
    up = np.full(len(times), site.grid.connected)
    for outage in site.grid.outages:
        begins = moment_instant(outage.begins, site.timezone)
        up &= ~((times < moment_instant(outage.ends, site.timezone, latest=True)) & (times + step > begins))
    return up
