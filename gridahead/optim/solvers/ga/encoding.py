"""A problem as the arrays of the compiled search."""

import math

import numpy as np

from gridahead.common.arrays import Floats
from gridahead.optim.assets.wear import DepthWear, RainflowWear
from gridahead.optim.dispatch import dispatch
from gridahead.optim.operation import Operation
from gridahead.optim.problem import Problem
from gridahead.optim.schedule import Switching
from gridahead.optim.solvers.ga import layout
from gridahead.optim.solvers.ga.chromosome import Chromosome
from gridahead.optim.solvers.ga.layout import Model, Records

SPAN_HOURS = 26
WHOLE_HORIZON_HOURS = 50  # up to here, spans would save too little to make up for what they cannot see
WORST_SHARE = 0.2
MOST_PIECES = 192
FORBIDDEN = 1e9  # times the unserved price
CAP_TRIALS = 12


def encode(problem: Problem, chromosome: Chromosome, pieces_per_unit: int) -> Model:
    outlook = _outlook(problem)
    soc = np.linspace(0, 1, 2001)
    wear = problem.sole_store.wear if problem.sole_store else None
    peaks = np.array([(peak.price_per_kw, peak.so_far_kw) for peak in problem.demand_charges], layout.PEAK)
    minimums = np.zeros((problem.steps, len(problem.units)), layout.MINIMUM)
    for index, unit in enumerate(problem.units):
        minimums["power_kw"][:, index] = unit.min_kw
        minimums["cost_per_hour"][:, index] = unit.cost_per_hour(unit.min_kw, True)
    return Model(
        plant=_plant(problem, len(outlook)),
        steps=_steps(problem, outlook),
        outlook=outlook,
        minimums=minimums,
        pieces=_pieces(problem, min(pieces_per_unit, MOST_PIECES // max(len(problem.units), 1))),
        peaks=peaks,
        rows=chromosome.rows,
        genes=chromosome.genes,
        wear_level=np.zeros(2) if wear is None or isinstance(wear, RainflowWear) else wear.level(soc),
    )


def _outlook(problem: Problem) -> Records:
    """The problem's own series come first. Only there is output with nowhere to go forbidden, not merely dear."""
    load_kw, renewable_kw = [problem.load_kw], [problem.renewable_kw]
    if problem.scenarios:
        load_kw.extend(problem.scenarios.load_kw[problem.scenarios.searched])
        renewable_kw.extend(problem.scenarios.renewable_kw[problem.scenarios.searched])
    outlook = np.zeros((len(load_kw), problem.steps), layout.OUTLOOK)
    outlook["load_kw"], outlook["renewable_kw"], outlook["spill_price"] = load_kw, renewable_kw, problem.unserved_price
    outlook["spill_price"][0] *= FORBIDDEN
    return outlook


def _plant(problem: Problem, scenarios: int) -> Records:
    hours, battery = problem.step_hours, problem.sole_store
    power_scale_kw = problem.power_scale_kw
    is_long = problem.steps * hours > WHOLE_HORIZON_HOURS
    values = {
        "step_hours": hours,
        "unserved_price": problem.unserved_price,
        "shortfall_price": problem.shortfall_price,
        "risk_weight": problem.scenarios.risk_weight if problem.scenarios else 0.0,
        "worst_count": math.ceil(WORST_SHARE * scenarios),
        "money_scale": problem.price_scale * power_scale_kw * problem.steps * hours,
        "power_scale_kw": power_scale_kw,
        "span_steps": round(SPAN_HOURS / hours) if is_long else problem.steps,
        "capacity_kwh": 1.0,
        "charge_efficiency": 1.0,
        "discharge_efficiency": 1.0,
        "tolerance_kwh": 1e-9,
    }
    if battery:
        capacity_kwh, wear = battery.capacity_kwh, battery.wear
        has_negative_prices = bool((np.minimum(problem.import_price, problem.export_price) < 0).any())
        values |= {
            "capacity_kwh": capacity_kwh,
            "min_kwh": battery.soc_min * capacity_kwh,
            "max_kwh": battery.soc_max * capacity_kwh,
            "final_kwh": battery.soc_final * capacity_kwh,
            "tolerance_kwh": 1e-11 * max(capacity_kwh, power_scale_kw),
            "max_charge_kw": battery.max_charge_kw,
            "max_discharge_kw": battery.max_discharge_kw,
            "charge_efficiency": battery.charge_efficiency,
            "discharge_efficiency": battery.discharge_efficiency,
            "starts_low": battery.soc_initial < battery.soc_min,
            "starts_outside": not battery.soc_min <= battery.soc_initial <= battery.soc_max,
            "wear_kind": layout.DEPTH_WEAR if isinstance(wear, DepthWear) else layout.LINEAR_WEAR,
            "needs_corridor": isinstance(wear, DepthWear) or has_negative_prices,
        }
        if isinstance(wear, RainflowWear):
            values |= {
                "wear_kind": layout.RAINFLOW_WEAR,
                "full_cycle_price": wear.price_per_full_cycle,
                "cycle_exponent": wear.exponent,
            }
    plant = np.zeros(1, layout.PLANT)
    for name, value in values.items():
        plant[name] = value
    return plant


def _steps(problem: Problem, outlook: Records) -> Records:
    steps = np.zeros(problem.steps, layout.STEP)
    steps["import_price"], steps["export_price"] = problem.import_price, problem.export_price
    steps["max_import_kw"], steps["above_cap_price"] = problem.max_import_kw, problem.above_cap_price
    most_output_kw: Floats = outlook["renewable_kw"].max(axis=0) + sum(unit.max_kw for unit in problem.units)
    most_output_kw += sum(store.max_discharge_kw for store in problem.stores)
    steps["max_export_kw"] = np.minimum(problem.max_export_kw, most_output_kw)
    # Among equal plans, load is served while it can be: the shortage may yet turn out shorter.
    steps["unserved_price"] = problem.unserved_price * np.linspace(1 + 1e-6, 1, problem.steps)
    steps["peak"], steps["interval_first"] = -1, np.arange(problem.steps)
    steps["interval_end"] = steps["interval_first"] + 1
    for index, peak in enumerate(problem.demand_charges):
        billed = np.flatnonzero(peak.interval >= 0)
        _, firsts, intervals, lengths = np.unique(
            peak.interval[billed], return_index=True, return_inverse=True, return_counts=True
        )
        steps["peak"][billed] = index
        steps["interval_first"][billed] = billed[firsts][intervals]
        steps["interval_end"][billed] = (billed[firsts] + lengths)[intervals]
    return steps


def _pieces(problem: Problem, pieces_per_unit: int) -> Records:
    """Chords of each generator's fuel curve."""
    columns = [np.zeros((problem.steps, 0), layout.PIECE)]
    for index, unit in enumerate(problem.units):
        edges_kw = np.linspace(unit.min_kw, unit.max_kw, (pieces_per_unit if unit.price_per_kw2h.any() else 1) + 1)
        pieces = np.zeros((problem.steps, len(edges_kw) - 1), layout.PIECE)
        pieces["price"] = unit.price_per_kwh[:, None] + unit.price_per_kw2h[:, None] * (edges_kw[:-1] + edges_kw[1:])
        pieces["width_kw"], pieces["switch"] = np.diff(edges_kw), 1 << index
        columns.append(pieces)
    merged = np.concatenate(columns, axis=1).astype(layout.PIECE)
    return np.ascontiguousarray(np.take_along_axis(merged, np.argsort(merged["price"], axis=1, kind="stable"), axis=1))


def founding_switchings(problem: Problem, first: Switching) -> list[Switching]:
    """`first`, and the cheapest way for generators to shave the peak, if they can.

    Shaving pays only once every high step is covered, so no walk of small moves would get there.
    """
    billed = (problem.above_cap_price > 0) & problem.grid_up
    if not problem.units or not billed.any():
        return [first]
    net_kw = problem.demand_kw(first.loads_on) - problem.renewable_kw
    highest_kw = net_kw[billed].max()
    lowest_kw = max(highest_kw - sum(unit.max_kw for unit in problem.units), 0.0)
    shaving = []
    for level_kw in np.linspace(lowest_kw, highest_kw, CAP_TRIALS, endpoint=False):
        cap_kw = np.full(problem.steps, np.inf)
        for charge in problem.demand_charges:
            cap_kw[charge.interval >= 0] = max(level_kw, charge.so_far_kw)
        lacking_kw, generator_on = net_kw - np.minimum(cap_kw, problem.max_import_kw), {}
        for unit in sorted(problem.units, key=lambda each: each.full_load_price.mean()):
            generator_on[unit.name] = unit.committed(lacking_kw > 1e-9)
            lacking_kw = lacking_kw - unit.max_kw * generator_on[unit.name]
        shaving.append(dispatch(problem, Switching(first.loads_on, generator_on), cap_kw=cap_kw))
    return [first, min(shaving, key=lambda schedule: Operation(problem, schedule).cost.total).switching]
