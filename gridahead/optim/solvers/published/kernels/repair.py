"""The one shared repair: any genes become a valid schedule. It never looks at a price."""

from gridahead.optim.compiled import Array, Record, inlined, kernel
from gridahead.optim.solvers.published.kernels.layout import Model, Work

TOLERANCE = 1e-9


@kernel
def repair(model: Model, work: Work, genes: Array) -> None:
    _place_loads(model, work, genes)
    # A generator's minimum may go into the battery. If that overfills it, the minimum must fit the load and grid.
    for spare_kw in (model.plant[0].max_charge_kw, 0.0):
        _commit_units(model, work, genes, spare_kw)
        if _run_battery(model, work, genes):
            return


@kernel
def _place_loads(model: Model, work: Work, genes: Array) -> None:
    plant, states = model.plant[0], work.states
    for t in range(len(states)):
        states[t].demand_kw, states[t].taken_by_job = model.steps[t].load_kw, -1
    for index in range(len(model.pieces)):
        piece = model.pieces[index]
        delay = min(int(genes[plant.first_start_gene + index] * piece.choices), piece.choices - 1)
        while states[piece.first_step + delay].taken_by_job == piece.job:
            delay = delay + 1 if delay + 1 < piece.choices else 0
        start = work.starts[index] = piece.first_step + delay
        states[start].taken_by_job = piece.job
        for t in range(start, start + piece.run_steps):
            states[t].demand_kw += piece.power_kw
    for index in range(len(model.sheds)):
        shed = model.sheds[index]
        if genes[plant.first_shed_gene + index] < 0.5:
            for t in range(shed.first_step, shed.end_step):
                states[t].demand_kw += shed.power_kw


@kernel
def _commit_units(model: Model, work: Work, genes: Array, spare_kw: float) -> None:
    """A switch waits for the minimum time to pass, and a generator runs only while its minimum has somewhere to go."""
    states, steps = work.states, len(work.states)
    for t in range(steps):
        states[t].minimum_kw, states[t].maximum_kw = model.steps[t].held_kw, 0.0
    for index in range(len(model.units)):
        unit = model.units[index]
        on, free_from = unit.initially_on > 0, unit.held_steps
        for t in range(steps):
            if t >= free_from:
                wanted = genes[model.plant[0].first_unit_gene + index * steps + t] >= 0.5
                ahead, end = t, min(t + (1 if on else max(unit.min_up_steps, 1)), steps)
                while wanted and ahead < end:
                    room_kw = states[ahead].demand_kw + model.steps[ahead].max_export_kw + spare_kw
                    wanted = states[ahead].minimum_kw + unit.min_kw <= room_kw + TOLERANCE
                    ahead += 1
                if wanted != on:
                    on, free_from = wanted, t + (unit.min_up_steps if wanted else unit.min_down_steps)
            work.on[index, t] = on
            if on:
                states[t].minimum_kw += unit.min_kw if t >= unit.held_steps else 0.0
                states[t].maximum_kw += unit.max_kw


@inlined
def _stored_kwh(plant: Record, power_kw: float) -> float:
    factor = plant.charge_efficiency if power_kw > 0 else 1 / plant.discharge_efficiency
    return float(power_kw * plant.step_hours * factor)


@inlined
def _power_kw(plant: Record, stored_kwh: float) -> float:
    factor = 1 / plant.charge_efficiency if stored_kwh > 0 else plant.discharge_efficiency
    return float(stored_kwh * (factor / plant.step_hours))


@kernel
def _run_battery(model: Model, work: Work, genes: Array) -> bool:
    """Clip each step's power, and say whether the battery took all that the generators forced on it.

    A backward pass finds the least energy from which later load can be served and the final SOC reached, and the
    most that leaves room for forced charging. The genes are followed wherever they stay between the two.
    """
    plant, states = model.plant[0], work.states
    floor_kwh, ceiling_kwh = plant.final_kwh, max(plant.max_kwh, plant.initial_kwh)
    for t in range(len(states) - 1, -1, -1):
        step, state = model.steps[t], states[t]
        state.least_kw = max(state.minimum_kw - state.demand_kw - step.max_export_kw, -plant.max_discharge_kw)
        spare_kw = step.max_import_kw + step.renewable_kw + state.maximum_kw - state.demand_kw
        state.most_kw = min(max(spare_kw, -plant.max_discharge_kw), plant.max_charge_kw)
        floor_kwh = max(floor_kwh, plant.min_kwh) if state.most_kw < 0 else floor_kwh
        ceiling_kwh = min(ceiling_kwh, plant.max_kwh) if state.least_kw > 0 else ceiling_kwh
        state.floor_kwh, state.ceiling_kwh = floor_kwh, ceiling_kwh
        floor_kwh = min(floor_kwh - _stored_kwh(plant, state.most_kw), max(plant.max_kwh, plant.initial_kwh))
        ceiling_kwh -= _stored_kwh(plant, state.least_kw)

    fits, energy_kwh = True, plant.initial_kwh
    work.energy_kwh[0] = energy_kwh
    for t in range(len(states)):
        step, state = model.steps[t], states[t]
        share = genes[t] if plant.first_start_gene else 0.0
        wanted_kw = share * (plant.max_charge_kw if share > 0 else plant.max_discharge_kw)
        # A discharge that could only push out free solar or wind is left undone.
        wanted_kw = max(wanted_kw, min(state.minimum_kw + step.free_kw - state.demand_kw - step.max_export_kw, 0))
        least_kwh = energy_kwh + _stored_kwh(plant, state.least_kw)
        next_kwh = min(max(energy_kwh + _stored_kwh(plant, wanted_kw), state.floor_kwh), state.ceiling_kwh)
        next_kwh = min(max(next_kwh, least_kwh), energy_kwh + _stored_kwh(plant, state.most_kw))
        next_kwh = min(max(next_kwh, min(energy_kwh, plant.min_kwh)), max(energy_kwh, plant.max_kwh))
        fits &= next_kwh >= least_kwh - TOLERANCE
        state.battery_kw = _power_kw(plant, next_kwh - energy_kwh)
        energy_kwh = work.energy_kwh[t + 1] = next_kwh
    return fits
