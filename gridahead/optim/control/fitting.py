"""The rule's columns for a schedule: fitted to scenarios, or read off the schedule where there are none."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gridahead.common.arrays import Floats
from gridahead.optim.assets.asset import KW_TOLERANCE
from gridahead.optim.assets.store import Store
from gridahead.optim.assets.wear import RainflowWear
from gridahead.optim.control.caps import Cap, best_caps, under_caps
from gridahead.optim.control.rule import RULE_COLUMNS, limits_of
from gridahead.optim.control.thresholds import Thresholds
from gridahead.optim.control.value_function import Market, Values, value_backwards
from gridahead.optim.problem import Problem, Scenarios
from gridahead.optim.schedule import Schedule
from gridahead.tariffs.periods import billing_periods

SOC_LEVELS, ROUGH_SOC_LEVELS = 61, 17
NO_LIMIT_KW = 1e12
IDLE_PREFERENCE = 1e-4  # of a typical price: a cycle that gains nothing is not made


def rule_table(problem: Problem, schedule: Schedule) -> pd.DataFrame:
    """Without a battery the columns are empty, and so is a cap that does not exist."""
    table = pd.DataFrame(np.nan, problem.times, RULE_COLUMNS)
    if battery := problem.sole_store:
        fitted = _fitted(problem, battery, schedule, problem.scenarios) if problem.scenarios else None
        values = _read_off(problem, battery, schedule) if fitted is None else fitted[: problem.steps]
        table[:] = np.where(values < NO_LIMIT_KW, values, np.nan)
    return table


def _supply(problem: Problem, schedule: Schedule) -> tuple[Floats, Floats, Floats, Floats]:
    """The prices and limits of more and of less supply. Off the grid, the running generators are that supply."""
    more_kw, less_kw, weighted_price = np.zeros((3, problem.steps))
    running_kw = np.full(problem.steps, 1e-12)
    for unit in problem.units:
        on, power_kw = schedule.generator_on[unit.name], schedule.generator_kw[unit.name]
        more_kw += np.maximum(on * unit.max_kw - power_kw, 0)
        less_kw += np.maximum(power_kw - on * unit.min_kw, 0)
        weighted_price += on * unit.max_kw * (unit.price_per_kwh + 2 * unit.price_per_kw2h * power_kw)
        running_kw += on * unit.max_kw
    up, fuel_price = problem.grid_up, weighted_price / running_kw
    return (
        np.where(up, problem.import_price, fuel_price),
        np.where(up, problem.export_price, fuel_price),
        np.where(up, np.minimum(problem.max_import_kw, NO_LIMIT_KW), more_kw),
        np.where(up, np.minimum(problem.max_export_kw, NO_LIMIT_KW), less_kw),
    )


def _read_off(problem: Problem, battery: Store, schedule: Schedule) -> Floats:
    """The rule that gives the schedule itself on its own inputs, and lets the battery take up errors where it did."""
    soc = battery.soc_path(schedule.battery_kw, problem.step_hours)[1:]
    lowest, highest = np.full(problem.steps, battery.soc_min), np.full(problem.steps, battery.soc_max)
    grid_kw = schedule.grid_kw + schedule.unserved_kw - schedule.curtailed_kw
    charges, discharges = schedule.battery_kw > KW_TOLERANCE, schedule.battery_kw < -KW_TOLERANCE
    imports, exports = grid_kw > KW_TOLERANCE, grid_kw < -KW_TOLERANCE
    _, _, max_import_kw, max_export_kw = _supply(problem, schedule)
    reserve = _outage_reserve(problem, battery, soc, schedule)
    cap_kw = np.minimum(max_import_kw, np.where(problem.grid_up, problem.caps_kw(schedule.grid_kw), np.inf))
    rule = {
        "charge_to_soc": np.where(charges & imports, soc, lowest),
        "store_to_soc": np.where(exports, np.minimum(soc, highest), highest),
        "ceiling_soc": np.where(schedule.curtailed_kw > KW_TOLERANCE, np.minimum(soc, highest), highest),
        "export_to_soc": np.where(discharges & exports, soc, np.maximum(highest, soc)),
        "cover_to_soc": np.where(imports, np.maximum(soc, lowest), reserve),
        "reserve_soc": np.where(schedule.unserved_kw > KW_TOLERANCE, np.maximum(soc, lowest), reserve),
        "import_cap_kw": np.maximum(cap_kw, schedule.grid_kw),
        "export_cap_kw": max_export_kw,
    }
    return np.column_stack([rule[name] for name in Thresholds._fields])


def _outage_reserve(problem: Problem, battery: Store, soc: Floats, schedule: Schedule) -> Floats:
    """The SOC that the coming outages draw on, as far as the schedule holds it."""
    drawn = np.where(problem.grid_up, 0, np.maximum(-battery.stored_kw(schedule.battery_kw), 0))
    to_come = (drawn.sum() - np.cumsum(drawn)) * problem.step_hours / battery.capacity_kwh
    reserve = np.where(problem.grid_up, np.minimum(battery.soc_min + to_come, soc), 0)
    return np.maximum(reserve, battery.soc_min)


def _fitted(problem: Problem, battery: Store, schedule: Schedule, scenarios: Scenarios) -> Floats:
    market = _market(problem, schedule, scenarios)

    def solved(caps: Sequence[Cap], levels: int) -> Values:
        soc = np.linspace(battery.soc_min, battery.soc_max, levels)
        costs, excesses = np.zeros((2, 2, len(market.net_kw), levels))
        thresholds = np.zeros((len(market.cap_kw), len(RULE_COLUMNS)))
        values = Values(
            soc, _wear_level(problem, battery, schedule, soc), costs, excesses, np.zeros((3, levels)), thresholds
        )
        value_backwards(under_caps(problem, market, caps), limits_of(battery), values)
        return values

    def running_cost(caps: Sequence[Cap]) -> float:
        values = solved(caps, ROUGH_SOC_LEVELS)
        return float(np.interp(battery.soc_initial, values.soc, values.cost[0].mean(axis=0)))

    caps = best_caps(problem, schedule.grid_kw, float(market.net_kw.max()), running_cost)
    thresholds: Floats = solved(caps, SOC_LEVELS).thresholds
    return thresholds


def _market(problem: Problem, schedule: Schedule, scenarios: Scenarios) -> Market:
    """The horizon, and after it its last day again, so that energy left at its end has a worth."""
    day_steps = min(round(24 / problem.step_hours), problem.steps)
    again = np.tile(np.arange(problem.steps - day_steps, problem.steps), scenarios.days_beyond)
    steps = np.r_[np.arange(problem.steps), again]
    # Each further day is another scenario's, as one day's error says little of the next.
    count = len(scenarios.load_kw)
    rows = (
        np.arange(count)[:, None] + np.r_[np.zeros(problem.steps, int), np.arange(len(again)) // day_steps + 1]
    ) % count
    has_outage = ~problem.grid_up & problem.grid_up.any()
    planned_kw = problem.demand_kw(schedule.loads_on) - problem.load_kw - sum(schedule.generator_kw.values())
    net_kw = scenarios.load_kw * (1 + scenarios.outage_margin * has_outage) + planned_kw - scenarios.renewable_kw
    buying, selling, max_import_kw, max_export_kw = (series[steps] for series in _supply(problem, schedule))
    over = np.flatnonzero(has_outage[again]) + problem.steps  # an outage does not come again
    buying[over], selling[over] = problem.import_price[steps[over]], problem.export_price[steps[over]]
    max_import_kw[over] = min(problem.max_import_kw.max(), NO_LIMIT_KW)
    period_firsts = [each.start for each in billing_periods(problem.times, problem.billing_day).values()]
    return Market(
        import_price=buying,
        export_price=selling,
        max_import_kw=max_import_kw,
        max_export_kw=max_export_kw,
        cap_kw=max_import_kw,
        peak_price_per_kw=np.zeros(len(steps)),
        opens_period=np.isin(np.arange(len(steps)), period_firsts),
        net_kw=np.ascontiguousarray(net_kw[rows, steps]),
        renewable_kw=np.ascontiguousarray(scenarios.renewable_kw[rows, steps]),
        step_hours=float(problem.step_hours),
        unserved_price=float(problem.unserved_price),
    )


def _wear_level(problem: Problem, battery: Store, schedule: Schedule, soc: Floats) -> Floats:
    """Rainflow wear has no level, so a kWh is given the price of deepening the schedule's cycles by it."""
    reluctance = (1 - soc) * IDLE_PREFERENCE * problem.price_scale * battery.capacity_kwh
    if not isinstance(wear := battery.wear, RainflowWear):
        return np.asarray(wear.level(soc) + reluctance)
    depth = max(float(np.ptp(battery.soc_path(schedule.battery_kw, problem.step_hours))), 0.1)
    return np.asarray((1 - soc) * wear.exponent * wear.price_per_full_cycle * depth ** (wear.exponent - 1) + reluctance)
