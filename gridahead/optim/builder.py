"""A site and its inputs in, a problem out."""

import math
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd

from gridahead.common.errors import InputError
from gridahead.optim.assets.wear import DepthWear, RainflowWear, ThroughputWear, Wear
from gridahead.optim.assets.windows import FlexibleWork
from gridahead.optim.initial_state import GeneratorState, InitialState
from gridahead.optim.problem import Bools, DemandCharge, Floats, Problem, Store, Unit
from gridahead.site.clock import moment_instant
from gridahead.site.equipment import Battery, Generator
from gridahead.site.periods import Prices, prices_at
from gridahead.site.settings import Site
from gridahead.site.values import HOUR, MINUTE


def build_problem(site: Site, inputs: pd.DataFrame, initial: InitialState | None = None) -> Problem:
    """`inputs` has the columns of inputs.csv at even steps. With an `initial`, months are billed apart."""
    times = pd.DatetimeIndex(inputs.index).tz_convert(site.timezone)
    step: timedelta = times[1] - times[0] if len(times) > 1 else site.step
    grid_up = _grid_up(site, times, step)
    work = FlexibleWork(site, times, step, initial)
    warnings = list(work.warnings)

    def given(column: str) -> Floats:
        return inputs[column].to_numpy(float, copy=True) if column in inputs else np.zeros(len(times))

    def prices(column: str, periods: Prices | None) -> Floats:
        return given(column) if column in inputs or periods is None else step_prices(site, periods, times, step)

    if "import_price" not in inputs and site.tariff.import_prices is None and grid_up.any():
        warnings.append("Neither tariff.import nor import prices are given, so imported energy is counted as free.")
    generator_states = initial.generators if initial else {}
    problem = Problem(
        times=times,
        step_hours=step / HOUR,
        load_kw=np.maximum(given("load_kw"), 0),
        solar_kw=given("solar_kw") + np.maximum(-given("load_kw"), 0),  # a net load hides generation
        wind_kw=given("wind_kw"),
        import_price=prices("import_price", site.tariff.import_prices),
        export_price=prices("export_price", site.tariff.export_prices),
        grid_up=grid_up,
        max_import_kw=np.where(grid_up, np.inf if site.grid.max_import_kw is None else site.grid.max_import_kw, 0.0),
        max_export_kw=np.where(grid_up, np.inf if site.grid.max_export_kw is None else site.grid.max_export_kw, 0.0),
        unserved_price=0.0,
        battery=_storage(site.battery, initial.soc if initial else None) if site.battery else None,
        load_power_kw=tuple((load.name, load.power_kw) for load in site.flexible_loads),
        jobs=tuple(work.jobs),
        sheds=tuple(work.sheds),
        units=tuple(_unit(site, unit, generator_states.get(unit.name), times, step) for unit in site.generators),
        peaks=_peaks(site, times, step, initial),
    )
    dearest_kwh, peak_kwh = _dearest_kwh(problem), max((p.price_per_kw for p in problem.peaks), default=0) * HOUR / step
    if site.unserved_price is not None and site.unserved_price < dearest_kwh + peak_kwh:
        warnings.append(
            f"unserved_price ({site.unserved_price:g}) is under what dropping a kWh can save "
            f"({dearest_kwh + peak_kwh:g}), so load may be dropped to save money. Raise it, or leave it out."
        )
    unserved_price = site.unserved_price or 100 * (dearest_kwh or 1.0) + 4 * peak_kwh
    return _release_stranded_units(replace(problem, unserved_price=unserved_price, warnings=tuple(warnings)))


def _release_stranded_units(problem: Problem) -> Problem:
    """A generator held on by `min_up` may stop once its minimum has nowhere to go, so that a schedule exists."""
    room_kw, units, warnings = problem.load_kw + problem.max_export_kw, [], list(problem.warnings)
    for unit in problem.units:
        if unit.initially_on and (stranded := np.flatnonzero(room_kw[: unit.held_steps] < unit.min_kw)).size:
            unit = replace(unit, held_steps=int(stranded[0]))
            warnings.append(
                f'"{unit.name}" may stop at {problem.times[unit.held_steps]:%H:%M}, before its min_up is over, '
                "because the load is then under its min_kw."
            )
        room_kw[: unit.held_steps] -= unit.min_kw * unit.initially_on
        units.append(unit)
    return replace(problem, units=tuple(units), warnings=tuple(warnings))


