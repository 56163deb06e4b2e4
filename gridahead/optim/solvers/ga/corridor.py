"""A dynamic programme over SOC paths near the present one, with their true cost."""

import math

from gridahead.optim.compiled import kernel
from gridahead.optim.solvers.ga.curves import energy_limits, step_cost
from gridahead.optim.solvers.ga.layout import Array, Model, Work
from gridahead.optim.solvers.ga.wear_terms import wear_level


@kernel
def search_corridor(model: Model, work: Work, scenario: int, spacing_kwh: float, reach: int, found: Array) -> None:
    """Write the cheapest path whose every point is within `reach` spacings of the present path's."""
    plant, path, states, width = model.plant[0], work.energy_kwh[scenario], work.corridor, 2 * reach + 1
    for place in range(width):
        states[place].cost = 0.0 if place == reach else math.inf
        states[place].level = wear_level(plant, model.wear_level, path[0])
    for t in range(len(model.steps)):
        curve, segments, change_kwh = work.curves[scenario, t], work.segments[scenario, t], path[t + 1] - path[t]
        # A move across the corridor costs the same from every place in it.
        states[2 * reach].change_cost = step_cost(plant, curve, segments, change_kwh, 0.0)
        most_down = most_up = 0
        for direction in range(-1, 2, 2):
            for distance in range(1, width):
                cost = step_cost(plant, curve, segments, change_kwh + direction * distance * spacing_kwh, math.inf)
                if math.isinf(cost):
                    break
                states[2 * reach + direction * distance].change_cost = cost
                most_down, most_up = (distance, most_up) if direction < 0 else (most_down, distance)
        floor_kwh, ceiling_kwh = energy_limits(plant, curve.switches)
        for place in range(width):
            energy_kwh, least, choice = path[t + 1] + (place - reach) * spacing_kwh, math.inf, reach
            level = wear_level(plant, model.wear_level, energy_kwh)
            if place == reach or floor_kwh <= energy_kwh <= ceiling_kwh:
                for origin in range(max(place - most_up, 0), min(place + most_down + 1, width)):
                    cost = states[origin].cost + states[2 * reach + place - origin].change_cost
                    cost += max(level - states[origin].level, 0.0)
                    if cost < least:
                        least, choice = cost, origin
            states[place].next_cost, states[place].next_level, work.choices[t, place] = least, level, choice
        for place in range(width):
            states[place].cost, states[place].level = states[place].next_cost, states[place].next_level
    least, choice = math.inf, reach
    for place in range(width):
        missing_kwh = plant.final_kwh - plant.tolerance_kwh - path[-1] - (place - reach) * spacing_kwh
        cost = states[place].cost + plant.shortfall_price * max(missing_kwh, 0.0)
        if cost < least:
            least, choice = cost, place
    for t in range(len(model.steps) - 1, -1, -1):
        found[t + 1] = path[t + 1] + (choice - reach) * spacing_kwh
        choice = work.choices[t, choice]
    found[0] = path[0]
