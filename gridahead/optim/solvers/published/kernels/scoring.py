"""The cost of every member of a population, after repair. A property test holds it to the checker."""

from collections.abc import Callable
from pathlib import Path

from gridahead.optim.compiled import Array, entry_point, kernel, source_digest
from gridahead.optim.solvers.published.kernels import layout
from gridahead.optim.solvers.published.kernels.layout import Model, Work
from gridahead.optim.solvers.published.kernels.repair import repair
from gridahead.optim.solvers.wear_kernels import level_cost, rainflow_cost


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
                elif offer.owner == layout.UNDER_CAP:
                    width_kw = min(width_kw, cap_kw)
                elif offer.owner == layout.ABOVE_CAP:
                    width_kw -= min(width_kw, cap_kw)
                elif offer.owner == layout.UNSERVED:
                    width_kw = state.demand_kw
                taken_kw = min(width_kw, needed_kw)
                if layout.RENEWABLE < offer.owner < layout.UNSERVED:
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


def _compiled(digest: str) -> Callable[[Model, Work, Array, Array], int]:
    def score(model: Model, work: Work, population: Array, costs: Array) -> int:
        plant = model.plant[0]
        for member in range(len(population)):
            genes = population[member]
            repair(model, work, genes)
            cap_kw = genes[plant.cap_gene] * plant.highest_cap_kw if plant.cap_gene >= 0 else 1e300
            cost = _supply_cost(model, work, cap_kw) + _switching_cost(model, work, genes) + _demand_cost(model, work)
            if plant.full_cycle_price:
                cost += rainflow_cost(plant, work.energy_kwh, work.turns, work.wear_slope)
            else:
                cost += level_cost(plant, model.wear_level, work.energy_kwh)
            costs[member] = cost + plant.shortfall_price * max(plant.final_kwh - work.energy_kwh[-1], 0.0)
        return len(digest)

    return entry_point(score)


score = _compiled(source_digest(Path(__file__).parent))
