"""Battery wear in the compiled search: its true cost, and a linear stand-in near a path."""

from gridahead.optim.compiled import inlined, kernel
from gridahead.optim.solvers.ga.layout import RAINFLOW_WEAR, Array, Model, Record, Work

IDLE_PREFERENCE = 1e-9  # of the unserved price: among equal paths, the battery rests


@inlined
def wear_level(plant: Record, levels: Array, energy_kwh: float) -> float:
    position = energy_kwh / plant.capacity_kwh * (len(levels) - 1)
    index = min(max(int(position), 0), len(levels) - 2)
    return float(levels[index] + (position - index) * (levels[index + 1] - levels[index]))


@kernel
def _wear_rate(plant: Record, levels: Array, energy_kwh: float, blur_kwh: float) -> float:
    lower_kwh, upper_kwh = max(energy_kwh - blur_kwh, 0.0), min(energy_kwh + blur_kwh, plant.capacity_kwh)
    return (wear_level(plant, levels, lower_kwh) - wear_level(plant, levels, upper_kwh)) / (upper_kwh - lower_kwh)


@kernel
def _price_cycle(plant: Record, path: Array, one: int, other: int, count: float, gradient: Array) -> float:
    swing_kwh = path[one] - path[other]
    cost = count * plant.full_cycle_price * (abs(swing_kwh) / plant.capacity_kwh) ** plant.cycle_exponent
    gradient[one] += plant.cycle_exponent * cost / swing_kwh
    gradient[other] -= plant.cycle_exponent * cost / swing_kwh
    return float(cost)


@kernel
def _rainflow_cost(plant: Record, path: Array, turns: Array, gradient: Array) -> float:
    """ASTM E1049. Also writes how the cost changes with each turning point, and lists those in turns[0]."""
    found, waiting, count, direction = turns[0], turns[1], 1, 0
    found[0] = 0
    for t in range(len(path)):
        gradient[t] = 0.0
        change_kwh = path[t] - path[found[count - 1]]
        if abs(change_kwh) > plant.tolerance_kwh:
            heading = 1 if change_kwh > 0 else -1
            count += heading != direction
            found[count - 1], direction = t, heading
    found[count] = -1
    cost, first, end = 0.0, 0, 0
    for index in range(count):
        waiting[end] = found[index]
        end += 1
        while end - first >= 3:
            oldest, middle, newest = waiting[end - 3], waiting[end - 2], waiting[end - 1]
            if abs(path[newest] - path[middle]) < abs(path[middle] - path[oldest]):
                break
            is_half = end - first == 3
            cost += _price_cycle(plant, path, oldest, middle, 0.5 if is_half else 1.0, gradient)
            if is_half:
                first += 1
            else:
                waiting[end - 3] = newest
                end -= 2
    for index in range(first, end - 1):
        cost += _price_cycle(plant, path, waiting[index], waiting[index + 1], 0.5, gradient)
    return cost


@kernel
def wear_cost(model: Model, work: Work, path: Array) -> float:
    plant = model.plant[0]
    if plant.wear_kind == RAINFLOW_WEAR:
        return _rainflow_cost(plant, path, work.turns, work.series[2])
    cost, level = 0.0, wear_level(plant, model.wear_level, path[0])
    for t in range(1, len(path)):
        next_level = wear_level(plant, model.wear_level, path[t])
        cost, level = cost + max(next_level - level, 0.0), next_level
    return cost


@kernel
def linearise_wear(model: Model, work: Work, scenario: int, caution: float) -> None:
    """Set each step's price of discharge, and a price of holding energy, to match wear's slope on the present path.

    `caution`, from 0 to 1, says how far from the path the stand-in should still be fair.
    """
    plant, course, path = model.plant[0], work.course[scenario], work.energy_kwh[scenario]
    holding_price, steps = work.series[2], len(course)
    if plant.wear_kind == RAINFLOW_WEAR:
        _rainflow_cost(plant, path, work.turns, holding_price)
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
