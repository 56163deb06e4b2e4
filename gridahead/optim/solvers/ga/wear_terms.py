"""Battery wear in the compiled search: its true cost, and a linear stand-in near a path."""

from gridahead.optim.compiled import Array, Record, kernel
from gridahead.optim.solvers.ga.layout import RAINFLOW_WEAR, Model, Work
from gridahead.optim.solvers.wear_kernels import level_cost, rainflow_cost, wear_level

IDLE_PREFERENCE = 1e-9  # of the unserved price: among equal paths, the battery rests


@kernel
def _wear_rate(plant: Record, levels: Array, energy_kwh: float, blur_kwh: float) -> float:
    lower_kwh, upper_kwh = max(energy_kwh - blur_kwh, 0.0), min(energy_kwh + blur_kwh, plant.capacity_kwh)
    return (wear_level(plant, levels, lower_kwh) - wear_level(plant, levels, upper_kwh)) / (upper_kwh - lower_kwh)


@kernel
def wear_cost(model: Model, work: Work, path: Array) -> float:
    plant = model.plant[0]
    if plant.wear_kind == RAINFLOW_WEAR:
        return rainflow_cost(plant, path, work.turns, work.series[2])
    return level_cost(plant, model.wear_level, path)


@kernel
def linearise_wear(model: Model, work: Work, scenario: int, caution: float) -> None:
    """Set each step's price of discharge, and a price of holding energy, to match wear's slope on the present path.

    `caution`, from 0 to 1, says how far from the path the stand-in should still be fair.
    """
    plant, course, path = model.plant[0], work.course[scenario], work.energy_kwh[scenario]
    holding_price, steps = work.series[2], len(course)
    if plant.wear_kind == RAINFLOW_WEAR:
        rainflow_cost(plant, path, work.turns, holding_price)
        depth = max(caution * (plant.max_kwh - plant.min_kwh) / plant.capacity_kwh, 1e-3)
        rate = plant.cycle_exponent * plant.full_cycle_price * depth ** (plant.cycle_exponent - 1) / plant.capacity_kwh
        turns, index = work.turns[0], 1
        while turns[index] >= 0:
            if path[turns[index]] < path[turns[index - 1]]:
                holding_price[turns[index - 1]] -= rate
                holding_price[turns[index]] += rate
            index += 1
        for t in range(steps):
            course[t].wear_rate = rate
    else:
        blur_kwh = plant.capacity_kwh * (1e-3 + 0.25 * caution**2)
        next_rate = _wear_rate(plant, model.wear_level, path[0], blur_kwh)
        for t in range(steps):
            course[t].wear_rate = next_rate
            next_rate = _wear_rate(plant, model.wear_level, path[t + 1], blur_kwh)
            discharges = path[t + 1] < path[t] - plant.tolerance_kwh
            holding_price[t + 1] = course[t].wear_rate - next_rate if discharges else 0.0
    offset = 0.0  # holding a kWh after a step is the same as paying for it in that step and every earlier one
    for t in range(steps - 1, -1, -1):
        offset += holding_price[t + 1]
        course[t].wear_offset = offset
        course[t].wear_rate += IDLE_PREFERENCE * plant.unserved_price
