"""Among battery series of equal cost, the one that draws most evenly from the grid."""

from dataclasses import replace

import numpy as np

from gridahead.common.arrays import Floats
from gridahead.optim.operation import Operation
from gridahead.optim.problem import Problem
from gridahead.optim.schedule import Schedule

TINY_KW = 1e-7


def levelled(problem: Problem, schedule: Schedule) -> Schedule:
    """Spread each charge and discharge over its stretch of one price. The SOC at the stretches' ends stays."""
    if (battery := problem.sole_store) is None:
        return schedule
    battery_kw, net_kw = schedule.battery_kw, schedule.grid_kw - schedule.battery_kw
    imports = problem.grid_up & (schedule.grid_kw > -TINY_KW) & (schedule.curtailed_kw + schedule.unserved_kw < TINY_KW)
    signs = np.sign(battery_kw) * (np.abs(battery_kw) > TINY_KW)
    alike = np.column_stack([imports, problem.import_price, *(peak.interval >= 0 for peak in problem.demand_charges)])
    for stretch in np.split(np.arange(problem.steps), np.flatnonzero(np.diff(alike, axis=0).any(axis=1)) + 1):
        if len(stretch) < 2 or not imports[stretch[0]] or not len(busy := np.flatnonzero(signs[stretch])):
            continue
        for steps in np.split(stretch, busy[1:][np.diff(signs[stretch][busy]) != 0]):
            sign = np.sign(signs[steps].sum())
            most_kw = battery.max_charge_kw if sign > 0 else battery.max_discharge_kw
            battery_kw[steps] = sign * _filled(sign * net_kw[steps], abs(battery_kw[steps].sum()), most_kw)
    even = replace(schedule, store_kw={battery.name: battery_kw + 0.0}, grid_kw=net_kw + battery_kw)
    before = Operation(problem, schedule).cost.total  # a billing interval that spans two stretches can make it dearer
    return even if Operation(problem, even).cost.total <= before + 1e-10 * abs(before) else schedule


def _filled(floor_kw: Floats, total_kw: float, most_kw: float) -> Floats:
    """Pour `total_kw` over the floor up to one level, and nowhere deeper than `most_kw`."""
    levels_kw = np.sort(np.r_[floor_kw, floor_kw + most_kw])
    held_kw = np.clip(levels_kw[:, None] - floor_kw, 0, most_kw).sum(axis=1)
    return np.asarray(np.clip(np.interp(total_kw, held_kw, levels_kw) - floor_kw, 0, most_kw))
