"""The rules that a schedule must keep. Plain code that shares nothing with any solver."""

from collections.abc import Iterator

import numpy as np

from gridahead.common.errors import GridaheadError
from gridahead.optim.assets.asset import KW_TOLERANCE, Check
from gridahead.optim.operation import Cost, Operation
from gridahead.optim.problem import Problem
from gridahead.optim.schedule import Schedule


class InvalidScheduleError(GridaheadError):
    """A solver's schedule breaks a rule, so it is not published."""


def check(problem: Problem, schedule: Schedule) -> Cost:
    """Price a schedule, or raise if it breaks a rule."""
    if faults := broken_rules(problem, schedule):
        raise InvalidScheduleError(f"The schedule failed its check and was not published: {'; '.join(faults[:5])}.")
    return Operation(problem, schedule).cost


def broken_rules(problem: Problem, schedule: Schedule) -> list[str]:
    of_assets = [each for asset in problem.assets for each in asset.checks(schedule, problem.step_hours)]
    return [
        f"{fault} at {problem.times[int(np.argmin(holds))]:%Y-%m-%d %H:%M}" if np.ndim(holds) else fault
        for holds, fault in [*_power_checks(problem, schedule), *_inverter_checks(problem, schedule), *of_assets]
        if not np.all(holds)
    ]


def _power_checks(problem: Problem, schedule: Schedule) -> Iterator[Check]:
    drawn_kw = sum((asset.drawn_kw(schedule) for asset in problem.assets), start=problem.load_kw)
    supply_kw = schedule.grid_kw + problem.renewable_kw - schedule.curtailed_kw + schedule.unserved_kw
    yield np.abs(supply_kw - drawn_kw) <= KW_TOLERANCE, "power does not balance"
    yield schedule.grid_kw <= problem.max_import_kw + KW_TOLERANCE, "import passes its limit"
    yield -schedule.grid_kw <= problem.max_export_kw + KW_TOLERANCE, "export passes its limit"
    for power_kw, most_kw, name in (
        (schedule.curtailed_kw, problem.renewable_kw, "curtailment"),
        (schedule.unserved_kw, problem.demand_kw(schedule.loads_on), "unserved load"),
    ):
        yield (power_kw >= -KW_TOLERANCE) & (power_kw <= most_kw + KW_TOLERANCE), f"{name} is out of range"


def _inverter_checks(problem: Problem, schedule: Schedule) -> Iterator[Check]:
    used_kw = problem.renewable_kw - schedule.curtailed_kw
    if banned := [store for store in problem.stores if not store.grid_charging]:
        charge_kw = sum(np.maximum(store.drawn_kw(schedule), 0) for store in banned)
        yield charge_kw <= used_kw + KW_TOLERANCE, "a battery charges from the grid"
    if not all(store.grid_export for store in problem.stores):
        generated_kw = sum(schedule.generator_kw.values(), start=used_kw)
        yield -schedule.grid_kw <= generated_kw + KW_TOLERANCE, "stored energy is exported"
    # The schedule does not say whether solar or wind is curtailed, so some share of the two must fit every inverter.
    least_solar_kw, most_solar_kw = np.maximum(used_kw - problem.wind_kw, 0), np.minimum(used_kw, problem.solar_kw)
    for store in problem.stores:
        if store.inverter_kw:
            least_solar_kw = np.maximum(least_solar_kw, store.drawn_kw(schedule) - store.inverter_kw)
            most_solar_kw = np.minimum(most_solar_kw, store.drawn_kw(schedule) + store.inverter_kw)
            yield least_solar_kw <= most_solar_kw + KW_TOLERANCE, f"the inverter of {store.label} passes its limit"
