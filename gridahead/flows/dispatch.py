"""Island dispatch: cost against line loss."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from gridahead.common.errors import GridaheadError, InputError
from gridahead.common.formats import listing, number
from gridahead.data.island import read_demand, read_units
from gridahead.flows import study_output as studies
from gridahead.flows.arguments import check_count, check_seed
from gridahead.optim.options import SolveOptions
from gridahead.optim.solvers.island.front import DISPATCHERS, Point, trace_fronts
from gridahead.optim.solvers.island.system import Hour, System
from gridahead.optim.solvers.settings import entrants
from gridahead.report.study import Study
from gridahead.report.study_pages import dispatch_sections

SCHEDULE, FRONT, ALL_SCHEDULES = "schedule.csv", "front.csv", "schedules.csv"
MAX_POINTS = 101
BALANCE_KW = 1e-3


@dataclass(frozen=True, kw_only=True, eq=False)
class DispatchResult:
    """The schedule of an island's generating units, from `dispatch`."""

    schedule: pd.DataFrame
    """A row for each hour, with `demand_kw`, `unit_NAME_kw` for each unit, `loss_kw`, `unserved_kw` and `cost`."""
    front: pd.DataFrame
    """The trade-off between cost and line loss, with `solver`, `loss_weight`, `cost`, `loss_kwh` and `gap`."""
    unserved_hours: list[str]
    """The hours in which the units cannot meet the demand."""
    summary: str
    """The text that the command prints."""
    folder: Path
    """The folder that holds the tables and the report."""
    report: Path
    """The path of report.html."""
    warnings: list[str]
    """Anything that you should know before you trust the figures."""


def dispatch(
    units: str | Path,
    demand: str | Path,
    *,
    out: str | Path = "dispatch",
    solvers: Sequence[str] | None = None,
    loss_weight: float = 0.0,
    points: int = 5,
    seed: int = 0,
    settings: Mapping[str, object] | None = None,
    evaluations: int | None = None,
    title: str = "Island dispatch",
) -> DispatchResult:
    """Share each hour's demand and line loss among an island's generating units.

    `units` and `demand` are CSV files. The schedule is that of the first solver, which is `exact` by default. Its
    `loss_weight` runs from 0 for the least cost to 1 for the least loss. Each solver also finds `points` points of the
    trade-off between the two.
    """
    check_seed(seed)
    check_count("--points", points, 2, MAX_POINTS)
    if not 0 <= loss_weight <= 1:
        raise InputError(f"--loss-weight: {loss_weight:g} is out of range. Give 0 (least cost) to 1 (least loss).")
    names = [*studies.solver_list(solvers, DISPATCHERS), "exact"]
    if other := next((name for name in names if name not in DISPATCHERS), None):
        raise InputError(f'--solver: "{other}" cannot dispatch. Choose from {", ".join(DISPATCHERS)}.')
    field = entrants(names, settings or {}, SolveOptions(seed=seed, budget=studies.checked_budget(evaluations)))
    units_file, demand_file = Path(units).expanduser(), Path(demand).expanduser()
    folder = studies.checked_folder(out, [units_file, demand_file], [SCHEDULE, FRONT, ALL_SCHEDULES])
    unit_table = read_units(units_file)
    demand_kw, available_kw, warnings = read_demand(demand_file, unit_table)
    system = _system(unit_table)
    hours = [Hour(system, *hour) for hour in zip(demand_kw.tolist(), available_kw.to_numpy(), strict=True)]

    weights = sorted({*np.linspace(0, 1, points).round(12).tolist(), loss_weight})
    found = trace_fronts(hours, field, weights)
    schedules = {(point.label, point.loss_weight): _checked_schedule(hours, demand_kw.index, point) for point in found}
    schedule, front = schedules[field[0].label, loss_weight], _front(found)
    short = schedule["unserved_kw"][schedule["unserved_kw"] > BALANCE_KW]
    if len(short):
        named = listing(
            [f"hour {hour} lacks {number(lacking_kw)} kW" for hour, lacking_kw in short.items()], len(short)
        )
        warnings.insert(0, f"Demand cannot be served, even with all that is available: {named}.")
    chosen = f"{field[0].label} at a loss weight of {loss_weight:g}"
    lead = (
        f"{len(system.names)} units, {len(hours)} hours and {number(demand_kw.sum())} kWh of demand"
        f"{f', of which {number(short.sum())} kWh cannot be served' * bool(len(short))}. The schedule, from {chosen}, "
        f"costs {number(schedule['cost'].sum(), 2)} and loses {number(schedule['loss_kw'].sum(), 1)} kWh."
    )
    study = Study(title, lead, dispatch_sections(front, schedule, chosen), warnings)
    every = pd.concat(schedules, names=["solver", "loss_weight"]).reset_index()
    facts = {"solver": field[0].label, "loss_weight": loss_weight, "seed": seed, "unserved_hours": list(short.index)}
    report = studies.write_study(folder, study, {SCHEDULE: schedule, FRONT: front, ALL_SCHEDULES: every}, facts)
    return DispatchResult(
        schedule=schedule,
        front=front,
        unserved_hours=list(short.index),
        summary=study.as_text(),
        folder=folder,
        report=report,
        warnings=warnings,
    )


def _system(units: pd.DataFrame) -> System:
    a, b, c = (units[key].to_numpy(float) for key in "abc")
    return System(tuple(units.index), a, b, c, units.filter(regex=r"^k\d+$").to_numpy(float))


def _checked_schedule(hours: list[Hour], index: pd.Index, point: Point) -> pd.DataFrame:
    system, power_kw = hours[0].system, point.power_kw
    schedule = pd.DataFrame(power_kw, index, [f"unit_{name}_kw" for name in system.names])
    schedule.insert(0, "demand_kw", [hour.demand_kw for hour in hours])
    schedule["loss_kw"], schedule["unserved_kw"] = system.loss_kw(power_kw), [hour.unserved_kw for hour in hours]
    schedule["cost"] = system.cost(power_kw)
    error_kw = power_kw.sum(axis=1) + schedule["unserved_kw"] - schedule["demand_kw"] - schedule["loss_kw"]
    within = (power_kw >= -BALANCE_KW) & (power_kw <= np.array([hour.available_kw for hour in hours]) + BALANCE_KW)
    if not (is_valid := (error_kw.abs() <= BALANCE_KW) & within.all(axis=1)).all():
        raise GridaheadError(f"The dispatch of {point.label} failed its check in hour {is_valid.idxmin()}.")
    return schedule


def _front(points: list[Point]) -> pd.DataFrame:
    exact = {point.loss_weight: point.objective for point in points if point.label == "exact"}
    rows = [(p.label, p.loss_weight, p.cost, p.loss_kwh, p.objective - exact[p.loss_weight]) for p in points]
    return pd.DataFrame(rows, columns=["solver", "loss_weight", "cost", "loss_kwh", "gap"])
