"""The cost of every member of a population, after repair. A property test holds it to the checker."""

from collections.abc import Callable
from pathlib import Path

from gridahead.optim.compiled import entry_point, kernel, source_digest
from gridahead.optim.solvers.published.kernels.layout import (
    ABOVE_CAP,
    RENEWABLE,
    UNDER_CAP,
    UNSERVED,
    Array,
    Model,
    Work,
)
from gridahead.optim.solvers.published.kernels.repair import repair


@kernel
def _supply_cost(model: Model, work: Work, cap_kw: float) -> float:
    """Meet each step's need in merit order. All that could be exported counts as need, and "unsold" as an offer."""
    total = 0.0
    for t in range(len(work.states)):
        step, state = model.steps[t], work.states[t]
        least_merit = cost = 0.0
        for order in range(step.orders):
            needed_kw = state.demand_kw + state.battery_kw - state.minimum_kw + step.max_export_kw
            grid_kw, money, grid_merit = -step.max_export_kw, 0.0, 0.0
            for rank in range(model.offers.shape[2]):
                offer = model.offers[t, order, rank]
                width_kw = offer.width_kw
                if offer.owner >= 0:
                    width_kw *= work.on[offer.owner, t]
                elif offer.owner == UNDER_CAP:
                    width_kw = min(width_kw, cap_kw)
                elif offer.owner == ABOVE_CAP:
                    width_kw -= min(width_kw, cap_kw)
                elif offer.owner == UNSERVED:
                    width_kw = state.demand_kw
                taken_kw = min(width_kw, needed_kw)
                if RENEWABLE < offer.owner < UNSERVED:
                    grid_kw, grid_merit = grid_kw + taken_kw, grid_merit + offer.price * taken_kw
                else:
                    money += offer.price * taken_kw
                needed_kw -= taken_kw
                if needed_kw <= 0:
                    break
            selling_price = step.export_price if order else min(step.export_price, step.import_price)
            merit = money + grid_merit - selling_price * step.max_export_kw
            if order == 0 or merit < least_merit:
                least_merit, state.grid_kw = merit, grid_kw
                cost = money + grid_kw * (step.import_price if grid_kw > 0 else step.export_price)
        total += cost - step.discharge_price * min(state.battery_kw, 0.0)
    return float(total * model.plant[0].step_hours)


@kernel
def _switching_cost(model: Model, work: Work, genes: Array) -> float:
    plant, total = model.plant[0], 0.0
    for index in range(len(model.sheds)):
        if genes[plant.first_shed_gene + index] >= 0.5:
            total += model.sheds[index].penalty
    for index in range(len(model.units)):
        unit = model.units[index]
        was_on = unit.initially_on
        for t in range(len(work.states)):
            on = work.on[index, t]
            total += on * plant.step_hours * model.cost_at_minimum[index, t]
            total += (on > was_on) * unit.start_cost + (on < was_on) * unit.stop_cost
            was_on = on
    return total


@kernel
def _demand_cost(model: Model, work: Work) -> float:
    total, steps = 0.0, len(work.states)
    for index in range(len(model.peaks)):
        peak, interval = model.peaks[index], model.billing_interval[index]
        highest_kw, sum_kw, count = peak.so_far_kw, 0.0, 0
        for t in range(steps):
            if interval[t] >= 0:
                sum_kw, count = sum_kw + max(work.states[t].grid_kw, 0.0), count + 1
                if t + 1 == steps or interval[t + 1] != interval[t]:
                    highest_kw, sum_kw, count = max(highest_kw, sum_kw / count), 0.0, 0
        total += peak.price_per_kw * (highest_kw - peak.so_far_kw)
    return total


@kernel
def _level_wear(model: Model, work: Work) -> float:
    levels, total, before = model.wear_level, 0.0, 0.0
    places_per_kwh = (len(levels) - 1) / model.plant[0].capacity_kwh
    for t in range(len(work.energy_kwh)):
        place = work.energy_kwh[t] * places_per_kwh
        below = min(int(place), len(levels) - 2)
        level = levels[below] + (place - below) * (levels[below + 1] - levels[below])
        total, before = total + (max(level - before, 0.0) if t else 0.0), level
    return total


@kernel
def _rainflow_wear(model: Model, work: Work) -> float:
    """The four-point count: an inner swing no larger than both its neighbours is a cycle; what stays, half cycles."""
    plant, turns, count, cycles = model.plant[0], work.turns_kwh, 1, 0.0
    turns[0] = work.energy_kwh[0]
    for t in range(1, len(work.energy_kwh)):
        energy_kwh = work.energy_kwh[t]
        if count < 2 or (energy_kwh - turns[count - 1]) * (turns[count - 1] - turns[count - 2]) < 0:
            count += 1
        turns[count - 1] = energy_kwh
        while count >= 4:
            swing_kwh = abs(turns[count - 2] - turns[count - 3])
            if swing_kwh > min(abs(energy_kwh - turns[count - 2]), abs(turns[count - 3] - turns[count - 4])):
                break
            cycles += (swing_kwh / plant.capacity_kwh) ** plant.cycle_exponent
            count -= 2
            turns[count - 1] = energy_kwh
    for index in range(1, count):
        cycles += 0.5 * (abs(turns[index] - turns[index - 1]) / plant.capacity_kwh) ** plant.cycle_exponent
    return float(plant.full_cycle_price * cycles)


def _compiled(digest: str) -> Callable[[Model, Work, Array, Array], int]:
    def score(model: Model, work: Work, population: Array, costs: Array) -> int:
        plant = model.plant[0]
        for member in range(len(population)):
            genes = population[member]
            repair(model, work, genes)
            cap_kw = genes[plant.cap_gene] * plant.highest_cap_kw if plant.cap_gene >= 0 else 1e300
            cost = _supply_cost(model, work, cap_kw) + _switching_cost(model, work, genes) + _demand_cost(model, work)
            cost += _rainflow_wear(model, work) if plant.full_cycle_price else _level_wear(model, work)
            costs[member] = cost + plant.shortfall_price * max(plant.final_kwh - work.energy_kwh[-1], 0.0)
        return len(digest)

    return entry_point(score)


score = _compiled(source_digest(Path(__file__).parent))
