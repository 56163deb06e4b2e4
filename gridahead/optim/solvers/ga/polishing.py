"""The true cost of a chromosome, after mending its battery series for what is not linear."""

import math

from gridahead.optim.compiled import Array, kernel
from gridahead.optim.solvers.ga.battery_path import follow_path
from gridahead.optim.solvers.ga.chance import between, either_way, mostly_small, uniform
from gridahead.optim.solvers.ga.curves import current_curve, energy_limits, step_cost
from gridahead.optim.solvers.ga.genes import copy
from gridahead.optim.solvers.ga.layout import LINEAR_WEAR, RAINFLOW_WEAR, WIDEST_REACH, Model, Work
from gridahead.optim.solvers.ga.peak_cap import best_response, spread_caps
from gridahead.optim.solvers.ga.scoring import weigh_outcomes
from gridahead.optim.solvers.ga.wear_terms import linearise_wear, wear_cost
from gridahead.optim.solvers.wear_kernels import wear_level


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


@kernel
def _true_cost(model: Model, work: Work, scenario: int, path: Array) -> float:
    """The cost of a path under the trial caps."""
    plant = model.plant[0]
    cost = spread_caps(model, work, scenario) + wear_cost(model, work, path)
    for t in range(len(model.steps)):
        curve, spill_price = current_curve(model, work, scenario, t), model.outlook[scenario, t].spill_price
        cost += step_cost(plant, curve, work.segments[scenario, t], path[t + 1] - path[t], spill_price)
        floor_kwh, ceiling_kwh = energy_limits(plant, curve.switches)
        stray_kwh = max(floor_kwh - path[t + 1], path[t + 1] - ceiling_kwh)
        if stray_kwh > plant.tolerance_kwh:
            cost += stray_kwh * spill_price
    return float(cost + plant.shortfall_price * max(plant.final_kwh - plant.tolerance_kwh - path[-1], 0.0))


@kernel
def _keep_if_cheaper(model: Model, work: Work, scenario: int, path: Array) -> bool:
    """Make the path and the trial caps the chromosome's own if they cost less; else restore its caps."""
    outcome, cost = work.outcomes[scenario], _true_cost(model, work, scenario, path)
    is_cheaper = cost < outcome.cost - 1e-11 * model.plant[0].money_scale
    if is_cheaper:
        outcome.cost = cost
        copy(path, work.energy_kwh[scenario])
    for peak in range(len(model.peaks)):
        cap = work.caps[scenario, peak]
        cap.kept_kw = cap.trial_kw = cap.settled_kw = cap.trial_kw if is_cheaper else cap.kept_kw
    return bool(is_cheaper)


@kernel
def _step_towards_linear(model: Model, work: Work, scenario: int, tries: int) -> None:
    """Take the best path under the stand-in for wear, or a part of the way to it."""
    path, aim, trial = work.energy_kwh[scenario], work.series[0], work.series[1]
    best_response(model, work, scenario, math.inf)
    follow_path(work, scenario, aim)
    for peak in range(len(model.peaks)):
        work.caps[scenario, peak].aim_kw = work.caps[scenario, peak].trial_kw
    share = 1.0
    for _ in range(tries):
        for t in range(len(path)):
            trial[t] = aim[t] + (1 - share) * (path[t] - aim[t])
        for peak in range(len(model.peaks)):
            cap = work.caps[scenario, peak]
            cap.trial_kw = cap.aim_kw + (1 - share) * (cap.kept_kw - cap.aim_kw)
        if _keep_if_cheaper(model, work, scenario, trial):
            break
        share *= 0.4


@kernel
def _narrow_corridor(model: Model, work: Work, scenario: int, resolution: float) -> None:
    plant, path, trial = model.plant[0], work.energy_kwh[scenario], work.series[1]
    range_kwh = max(plant.max_kwh, path[0]) - min(plant.min_kwh, path[0])
    step_kwh = min(max(plant.max_charge_kw, plant.max_discharge_kw) * plant.step_hours, range_kwh)
    spacing_kwh, reach = min(range_kwh / 16, step_kwh / 2) * (0.6 + 0.4 * uniform(work.state[0])), WIDEST_REACH
    for _ in range(60):
        if spacing_kwh <= resolution * step_kwh:
            break
        _true_cost(model, work, scenario, path)  # brings the curves up to date
        search_corridor(model, work, scenario, spacing_kwh, reach, trial)
        before = work.outcomes[scenario].cost
        if _keep_if_cheaper(model, work, scenario, trial):
            linearise_wear(model, work, scenario, 0.0)
            _step_towards_linear(model, work, scenario, 1)
        if before - work.outcomes[scenario].cost < 1e-3 * resolution * plant.money_scale:
            spacing_kwh, reach = spacing_kwh / 3, 4


@kernel
def _shift_stretches(model: Model, work: Work, scenario: int, tries: int) -> None:
    """Raise or lower stretches of the path. Rainflow wear has no sum over steps that a corridor could follow."""
    plant, state, path, trial = model.plant[0], work.state[0], work.energy_kwh[scenario], work.series[1]
    steps = len(model.steps)
    for _ in range(tries):
        first = between(state, 1, steps + 1)
        end = min(first + mostly_small(state, min(steps, plant.span_steps)), steps + 1)
        shift_kwh = either_way(state, 1) * (plant.max_kwh - plant.min_kwh) * 0.3 * 1e-3 ** uniform(state)
        copy(path, trial)
        for t in range(first, end):
            trial[t] += shift_kwh
        _keep_if_cheaper(model, work, scenario, trial)


@kernel
def polish(model: Model, work: Work, resolution: float) -> float:
    plant, state = model.plant[0], work.state[0]
    thoroughness = int(-math.log10(resolution))
    for scenario in range(len(work.outcomes)):
        work.outcomes[scenario].cost = math.inf
        for peak in range(len(model.peaks)):
            work.caps[scenario, peak].trial_kw = work.caps[scenario, peak].kept_kw
        _keep_if_cheaper(model, work, scenario, work.energy_kwh[scenario])
        rounds = 1 if plant.wear_kind == LINEAR_WEAR else (6 if plant.wear_kind == RAINFLOW_WEAR else 2) * thoroughness
        for index in range(rounds):
            if index > 0:
                linearise_wear(model, work, scenario, uniform(state))
            _step_towards_linear(model, work, scenario, 6 if plant.wear_kind == RAINFLOW_WEAR else 1)
        if plant.wear_kind == RAINFLOW_WEAR:
            _shift_stretches(model, work, scenario, 4 * thoroughness**4)
        elif plant.needs_corridor:
            _narrow_corridor(model, work, scenario, resolution)
        _true_cost(model, work, scenario, work.energy_kwh[scenario])  # leaves the steps' caps for decoding
    return float(weigh_outcomes(plant, work.outcomes) + state.gene_cost)
