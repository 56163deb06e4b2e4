"""Battery wear as the compiled solvers price it, from the energy stored at each step's edge."""

from gridahead.optim.compiled import Array, Record, inlined, kernel


@inlined
def wear_level(plant: Record, levels: Array, energy_kwh: float) -> float:
    position = energy_kwh / plant.capacity_kwh * (len(levels) - 1)
    index = min(max(int(position), 0), len(levels) - 2)
    return float(levels[index] + (position - index) * (levels[index + 1] - levels[index]))


@kernel
def _price_cycle(plant: Record, path: Array, one: int, other: int, count: float, gradient: Array) -> float:
    swing_kwh = path[one] - path[other]
    cost = count * plant.full_cycle_price * (abs(swing_kwh) / plant.capacity_kwh) ** plant.cycle_exponent
    gradient[one] += plant.cycle_exponent * cost / swing_kwh
    gradient[other] -= plant.cycle_exponent * cost / swing_kwh
    return float(cost)


@kernel
def rainflow_cost(plant: Record, path: Array, turns: Array, gradient: Array) -> float:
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
def level_cost(plant: Record, levels: Array, path: Array) -> float:
    cost, level = 0.0, wear_level(plant, levels, path[0])
    for t in range(1, len(path)):
        next_level = wear_level(plant, levels, path[t])
        cost, level = cost + max(next_level - level, 0.0), next_level
    return cost
