"""A problem laid out for the compiled repair and cost."""

from itertools import pairwise
from typing import Any

import numpy as np

from gridahead.common.arrays import Floats
from gridahead.common.errors import InputError
from gridahead.optim.assets.store import Duty, Store
from gridahead.optim.assets.wear import RainflowWear
from gridahead.optim.compiled import Array
from gridahead.optim.problem import Problem
from gridahead.optim.solvers.published.bids import Bids
from gridahead.optim.solvers.published.kernels import layout
from gridahead.optim.solvers.published.kernels.layout import Model, Work

FUEL_PIECES = 8
WEAR_LEVELS = 2001
NO_BATTERY = Store(
    name="",
    label="",
    level_column="",
    capacity_kwh=1.0,
    max_charge_kw=0.0,
    max_discharge_kw=0.0,
    soc_initial=0.0,
    soc_final=0.0,
    duty=Duty.none(0),
)


def check_is_known(problem: Problem) -> None:
    """Refuse what the papers have no notion of."""
    if not problem.is_plain:
        raise InputError(
            "The published solvers know one battery with limits of power and SOC. They know no second battery, hybrid "
            "inverter, ban on grid charging or export, reserve, standing loss, vehicle, heat store or event. "
            "Use the solver ga or exact."
        )
    if bent := next((charge for charge in problem.demand_charges if not charge.is_linear), None):
        raise InputError(
            "The published solvers know a demand charge only as one price for each kW of one peak, but "
            f'"{bent.name}" has tiers, steps, top days or a ratchet here. Use the solver ga or exact.'
        )


def build_model(problem: Problem, bids: Bids | None) -> Model:
    check_is_known(problem)
    battery, units, steps = problem.sole_store or NO_BATTERY, problem.units, problem.steps
    pieces = [
        (job.power_kw, index, job.window.start, job.window.stop - job.window.start - length + 1, length)
        for index, job in enumerate(problem.jobs)
        for length in ([1] * job.run_steps if job.interruptible else [job.run_steps] * (job.run_steps > 0))
    ]
    sheds = [(shed.power_kw, shed.penalty, shed.window.start, shed.window.stop) for shed in problem.sheds]
    # A limit that cannot be reached stands in for none, because the merit order counts up from full export.
    most_output_kw = problem.renewable_kw + sum(unit.max_kw for unit in units) + battery.max_discharge_kw
    export_kw = np.minimum(problem.max_export_kw, most_output_kw)
    step_records = _records(
        layout.STEP,
        steps,
        load_kw=problem.load_kw,
        renewable_kw=problem.renewable_kw,
        free_kw=0.0 if bids else problem.renewable_kw,
        max_import_kw=problem.max_import_kw,
        max_export_kw=export_kw,
        import_price=problem.import_price,
        export_price=problem.export_price,
        discharge_price=bids.discharge_price if bids else 0.0,
        held_kw=sum(unit.min_kw * unit.initially_on * (np.arange(steps) < unit.held_steps) for unit in units),
        orders=1 + (problem.export_price > problem.import_price),
    )
    wear = battery.wear
    return Model(
        plant=_plant(problem, battery, len(pieces)),
        steps=step_records,
        pieces=np.array(pieces, layout.PIECE),
        sheds=np.array(sheds, layout.SHED),
        units=_like(layout.UNIT, units),
        cost_at_minimum=np.array([unit.cost_per_hour(unit.min_kw, True) for unit in units]).reshape(-1, steps),
        offers=_offers(problem, export_kw, bids),
        peaks=_like(layout.PEAK, problem.demand_charges),
        billing_interval=np.array([peak.interval for peak in problem.demand_charges], np.int64).reshape(-1, steps),
        wear_level=np.zeros(2) if isinstance(wear, RainflowWear) else wear.level(np.linspace(0, 1, WEAR_LEVELS)),
    )


def new_work(model: Model) -> Work:
    steps = len(model.steps)
    on = np.zeros((len(model.units), steps), np.int64)
    starts = np.zeros(len(model.pieces), np.int64)
    turns = np.zeros((2, steps + 2), np.int64)
    return Work(np.zeros(steps, layout.STATE), starts, on, np.zeros(steps + 1), turns, np.zeros(steps + 1))


def _plant(problem: Problem, battery: Store, pieces: int) -> Array:
    first_start_gene = problem.steps if problem.sole_store else 0
    first_unit_gene = first_start_gene + pieces + len(problem.sheds)
    # Only a generator, or solar that is curtailed at a negative price, can take over from import above a cap.
    has_cap = problem.demand_charges and (problem.units or (problem.import_price < 0).any())
    flexible_kw = sum(load.power_kw for load in problem.loads)
    rainflow = battery.wear if isinstance(battery.wear, RainflowWear) else RainflowWear(0.0, 1.0)
    as_they_are = ("max_charge_kw", "max_discharge_kw", "charge_efficiency", "discharge_efficiency", "capacity_kwh")
    return _records(
        layout.PLANT,
        1,
        **{name: getattr(battery, name) for name in as_they_are},
        **{
            f"{name}_kwh": getattr(battery, f"soc_{name}") * battery.capacity_kwh
            for name in ("min", "max", "initial", "final")
        },
        step_hours=problem.step_hours,
        shortfall_price=problem.shortfall_price,
        full_cycle_price=rainflow.price_per_full_cycle,
        cycle_exponent=rainflow.exponent,
        highest_cap_kw=problem.load_kw.max() + flexible_kw + battery.max_charge_kw,
        first_start_gene=first_start_gene,
        first_shed_gene=first_start_gene + pieces,
        first_unit_gene=first_unit_gene,
        cap_gene=first_unit_gene + len(problem.units) * problem.steps if has_cap else -1,
    )


def _offers(problem: Problem, export_kw: Floats, bids: Bids | None) -> Array:
    buying = np.column_stack([problem.import_price, np.maximum(problem.import_price, problem.export_price)]).T
    renewables = bids.offers(problem) if bids else [(np.zeros(problem.steps), problem.renewable_kw)]
    offers: list[tuple[Any, Any, int]] = [
        *((price, available_kw, layout.RENEWABLE) for price, available_kw in renewables),
        (np.minimum(problem.export_price, buying), export_kw, layout.UNSOLD),
        (buying, problem.max_import_kw, layout.UNDER_CAP),
        *(
            [(buying + problem.above_cap_price, problem.max_import_kw, layout.ABOVE_CAP)]
            if problem.demand_charges
            else []
        ),
        (problem.unserved_price, 0.0, layout.UNSERVED),
    ]
    for index, unit in enumerate(problem.units):
        edges_kw = np.linspace(unit.min_kw, unit.max_kw, 1 + (FUEL_PIECES if unit.price_per_kw2h.any() else 1))
        for low_kw, high_kw in pairwise(edges_kw):
            offers.append((unit.price_per_kwh + (low_kw + high_kw) * unit.price_per_kw2h, high_kw - low_kw, index))
    table = np.array([_records(layout.OFFER, buying.shape, price=p, width_kw=w, owner=o) for p, w, o in offers]).T
    return np.ascontiguousarray(np.take_along_axis(table, np.argsort(table["price"], kind="stable"), axis=-1))


def _records(kind: np.dtype[Any], shape: int | tuple[int, ...], **fields: Any) -> Array:
    records = np.zeros(shape, kind)
    for name, values in fields.items():
        records[name] = values
    return records


def _like(kind: np.dtype[Any], things: tuple[object, ...]) -> Array:
    return np.array([tuple(getattr(thing, name) for name in kind.names or ()) for thing in things], kind)