def step_prices(site: Site, periods: Prices, times: pd.DatetimeIndex, step: timedelta) -> Floats:
    """The mean price over each step."""
    minutes = step // MINUTE
    instants = times.repeat(minutes) + np.tile(np.arange(minutes), len(times)).astype("timedelta64[m]")
    by_minute = prices_at(periods, instants, site.timezone, site.country).reshape(len(times), minutes)
    if (uncovered := np.isnan(by_minute.ravel())).any():
        when = instants[uncovered][0].tz_convert(site.timezone)
        raise InputError(f"site.yaml: no price period covers {when:%Y-%m-%d %H:%M}. Add one that does.")
    return np.asarray(by_minute[:, 0] + (by_minute - by_minute[:, :1]).mean(axis=1))  # exact for a constant price


def _dearest_kwh(problem: Problem) -> float:
    prices = [np.abs(problem.import_price), np.abs(problem.export_price)]
    for unit in problem.units:
        prices += [unit.cost_per_hour(power_kw, True) / power_kw for power_kw in (unit.min_kw, unit.max_kw) if power_kw]
    return float(np.max(prices))


def _grid_up(site: Site, times: pd.DatetimeIndex, step: timedelta) -> Bools:
    up = np.full(len(times), site.grid.connected)
    for outage in site.grid.outages:
        begins = moment_instant(outage.begins, site.timezone)
        up &= ~((times < moment_instant(outage.ends, site.timezone, latest=True)) & (times + step > begins))
    return up


def _storage(battery: Battery, soc: float | None) -> Store:
    return Store(
        capacity_kwh=battery.capacity_kwh,
        max_charge_kw=battery.max_charge_kw,
        max_discharge_kw=battery.max_discharge_kw,
        charge_efficiency=battery.charge_efficiency,
        discharge_efficiency=battery.discharge_efficiency,
        soc_min=battery.soc_min,
        soc_max=battery.soc_max,
        soc_initial=battery.soc_initial if soc is None else soc,
        soc_final=battery.required_final_soc,
        wear=_wear(battery),
    )


def _wear(battery: Battery) -> Wear:
    wear = battery.wear
    if wear is None:
        return ThroughputWear()
    if wear.model == "throughput" or not wear.replacement_cost:
        return ThroughputWear((wear.price_per_kwh or 0.0) * battery.capacity_kwh)
    if wear.model == "depth":
        return DepthWear(wear.replacement_cost, *wear.logarithmic_fit(), min(p.depth for p in wear.cycle_life))
    slope, log_cycles_at_full_depth = wear.power_fit()
    return RainflowWear(wear.replacement_cost / math.exp(log_cycles_at_full_depth), -slope)


def _unit(site: Site, unit: Generator, state: GeneratorState | None, times: pd.DatetimeIndex, step: timedelta) -> Unit:
    state = state or GeneratorState(unit.initially_on, None)
    held = timedelta(0) if state.since is None else (unit.min_up if state.on else unit.min_down) - state.since
    return Unit(
        name=unit.name,
        min_kw=unit.min_kw,
        max_kw=unit.max_kw,
        price_per_kw2h=step_prices(site, unit.price_per_kw2h, times, step),
        price_per_kwh=step_prices(site, unit.price_per_kwh, times, step),
        price_per_hour=step_prices(site, unit.price_per_hour, times, step),
        start_cost=unit.start_cost,
        stop_cost=unit.stop_cost,
        min_up_steps=math.ceil(unit.min_up / step),
        min_down_steps=math.ceil(unit.min_down / step),
        initially_on=state.on,
        held_steps=min(max(math.ceil(held / step), 0), len(times)),
    )


def _peaks(
    site: Site, times: pd.DatetimeIndex, step: timedelta, initial: InitialState | None
) -> tuple[DemandCharge, ...]:
    charge = site.tariff.demand_charge
    if charge is None:
        return ()
    interval = max(charge.interval or step, step)
    begins_interval = (times.minute % (interval // MINUTE) == 0) | (interval == step)
    numbers = np.where(charge.covers(times, site.timezone, site.country), np.cumsum(begins_interval), -1)
    so_far_kw = charge.peak_so_far_kw if initial is None or initial.peak_so_far_kw is None else initial.peak_so_far_kw
    months = np.asarray(times.year * 12 + times.month) if initial else np.zeros(len(times), int)
    return tuple(
        DemandCharge(
            charge.effective_price_per_kw,
            so_far_kw if month == months[0] else 0.0,
            np.where(months == month, numbers, -1),
        )
        for month in np.unique(months)
    )
