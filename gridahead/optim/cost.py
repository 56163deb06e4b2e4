"""The price of a schedule. Plain code that shares nothing with any solver."""

from dataclasses import asdict, dataclass

import numpy as np

from gridahead.optim.problem import Problem, Unit
from gridahead.optim.schedule import Schedule

SOC_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Cost:
    energy: float
    demand: float
    wear: float
    shed: float
    generation: float
    unserved: float
    shortfall: float

    @property
    def total(self) -> float:
        return float(sum(asdict(self).values()))

    def as_dict(self) -> dict[str, float]:
        return {**asdict(self), "total": self.total}


def price(problem: Problem, schedule: Schedule) -> Cost:
    grid_kw, hours, battery = schedule.grid_kw, problem.step_hours, problem.battery
    return Cost(
        energy=hours * float(grid_kw @ np.where(grid_kw > 0, problem.import_price, problem.export_price)),
        demand=float(sum(p.price_per_kw * max(p.highest_kw(grid_kw) - p.so_far_kw, 0) for p in problem.peaks)),
        wear=battery.wear.cost(battery.soc_path(schedule.battery_kw, hours)) if battery else 0.0,
        shed=float(sum(s.penalty for s in problem.sheds if not schedule.loads_on[s.load][s.window].any())),
        generation=float(sum(_generation_cost(unit, schedule, hours) for unit in problem.units)),
        unserved=problem.unserved_price * hours * float(schedule.unserved_kw.sum()),
        shortfall=problem.shortfall_price * shortfall_kwh(problem, schedule),
    )


def shortfall_kwh(problem: Problem, schedule: Schedule) -> float:
    """By how much the battery ends under its final SOC."""
    if (battery := problem.battery) is None:
        return 0.0
    missing = battery.soc_final - battery.soc_path(schedule.battery_kw, problem.step_hours)[-1]
    return float(missing * battery.capacity_kwh) if missing > SOC_TOLERANCE else 0.0


def _generation_cost(unit: Unit, schedule: Schedule, step_hours: float) -> float:
    on = schedule.generator_on[unit.name]
    switches = np.diff(np.concatenate([[unit.initially_on], on]).astype(int))
    running = step_hours * unit.cost_per_hour(schedule.generator_kw[unit.name], on).sum()
    return float(running + unit.start_cost * (switches > 0).sum() + unit.stop_cost * (switches < 0).sum())
