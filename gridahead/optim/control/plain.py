"""Two plainer ways to run a battery, to compare the rule with. `net_kw` is what generators leave of the net load."""

import numpy as np

from gridahead.optim.problem import Floats, Problem


def self_consumption_kw(problem: Problem, net_kw: Floats) -> Floats:
    """Store any surplus and cover any deficit, whatever the prices (the baseline of Raghavan et al. 2020)."""
    return within_limits_kw(problem, -net_kw)


def as_planned_kw(problem: Problem, planned_kw: Floats, net_kw: Floats) -> Floats:
    """The planned powers, as far as the grid can take them. Off the grid an inverter has to follow the load."""
    most_kw = np.maximum(problem.max_import_kw - net_kw, 0)
    least_kw = np.minimum(-problem.max_export_kw - net_kw, 0)
    return within_limits_kw(problem, np.where(problem.grid_up, np.clip(planned_kw, least_kw, most_kw), -net_kw))


def within_limits_kw(problem: Problem, wanted_kw: Floats) -> Floats:
    if (battery := problem.battery) is None:
        return np.zeros(problem.steps)
    soc_per_kw = problem.step_hours / battery.capacity_kwh
    changes = battery.stored_kw(np.clip(wanted_kw, -battery.max_discharge_kw, battery.max_charge_kw)) * soc_per_kw
    path = [battery.soc_initial]
    for change in changes.tolist():
        soc = path[-1]
        path.append(min(max(soc + change, min(soc, battery.soc_min)), max(soc, battery.soc_max)))
    return battery.power_kw(np.diff(path) / soc_per_kw)
