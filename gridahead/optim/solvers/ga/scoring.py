"""Scoring a chromosome, and bounding a move's cost from the steps that it changed alone.

With stored energy and the peak traded at the present solution's prices, the steps no longer depend
on each other. A step's *shadow* is its cost in that market. By duality, no move gains more than the
shadows of its steps fall, which rules out most moves without a pass over the horizon.
"""

import math

from gridahead.optim.compiled import Record, kernel
from gridahead.optim.solvers.ga.curves import build_curve, trade
from gridahead.optim.solvers.ga.layout import OUTSIDE, SHADOW_SLOTS, Model, Records, Work
from gridahead.optim.solvers.ga.peak_cap import best_response


@kernel
def weigh_outcomes(plant: Record, outcomes: Records) -> float:
    """The mean cost over the scenarios, with the risk weight on the worst ones."""
    total = 0.0
    for scenario in range(len(outcomes)):
        outcome, worse = outcomes[scenario], 0
        for other in range(len(outcomes)):
            worse += outcomes[other].cost > outcome.cost or (outcomes[other].cost == outcome.cost and other < scenario)
        outcome.weight = (1 - plant.risk_weight) / len(outcomes)
        if worse < plant.worst_count:
            outcome.weight += plant.risk_weight / plant.worst_count
        total += outcome.weight * outcome.cost
    return total


@kernel
def score(model: Model, work: Work, threshold: float) -> float:
    """The span's cost with linear wear, or a bound on it that is above `threshold`."""
    state, scenarios = work.state[0], len(work.outcomes)
    state.scored += 1
    for scenario in range(scenarios):
        for peak in range(len(model.peaks)):
            work.caps[scenario, peak].trial_kw = work.caps[scenario, peak].settled_kw
        limit = threshold - state.gene_cost if scenarios == 1 else math.inf
        work.outcomes[scenario].cost = best_response(model, work, scenario, limit)
    return float(weigh_outcomes(model.plant[0], work.outcomes) + state.gene_cost)


@kernel
def settle(model: Model, work: Work) -> None:
    """Take the prices of the chromosome just scored as those that moves are judged by."""
    state = work.state[0]
    state.epoch += 1
    for scenario in range(len(work.outcomes)):
        work.outcomes[scenario].settled_weight = work.outcomes[scenario].weight
        for peak in range(len(model.peaks)):
            work.caps[scenario, peak].settled_kw = work.caps[scenario, peak].trial_kw
        course = work.course[scenario]
        for t in range(state.first, state.end):
            first, end = max(model.steps[t].interval_first, state.first), min(model.steps[t].interval_end, state.end)
            course[t].settled_energy_value, course[t].settled_cap_price = course[t].energy_value, 0.0
            for other in range(first, end):
                course[t].settled_cap_price += course[other].cap_price / (end - first)


@kernel
def shadow(model: Model, work: Work, t: int, flexible_units: int, switches: int) -> float:
    state = work.state[0]
    slot = work.shadows[t, (flexible_units + switches) * 0x2545F4914F6CDD1D >> 56 & SHADOW_SLOTS - 1]
    if slot.epoch != state.epoch or slot.flexible_units != flexible_units or slot.switches != switches:
        slot.epoch, slot.flexible_units, slot.switches, slot.cost = state.epoch, flexible_units, switches, 0.0
        plant, scenarios = model.plant[0], len(work.outcomes)
        curve, segments = work.curves[scenarios, 0], work.segments[scenarios, 0]
        curve.flexible_units, curve.switches = flexible_units, switches
        for scenario in range(scenarios):
            now = work.course[scenario, t]
            curve.cap_kw = 0.0
            build_curve(model, work, scenario, t, now.settled_cap_price, curve, segments)
            cost, _ = trade(plant, curve, segments, now.settled_energy_value - now.wear_offset, now.wear_rate)
            slot.cost += work.outcomes[scenario].settled_weight * cost
    return float(slot.cost)


@kernel
def price_bits(model: Model, work: Work, row: int, first: int, end: int) -> None:
    """Write into `series[0]` how much dearer each step's shadow is with the row on than off."""
    owner = model.rows[row]
    for t in range(first, end):
        setting = work.settings[t]
        units_off = setting.flexible_units - work.bits[owner.offset + t] * owner.power_units
        extra = model.genes[owner.offset + t].cost
        for on in range(2):
            switches = setting.switches & ~owner.switch | on * owner.switch
            extra += (2 * on - 1) * shadow(model, work, t, units_off + on * owner.power_units, switches)
        work.series[0, t] = extra


@kernel
def least_change(model: Model, work: Work) -> float:
    """The least that the move under way can change the steps' cost."""
    change = 0.0
    for index in range(work.state[0].touched):
        t = work.touched[index]
        setting = work.settings[t]
        if (setting.switches ^ setting.switches_before) & OUTSIDE:  # it moves an SOC limit, which no shadow shows
            return -math.inf
        if setting.flexible_units != setting.units_before or setting.switches != setting.switches_before:
            for now in range(2):
                units = setting.flexible_units if now else setting.units_before
                switches = setting.switches if now else setting.switches_before
                change += (2 * now - 1) * shadow(model, work, t, units, switches)
    return change
