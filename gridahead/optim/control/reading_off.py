"""The rule for a schedule that has no scenarios."""

from collections.abc import Mapping

import numpy as np

from gridahead.common.arrays import Floats
from gridahead.optim.assets.asset import KW_TOLERANCE
from gridahead.optim.assets.battery import mean_soc
from gridahead.optim.assets.store import Store
from gridahead.optim.control.market import market_of
from gridahead.optim.control.thresholds import Thresholds
from gridahead.optim.problem import Problem
from gridahead.optim.schedule import Schedule


def read_off(problem: Problem, battery: Store, schedule: Schedule, floors: Mapping[str, Floats]) -> Floats:
    """The rule that gives the schedule itself on its own inputs, and lets the battery take up errors where it did."""
    soc = mean_soc(problem.batteries, schedule, problem.step_hours)[1:]
    lowest, highest = np.full(problem.steps, battery.soc_min), np.full(problem.steps, battery.soc_max)
    grid_kw = schedule.grid_kw + schedule.unserved_kw - schedule.curtailed_kw
    charges, discharges = schedule.battery_kw > KW_TOLERANCE, schedule.battery_kw < -KW_TOLERANCE
    imports, exports = grid_kw > KW_TOLERANCE, grid_kw < -KW_TOLERANCE
    market = market_of(problem, schedule, floors)
    reserve = np.maximum(_outage_reserve(problem, battery, soc, schedule), market.floor_soc)
    cap_kw = np.minimum(market.max_import_kw, np.where(problem.grid_up, problem.caps_kw(schedule.grid_kw), np.inf))
    rule = {
        "charge_to_soc": np.where(charges & imports, soc, lowest),
        "store_to_soc": np.where(exports, np.minimum(soc, highest), highest),
        "ceiling_soc": np.where(schedule.curtailed_kw > KW_TOLERANCE, np.minimum(soc, highest), highest),
        "export_to_soc": np.where(discharges & exports, soc, np.maximum(highest, soc)),
        "cover_to_soc": np.where(imports, np.maximum(soc, lowest), reserve),
        "reserve_soc": np.where(schedule.unserved_kw > KW_TOLERANCE, np.maximum(soc, lowest), reserve),
        "import_cap_kw": np.maximum(cap_kw, schedule.grid_kw),
        "export_cap_kw": market.max_export_kw,
    }
    return np.column_stack([rule.get(name, np.zeros(problem.steps)) for name in Thresholds._fields])


def _outage_reserve(problem: Problem, battery: Store, soc: Floats, schedule: Schedule) -> Floats:
    """The SOC that the coming outages draw on, as far as the schedule holds it."""
    drawn = np.where(problem.grid_up, 0, np.maximum(-battery.stored_kw(schedule.battery_kw), 0))
    to_come = (drawn.sum() - np.cumsum(drawn)) * problem.step_hours / battery.capacity_kwh
    reserve = np.where(problem.grid_up, np.minimum(battery.soc_min + to_come, soc), 0)
    return np.maximum(reserve, battery.soc_min)
