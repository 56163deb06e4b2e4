"""The baseline: the site run without gridahead, which every saving is measured against."""

from dataclasses import replace

import numpy as np

from gridahead.common.arrays import Bools, Floats
from gridahead.optim.assets.battery import usable_renewable_kw
from gridahead.optim.assets.generator import released
from gridahead.optim.control.controller import Controller, Orders, StoreOrders
from gridahead.optim.control.rule import RULE_COLUMNS
from gridahead.optim.dispatch import dispatch
from gridahead.optim.options import SolveOptions
from gridahead.optim.problem import Problem
from gridahead.optim.schedule import Schedule
from gridahead.optim.solvers.catalogue import solver_named


def baseline_schedule(
    problem: Problem, loads_on: dict[str, Bools] | None = None, time_limit_seconds: float | None = None
) -> Schedule:
    """The stores and the loads as usual, unless `loads_on` is given, and the supply as cheap as can be found."""
    loads_on = problem.baseline_switching().loads_on if loads_on is None else loads_on
    store_kw = usual_store_kw(problem, loads_on)
    supply = left_to_supply(problem, loads_on, store_kw)
    return with_equipment(problem, supply, cheapest_supply(supply, time_limit_seconds), loads_on, store_kw)


def usual_store_kw(problem: Problem, loads_on: dict[str, Bools]) -> dict[str, Floats]:
    """Batteries rest. The others fill to their usual level at full power, as far as the connection allows.

    A thermostat or a charger stops within a step, so the step's mean may be under the minimum power.
    """
    idle_kw, ones = {store.name: np.zeros(problem.steps) for store in problem.stores}, np.ones(problem.steps)
    stores = tuple(replace(store, min_charge_kw=0.0) for store in problem.stores if not store.is_battery)
    if not stores:
        return idle_kw
    # A draw cannot wait, so its store is the last to be held back.
    levels = {each.name: ones * (each.usual_soc or 0.0) for each in stores}
    orders = {
        each.name: StoreOrders(
            ones * each.max_charge_kw, levels[each.name], levels[each.name] * (each.duty.draw_kw > 0)
        )
        for each in stores
    }
    usable_kw = usable_renewable_kw(problem.stores, idle_kw, problem.solar_kw, problem.wind_kw)[1]
    supply_kw = problem.max_import_kw + sum(unit.max_kw for unit in problem.units)
    no_rule = np.full((problem.steps, len(RULE_COLUMNS)), np.nan)
    usual = Orders(no_rule, orders, problem.demand_kw(loads_on) - usable_kw, supply_kw)
    return idle_kw | Controller(replace(problem, stores=stores)).run(usual).store_kw


def left_to_supply(problem: Problem, loads_on: dict[str, Bools], store_kw: dict[str, Floats]) -> Problem:
    """The problem with its stores and flexible loads as plain load, and with the solar that the inverters let pass."""
    demand_kw = sum(store_kw.values(), start=problem.demand_kw(loads_on))
    solar_kw = usable_renewable_kw(problem.stores, store_kw, problem.solar_kw, np.zeros(problem.steps))[1]
    units = released(problem.units, demand_kw + problem.max_export_kw)
    return replace(
        problem, load_kw=demand_kw, solar_kw=solar_kw, stores=(), loads=(), events=(), units=units, scenarios=None
    )


def cheapest_supply(supply: Problem, time_limit_seconds: float | None = None) -> Schedule:
    paid_to_raise_the_peak = bool(supply.demand_charges) and (supply.import_price < 0).any()
    if supply.units or paid_to_raise_the_peak:
        return solver_named("ga")(supply, SolveOptions(time_limit_seconds=time_limit_seconds)).schedule
    return dispatch(supply, supply.baseline_switching())


def with_equipment(
    problem: Problem, supply: Problem, supplied: Schedule, loads_on: dict[str, Bools], store_kw: dict[str, Floats]
) -> Schedule:
    """The reverse of `left_to_supply`, for a schedule."""
    curtailed_kw = supplied.curtailed_kw + (problem.solar_kw - supply.solar_kw)
    return replace(supplied, store_kw=store_kw, loads_on=loads_on, curtailed_kw=curtailed_kw)
