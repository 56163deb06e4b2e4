"""Naming what a schedule could not meet: when, how much, and which limit caused it."""

from collections.abc import Iterator

import numpy as np

from gridahead.common.arrays import runs
from gridahead.common.formats import listing
from gridahead.optim.assets.asset import KW_TOLERANCE
from gridahead.optim.assets.store import Store
from gridahead.optim.problem import Problem
from gridahead.optim.schedule import Schedule

MOST_NAMED = 6
LEAST_KWH = 1e-3


def shortages(problem: Problem, schedule: Schedule) -> list[str]:
    unserved_kwh = schedule.unserved_kw * problem.step_hours
    stretches = [run for run in runs(schedule.unserved_kw > KW_TOLERANCE) if unserved_kwh[run].sum() >= LEAST_KWH]
    notes = [
        f"{_kwh(unserved_kwh[run].sum())} of load go unserved {_when(problem, run)}: {_causes(problem, schedule, run)}."
        for run in stretches[:MOST_NAMED]
    ]
    if rest := stretches[MOST_NAMED:]:
        notes.append(
            f"Another {_kwh(sum(unserved_kwh[run].sum() for run in rest))} go unserved in {len(rest)} stretches "
            f"{_when(problem, slice(rest[0].start, rest[-1].stop))}; see unserved_kw in schedule.csv."
        )
    lacking = [note for store in problem.stores for note in _lacks(problem, schedule, store)]
    if rest_count := len(lacking[MOST_NAMED:]):
        lacking[MOST_NAMED:] = [f"In {rest_count} more cases a store is short of its level; see schedule.csv."]
    return notes + lacking


def _lacks(problem: Problem, schedule: Schedule, store: Store) -> Iterator[str]:
    missing_kwh, subject = store.missing_kwh(schedule, problem.step_hours), store.label[0].upper() + store.label[1:]
    missing_kwh["reserve"] *= store.duty.reserve_soc > store.soc_min  # a standing loss may take it under soc_min
    for target, kwh in missing_kwh.items():
        for run in runs(kwh >= LEAST_KWH):
            most, when = _kwh(kwh[run].max()), _when(problem, run)
            at = f"at {problem.time_at(run.stop):%a %d %b %H:%M}"
            final_key = "soc_final" if store.is_battery else "level_initial"
            words = {
                "draw": f"is {_kwh(kwh[run].sum())} short of its draw {when}",
                "departure": f"leaves {most} short of departure_soc ({store.duty.due_soc[run.stop - 1]:.0%}) {at}",
                "final": f"ends {most} short of {final_key} ({store.soc_final:.0%}) {at}",
                "reserve": f"is up to {most} short of its reserve {when}",
            }
            yield f"{subject} {words[target]}: {_why_short(problem, schedule, store, run.stop)}."


def _kwh(energy_kwh: float) -> str:
    return f"{energy_kwh:,.0f} kWh" if energy_kwh >= 100 else f"{energy_kwh:.3g} kWh"


def _when(problem: Problem, run: slice) -> str:
    begins, ends = problem.time_at(run.start), problem.time_at(run.stop)
    return f"from {begins:%a %d %b %H:%M} to {ends:{'%H:%M' if ends.date() == begins.date() else '%a %d %b %H:%M'}}"


def _supply_limits(problem: Problem, schedule: Schedule, run: slice) -> list[str]:
    limits = []
    if not problem.grid_up[run].all():
        limits.append("the grid is out" if problem.grid_up.any() else "there is no grid")
    at_limit = problem.grid_up & (schedule.grid_kw >= problem.max_import_kw - KW_TOLERANCE)
    if at_limit[run].any():
        limits.append(f"import is at max_import_kw ({problem.max_import_kw[run].max():g} kW)")
    for unit in problem.units:
        if (schedule.generator_kw[unit.name][run] >= unit.max_kw - KW_TOLERANCE).any():
            limits.append(f'"{unit.name}" is at max_kw ({unit.max_kw:g} kW)')
        elif not schedule.generator_on[unit.name][run].all():
            limits.append(f'"{unit.name}" is kept off by its min_kw, its minimum times or its cost')
    return limits


def _causes(problem: Problem, schedule: Schedule, run: slice) -> str:
    if (problem.grid_up & (schedule.grid_kw < problem.max_import_kw - KW_TOLERANCE))[run].all():
        return f"unserved_price ({problem.unserved_price:g}) makes dropping it cheaper than importing it"
    causes = _supply_limits(problem, schedule, run)
    for store in problem.batteries:
        if (store.drawn_kw(schedule)[run] <= KW_TOLERANCE - store.max_discharge_kw).all():
            causes.append(f"{store.label} is at max_discharge_kw ({store.max_discharge_kw:g} kW)")
        else:
            causes.append(f"{store.label} runs down to soc_min ({store.soc_min:.0%})")
    if not problem.batteries:
        causes.append("there is no battery")
    return listing(causes)


def _why_short(problem: Problem, schedule: Schedule, store: Store, end: int) -> str:
    power_kw = store.drawn_kw(schedule)
    is_full = store.soc_path(power_kw, problem.step_hours)[:end] >= store.soc_max - 1e-6
    starts = np.flatnonzero(is_full | ~np.isnan(store.duty.arrival_soc[:end]))
    since_full = slice(int(starts[-1]) if len(starts) else 0, end)
    causes = _supply_limits(problem, schedule, since_full)
    if (power_kw[since_full] >= store.max_charge_kw - KW_TOLERANCE).any():
        key = "max_power_kw" if store.duty_columns else "max_charge_kw"
        causes.insert(0, f"it charges no faster than {key} ({store.max_charge_kw:g} kW)")
    if not store.grid_charging:
        causes.append("it may not charge from the grid")
    least_rise = (
        store.min_charge_kw
        * store.charge_efficiency
        * store.duty.cop[end - 1]
        * problem.step_hours
        / store.capacity_kwh
    )
    if least_rise and store.soc_path(power_kw, problem.step_hours)[end] + least_rise > store.soc_max:
        causes = [f"one more step at its minimum of {store.min_charge_kw:g} kW would overfill it"]
    elif store.min_charge_kw and not causes:
        causes.append(f"it cannot run under its minimum of {store.min_charge_kw:g} kW")
    return listing(causes or [f"unserved_price ({problem.unserved_price:g}) makes ending short cheaper than charging"])
