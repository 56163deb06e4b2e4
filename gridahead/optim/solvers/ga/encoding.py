"""A problem as the arrays of the compiled search."""

import math

import numpy as np

from gridahead.common.arrays import Floats, Ints
from gridahead.optim.assets.wear import DepthWear, RainflowWear
from gridahead.optim.dispatch import dispatch
from gridahead.optim.operation import Operation
from gridahead.optim.problem import Problem
from gridahead.optim.schedule import Switching
from gridahead.optim.solvers.ga import layout
from gridahead.optim.solvers.ga.cap_encoding import Caps, most_import_kw
from gridahead.optim.solvers.ga.chromosome import Chromosome
from gridahead.optim.solvers.ga.layout import Model, Records

SPAN_HOURS = 26
WHOLE_HORIZON_HOURS = 50  # up to here, spans would save too little to make up for what they cannot see
WORST_SHARE = 0.2
MOST_PIECES = 192
FORBIDDEN = 1e9  # times the unserved price
CAP_TRIALS = 12


def encode(problem: Problem, chromosome: Chromosome, pieces_per_unit: int, caps: Caps) -> Model:
    outlook = _outlook(problem)
    soc = np.linspace(0, 1, 2001)
    wear = problem.sole_store.wear if problem.sole_store else None
    minimums = np.zeros((problem.steps, len(problem.units)), layout.MINIMUM)
    for index, unit in enumerate(problem.units):
        minimums["power_kw"][:, index] = unit.min_kw
        minimums["cost_per_hour"][:, index] = unit.cost_per_hour(unit.min_kw, True)
    return Model(
        plant=_plant(problem, len(outlook)),
        steps=_steps(problem, outlook, caps.ends),
        outlook=outlook,
        minimums=minimums,
        pieces=_pieces(problem, min(pieces_per_unit, MOST_PIECES // max(len(problem.units), 1))),
        peaks=caps.peaks,
        cap_ends=caps.ends,
        master=caps.master,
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
        "money_scale": problem.money_scale,
        "most_import_kw": most_import_kw(problem) if problem.demand_charges else 0.0,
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


def _steps(problem: Problem, outlook: Records, cap_ends: Ints) -> Records:
    steps = np.zeros(problem.steps, layout.STEP)
    steps["import_price"], steps["export_price"] = problem.import_price, problem.export_price
    steps["max_import_kw"], steps["above_cap_price"] = problem.max_import_kw, problem.above_cap_price
    most_output_kw: Floats = outlook["renewable_kw"].max(axis=0) + sum(unit.max_kw for unit in problem.units)
    most_output_kw += sum(store.max_discharge_kw for store in problem.stores)
    steps["max_export_kw"] = np.minimum(problem.max_export_kw, most_output_kw)
    # Among equal plans, load is served while it can be: the shortage may yet turn out shorter.
    steps["unserved_price"] = problem.unserved_price * np.linspace(1 + 1e-6, 1, problem.steps)
    # A step's interval is the shortest of its caps'. The joint search asks of its peak only whether it has one.
    own = np.arange(problem.steps)
    ends = np.where(cap_ends > 0, cap_ends, problem.steps + 1).min(axis=0, initial=problem.steps + 1)
    steps["interval_end"] = ends = np.where(ends > problem.steps, own + 1, ends)
    steps["interval_first"] = np.maximum.accumulate(own * np.r_[True, ends[1:] != ends[:-1]])
    steps["peak"] = -1
    for cap, its_ends in enumerate(cap_ends):
        steps["peak"][its_ends > 0] = cap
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
    charges = [
        each for each in problem.demand_charges if each.price_per_kw and problem.grid_up[each.interval >= 0].any()
    ]
    if not problem.units or not charges:
        return [first]
    net_kw = problem.demand_kw(first.loads_on) - problem.renewable_kw

    def shaved(cap_kw: Floats) -> tuple[float, Floats, Switching]:
        lacking_kw, generator_on = net_kw - np.minimum(cap_kw, problem.max_import_kw), {}
        for unit in sorted(problem.units, key=lambda each: each.full_load_price.mean()):
            generator_on[unit.name] = unit.committed(lacking_kw > 1e-9)
            lacking_kw = lacking_kw - unit.max_kw * generator_on[unit.name]
        schedule = dispatch(problem, Switching(first.loads_on, generator_on), cap_kw=cap_kw)
        return Operation(problem, schedule).cost.total, cap_kw, schedule.switching

    best_cost, best_cap_kw, switching = math.inf, np.full(problem.steps, np.inf), first
    for charge in charges:
        highest_kw = net_kw[(charge.interval >= 0) & problem.grid_up].max()
        lowest_kw = max(highest_kw - sum(unit.max_kw for unit in problem.units), 0.0)
        levels_kw = np.linspace(lowest_kw, highest_kw, CAP_TRIALS, endpoint=False)
        trials = [shaved(np.minimum(best_cap_kw, charge.caps_kw(np.full(problem.steps, kw)))) for kw in levels_kw]
        if (trial := min(trials, key=lambda each: each[0]))[0] < best_cost:
            best_cost, best_cap_kw, switching = trial
    return [first, switching]
