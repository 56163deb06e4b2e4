"""Naming what a schedule could not meet: when, how much, and which limit caused it."""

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
    for store in problem.stores:
        if (missing_kwh := store.shortfall_kwh(schedule, problem.step_hours)) >= LEAST_KWH:
            notes.append(
                f"The {store.name} ends {_kwh(missing_kwh)} short of soc_final ({store.soc_final:.0%}) "
                f"at {problem.time_at(problem.steps):%a %d %b %H:%M}: {_why_short(problem, schedule, store)}."
            )
    return notes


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
    for store in problem.stores:
        if (store.drawn_kw(schedule)[run] <= KW_TOLERANCE - store.max_discharge_kw).all():
            causes.append(f"the {store.name} is at max_discharge_kw ({store.max_discharge_kw:g} kW)")
        else:
            causes.append(f"the {store.name} runs down to soc_min ({store.soc_min:.0%})")
    if not problem.stores:
        causes.append("there is no battery")
    return listing(causes)


def _why_short(problem: Problem, schedule: Schedule, battery: Store) -> str:
    full = np.flatnonzero(battery.soc_path(schedule.battery_kw, problem.step_hours)[:-1] >= battery.soc_max - 1e-6)
    since_full = slice(int(full[-1]) if len(full) else 0, problem.steps)
    causes = _supply_limits(problem, schedule, since_full)
    if (schedule.battery_kw[since_full] >= battery.max_charge_kw - KW_TOLERANCE).any():
        causes.insert(0, f"it charges no faster than max_charge_kw ({battery.max_charge_kw:g} kW)")
    return listing(causes or [f"unserved_price ({problem.unserved_price:g}) makes ending short cheaper than charging"])
