"""The usual encoding for a stock GA: genes in [0, 1] for starts, sheds, generators and the battery's power.

Decoding repairs what it can, so that the GA does not spend its time on schedules that break a rule.
"""

import numpy as np

from gridahead.optim.dispatch import dispatch
from gridahead.optim.schedule import Switching


def gene_counts(problem):
    jobs = [job.window.stop - job.window.start if job.interruptible else 1 for job in problem.jobs]
    return jobs + [1] * len(problem.sheds) + [problem.steps] * (len(problem.units) + bool(problem.sole_store))


def schedules(problem, population):
    parts = np.split(population, np.cumsum(gene_counts(problem))[:-1], axis=1)
    switchings = [_switching(problem, (part[member] for part in parts)) for member in range(len(population))]
    battery_kw = np.zeros((len(population), problem.steps))
    if problem.sole_store:
        battery_kw = _battery_kw(problem, switchings, parts[-1])
    return [
        dispatch(problem, switching, [power_kw]) for switching, power_kw in zip(switchings, battery_kw, strict=True)
    ]


def _switching(problem, parts):
    on = {load.name: np.zeros(problem.steps, bool) for load in problem.loads}
    for job in problem.jobs:
        genes, window = next(parts), on[job.load][job.window]
        if job.interruptible:
            window[np.argsort(genes)[: job.run_steps]] = True
        else:
            start = round(genes[0] * (len(window) - job.run_steps))
            window[start : start + job.run_steps] = True
    for shed in problem.sheds:
        on[shed.load][shed.window] = next(parts)[0] > 0.5
    return Switching(on, {unit.name: _commitment(unit, next(parts) > 0.5) for unit in problem.units})


def _commitment(unit, wishes):
    on, state, free_from = [], unit.initially_on, unit.held_steps
    for step, wish in enumerate(wishes.tolist()):
        if wish != state and step >= free_from:
            state, free_from = wish, step + (unit.min_up_steps if wish else unit.min_down_steps)
        on.append(state)
    return np.array(on)


def _battery_kw(problem, switchings, genes):
    """The genes' powers, cut to what the site can give or take, to the SOC limits, and to reach the final SOC."""
    battery, units = problem.sole_store, problem.units
    demand_kw = np.array([problem.demand_kw(switching.loads_on) for switching in switchings])
    on = np.array([[switching.generator_on[unit.name] for unit in units] for switching in switchings])
    least_kw = sum(unit.min_kw * on[:, index] for index, unit in enumerate(units))
    most_kw = sum(unit.max_kw * on[:, index] for index, unit in enumerate(units))
    spare_kw = problem.max_import_kw + problem.renewable_kw + most_kw - demand_kw
    limits_kw = -battery.max_discharge_kw, battery.max_charge_kw
    soc_per_kw = problem.step_hours / battery.capacity_kwh
    lowest, highest, wished = (
        battery.stored_kw(np.clip(power_kw, *limits_kw)) * soc_per_kw
        for power_kw in (least_kw - demand_kw - problem.max_export_kw, spare_kw, np.interp(genes, (0, 1), limits_kw))
    )
    floor = np.full(genes.shape, battery.soc_final)
    for step in range(problem.steps - 1, 0, -1):
        floor[:, step - 1] = np.maximum(floor[:, step] - highest[:, step], battery.soc_min)
    soc, change = np.full(len(genes), battery.soc_initial), np.empty(genes.shape)
    for step in range(problem.steps):
        wish = np.clip(np.maximum(wished[:, step], floor[:, step] - soc), lowest[:, step], highest[:, step])
        change[:, step] = np.clip(wish, np.minimum(battery.soc_min - soc, 0), np.maximum(battery.soc_max - soc, 0))
        soc += change[:, step]
    return battery.power_kw(change / soc_per_kw)
