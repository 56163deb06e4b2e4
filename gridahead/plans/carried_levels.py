"""The stores' levels at a step: from live readings moved on by the running plan, or else as that plan leaves them.

`ran` holds the plans in force before that step, on UTC steps.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd

from gridahead.accounting.simulator import column, store_orders
from gridahead.accounting.storing_loads import stores_on
from gridahead.common.formats import listing
from gridahead.data.soc import LiveReadings
from gridahead.optim.assets.vehicle import Plug, is_of_the_visit
from gridahead.optim.control.controller import Controller, Orders
from gridahead.optim.control.rule import rule_values
from gridahead.optim.problem import Problem
from gridahead.site.clock import local_day
from gridahead.site.settings import Site
from gridahead.site.stores import StoreSettings
from gridahead.site.values import HOUR

ABOUT_TO_ARRIVE = 2 * HOUR  # an SOC that is read earlier than this before a visit will still fall


def plugs_of(site: Site, readings: LiveReadings, ran: pd.DataFrame) -> dict[str, Plug]:
    """With no reading, a vehicle that the last plan had plugged in still is."""
    plugs = {}
    for vehicle in site.vehicles:
        if reading := readings.get(vehicle.plug_key):
            plugs[vehicle.key] = Plug(reading.value > 0, reading.at)
        elif len(ran) and not np.isnan(column(ran, vehicle.level_column)[-1]):
            plugs[vehicle.key] = Plug(True, ran.index[-1])
    return plugs


def planned_levels(site: Site, start: pd.Timestamp, ran: pd.DataFrame) -> dict[str, float]:
    if not len(ran):
        return {}
    levels = {each.key: float(column(ran, each.level_column)[-1]) for each in site.stores}
    for vehicle in site.vehicles:
        if not is_of_the_visit(site, vehicle, ran.index[-1], start):
            del levels[vehicle.key]
    return {key: level for key, level in levels.items() if not np.isnan(level)}


def read_levels(
    site: Site, start: pd.Timestamp, readings: LiveReadings, plugs: Mapping[str, Plug], ran: pd.DataFrame
) -> dict[str, float]:
    """Of the stores that have a reading which still tells."""
    telling = {each.key: readings[each.key] for each in site.stores if each.key in readings}
    for vehicle in (each for each in site.vehicles if each.key in telling):
        plug = plugs.get(vehicle.key)
        is_plugged_in = plug is not None and plug.is_in and plug.at - telling[vehicle.key].at <= ABOUT_TO_ARRIVE
        if not is_of_the_visit(
            site, vehicle, telling[vehicle.key].at, start, early_by=None if is_plugged_in else ABOUT_TO_ARRIVE
        ):
            del telling[vehicle.key]
    levels = {key: reading.value for key, reading in telling.items()}
    left = ran[ran.index > min((each.at for each in telling.values()), default=start) - site.step]
    if len(left):
        left = left.reindex(pd.date_range(left.index[0], left.index[-1], freq=site.step))
        whole = _as_planned(site, left)
        for together in (site.every_battery, *((each,) for each in site.storing_loads)):
            levels |= _projected(whole, together, telling, left)
    return levels


def assumed_warnings(site: Site, assumed: Mapping[str, float], ran: pd.DataFrame) -> list[str]:
    """`assumed` are the levels that no reading bears out."""
    if not assumed:
        return []
    warnings, day = [], local_day(site, ran.index[-1])
    if site.every_battery and all(each.key in assumed for each in site.every_battery):
        warnings.append(
            f"The battery's SOC is taken to be {ran['soc'].iloc[-1]:z.0%}, where the plan for {day} leaves it. "
            "Give --soc, or data.soc in site.yaml, to plan from a real reading."
        )
    named = (*(() if warnings else site.batteries), *site.storing_loads)
    if names := [each.name for each in named if each.key in assumed]:
        warnings.append(f"There is no reading of {_named(names)}, so the level is taken from the plan for {day}.")
    return warnings


def visit_warnings(
    site: Site, start: pd.Timestamp, levels: Mapping[str, float], plugs: Mapping[str, Plug]
) -> list[str]:
    """Of the vehicles that should be there, those that are not, and those of which nothing is known."""
    absent, unknown = [], []
    for vehicle in site.vehicles:
        plug = plugs.get(vehicle.key)
        if plug and not plug.is_in and is_of_the_visit(site, vehicle, plug.at, start, early_by=timedelta(0)):
            absent.append(vehicle.name)
        elif vehicle.key not in levels and is_of_the_visit(
            site, vehicle, start - site.step, start, early_by=timedelta(0)
        ):
            unknown.append(vehicle.name)
    warnings = [f'"{name}" is not plugged in, so its visit is left out. Plan again once it is.' for name in absent]
    if unknown:
        warnings.append(
            f"There is neither a reading nor an earlier plan of {_named(unknown)}, so the charge that is due by now is "
            "taken to be done. If it is not, give a reading of the SOC and plan again."
        )
    return warnings


def _named(names: Sequence[str]) -> str:
    quoted = [f'"{name}"' for name in names]
    return listing(quoted if len(quoted) <= 4 else [*quoted[:3], f"{len(quoted) - 3} more"])


def _as_planned(site: Site, plan: pd.DataFrame) -> Problem:
    """The stores and the sun, on the plan's own forecast and with no limit on the grid."""
    duties = plan.filter(regex="^(draw|cop)_").ffill().assign(temperature=0.0)  # the plan's own COP and draw hold
    solar_kw, wind_kw = (np.nan_to_num(column(plan, name)) for name in ("solar_kw", "wind_kw"))
    no_limit_kw = np.full(len(plan), np.inf)
    return replace(
        Problem.idle(),
        times=pd.DatetimeIndex(plan.index),
        step_hours=site.step / HOUR,
        solar_kw=solar_kw,
        wind_kw=wind_kw,
        grid_up=np.ones(len(plan), bool),
        max_export_kw=no_limit_kw,
        stores=tuple(stores_on(site, duties).values()),
    )


def _projected(
    whole: Problem, together: Sequence[StoreSettings], readings: LiveReadings, plan: pd.DataFrame
) -> dict[str, float]:
    """Follow the plan on its own forecast, from the newest of these stores' readings."""
    keys = [each.key for each in together]
    if (at := max((readings[key].at for key in keys if key in readings), default=None)) is None:
        return {}
    hours = np.clip(np.asarray((whole.times - at) / HOUR) + whole.step_hours, 0, whole.step_hours)
    if not hours.any():
        return {}
    steps, stores = slice(int(np.argmax(hours > 0)), whole.steps), []
    for store in (each for each in whole.stores if each.name in keys):
        planned_soc = column(plan, store.level_column)
        soc = (
            readings[store.name].value
            if store.name in readings
            else np.nan_to_num(planned_soc[steps.start], nan=store.soc_initial)
        )
        duty = replace(
            store.duty, present=store.is_battery | ~np.isnan(planned_soc), arrival_soc=np.full(whole.steps, np.nan)
        )
        stores.append(replace(store, soc_initial=float(soc), duty=duty))
    problem, left = replace(whole, stores=tuple(stores)).part(steps), plan.iloc[steps]
    net_kw = (left["grid_kw"] - left["battery_kw"] - left["curtailed_kw"] + left["unserved_kw"]).fillna(0.0)
    of_stores = {each.name: store_orders(each, left) for each in stores}
    orders = Orders(rule_values(left), of_stores, net_kw.to_numpy(), problem.max_export_kw)
    levels = Controller(problem, hours[steps]).run(orders).levels
    return {key: level for key, level in levels.items() if key in readings}
