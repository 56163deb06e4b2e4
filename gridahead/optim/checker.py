"""The rules that a schedule must keep. Plain code that shares nothing with any solver."""

from collections.abc import Iterator

import numpy as np

from gridahead.common.errors import GridaheadError
from gridahead.optim.cost import SOC_TOLERANCE, Cost, price
from gridahead.optim.problem import Bools, Problem
from gridahead.optim.schedule import Schedule, runs

KW_TOLERANCE = 1e-3

# Whether a rule holds, in each step or as a whole, and what to say if it does not.
Rule = tuple[Bools | np.bool_ | bool, str]


class InvalidScheduleError(GridaheadError):
    """A solver's schedule breaks a rule, so it is not published."""


def check(problem: Problem, schedule: Schedule) -> Cost:
    """Price a schedule, or raise if it breaks a rule."""
    if faults := broken_rules(problem, schedule):
        raise InvalidScheduleError(f"The schedule failed its check and was not published: {'; '.join(faults[:5])}.")
    return price(problem, schedule)


def broken_rules(problem: Problem, schedule: Schedule) -> list[str]:
    faults = []
    for rules in (_power_rules, _battery_rules, _load_rules, _generator_rules):
        for holds, fault in rules(problem, schedule):
            if not np.all(holds):
                faults.append(
                    f"{fault} at {problem.times[int(np.argmin(holds))]:%Y-%m-%d %H:%M}" if np.ndim(holds) else fault
                )
    return faults


def _power_rules(problem: Problem, schedule: Schedule) -> Iterator[Rule]:
    demand_kw = problem.demand_kw(schedule.loads_on)
    supply_kw = schedule.grid_kw + problem.renewable_kw - schedule.curtailed_kw + schedule.unserved_kw
    supply_kw = sum(schedule.generator_kw.values(), start=supply_kw)
    yield np.abs(supply_kw - demand_kw - schedule.battery_kw) <= KW_TOLERANCE, "power does not balance"
    yield schedule.grid_kw <= problem.max_import_kw + KW_TOLERANCE, "import passes its limit"
    yield -schedule.grid_kw <= problem.max_export_kw + KW_TOLERANCE, "export passes its limit"
    for power_kw, most_kw, name in (
        (schedule.curtailed_kw, problem.renewable_kw, "curtailment"),
        (schedule.unserved_kw, demand_kw, "unserved load"),
    ):
        yield (power_kw >= -KW_TOLERANCE) & (power_kw <= most_kw + KW_TOLERANCE), f"{name} is out of range"


def _battery_rules(problem: Problem, schedule: Schedule) -> Iterator[Rule]:
    power_kw, battery = schedule.battery_kw, problem.battery
    if battery is None:
        yield power_kw == 0, "a battery is used that the site does not have"
        return
    soc = battery.soc_path(power_kw, problem.step_hours)[1:]
    yield power_kw <= battery.max_charge_kw + KW_TOLERANCE, "the battery charges too fast"
    yield -power_kw <= battery.max_discharge_kw + KW_TOLERANCE, "the battery discharges too fast"
    yield (power_kw <= KW_TOLERANCE) | (soc <= battery.soc_max + SOC_TOLERANCE), "the battery charges above soc_max"
    yield (power_kw >= -KW_TOLERANCE) | (soc >= battery.soc_min - SOC_TOLERANCE), "the battery goes below soc_min"


def _load_rules(problem: Problem, schedule: Schedule) -> Iterator[Rule]:
    allowed = {name: np.zeros(problem.steps, bool) for name in schedule.loads_on}
    for job in problem.jobs:
        allowed[job.load][job.window] = True
        on = schedule.loads_on[job.load][job.window]
        yield on.sum() == job.run_steps, f"{job.load} does not run for its duration"
        yield job.interruptible or len(runs(on)) <= 1, f"{job.load} is interrupted"
    for shed in problem.sheds:
        allowed[shed.load][shed.window] = True
        on = schedule.loads_on[shed.load][shed.window]
        yield on.all() or not on.any(), f"{shed.load} is shed for only a part of its window"
    for name, on in schedule.loads_on.items():
        yield allowed[name] | ~on, f"{name} runs outside its window"


def _generator_rules(problem: Problem, schedule: Schedule) -> Iterator[Rule]:
    for unit in problem.units:
        power_kw, on = schedule.generator_kw[unit.name], schedule.generator_on[unit.name]
        yield power_kw >= unit.min_kw * on - KW_TOLERANCE, f"{unit.name} is below its minimum"
        yield power_kw <= unit.max_kw * on + KW_TOLERANCE, f"{unit.name} is above its maximum"
        yield (on[: unit.held_steps] == unit.initially_on).all(), f"{unit.name} switches too soon"
        for step in np.flatnonzero(on != np.concatenate([[unit.initially_on], on[:-1]])):
            hold = unit.min_up_steps if on[step] else unit.min_down_steps
            yield (on[step : step + hold] == on[step]).all(), f"{unit.name} switches too soon"
