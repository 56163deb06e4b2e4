"""The peak import to allow under a linear charge. The cost is convex in it, so a few cutting planes find it."""

import math

from gridahead.optim.compiled import Record, inlined, kernel
from gridahead.optim.solvers.ga.allowance import share_allowance
from gridahead.optim.solvers.ga.battery_path import cheapest_path, price_caps
from gridahead.optim.solvers.ga.joint_caps import search_joint_caps, spread_joint_caps
from gridahead.optim.solvers.ga.layout import NO_CAP_KW, Model, Work

MOST_PASSES = 24


@kernel
def spread_caps(model: Model, work: Work, scenario: int) -> float:
    """Give each step its cap, and return the demand charge that the caps stand for."""
    if len(model.master):
        return spread_joint_caps(model, work, scenario)
    state, course, caps = work.state[0], work.course[scenario], work.caps[scenario]
    for t in range(state.first, state.end):
        step = model.steps[t]
        if step.peak < 0 or step.interval_end - step.interval_first == 1:
            course[t].cap_kw = caps[step.peak].trial_kw if step.peak >= 0 else NO_CAP_KW
        elif t == max(step.interval_first, state.first):
            for other in range(step.interval_first, step.interval_end):
                course[other].cap_kw = NO_CAP_KW
            cap_kw = caps[step.peak].trial_kw
            share_allowance(model, work, scenario, step.interval_first, step.interval_end, cap_kw, step.peak)
    charge = 0.0
    for peak in range(len(caps)):
        above_kw = caps[peak].trial_kw - caps[peak].pivot_kw
        charge += above_kw * (model.peaks[peak].price_per_kw if above_kw > 0 else caps[peak].price_below)
    return charge


@inlined
def _slope(cap: Record, price_per_kw: float, saving_per_kw: float) -> float:
    """How the cost changes with the cap; at the pivot, whichever slope is nearest to level."""
    if cap.trial_kw == cap.pivot_kw:
        return float(min(max(saving_per_kw, cap.price_below), price_per_kw) - saving_per_kw)
    return float((price_per_kw if cap.trial_kw > cap.pivot_kw else cap.price_below) - saving_per_kw)


@kernel
def _search_cap(model: Model, work: Work, scenario: int, peak: int, threshold: float) -> float:
    plant, state, course, cap = model.plant[0], work.state[0], work.course[scenario], work.caps[scenario, peak]
    price_per_kw, stride_kw = model.peaks[peak].price_per_kw, 0.01 * plant.power_scale_kw
    low_kw = low_cost = low_slope = high_kw = high_cost = high_slope = 0.0
    bound = -math.inf
    for passes in range(MOST_PASSES + 1):
        cost = spread_caps(model, work, scenario) + cheapest_path(model, work, scenario)
        slope = _slope(cap, price_per_kw, price_caps(model, work, scenario, peak))
        if abs(slope) <= 1e-9 * price_per_kw or (slope > 0 and cap.trial_kw <= 0):
            return cost
        if cost <= bound + 1e-9 * plant.money_scale or passes == MOST_PASSES:
            break
        if slope < 0:
            low_kw, low_cost, low_slope = cap.trial_kw, cost, slope
            for t in range(state.first, state.end):
                course[t].low_energy_value, course[t].low_cap_price = course[t].energy_value, course[t].cap_price
        else:
            high_kw, high_cost, high_slope = cap.trial_kw, cost, slope
            for t in range(state.first, state.end):
                course[t].high_energy_value, course[t].high_cap_price = course[t].energy_value, course[t].cap_price
        if low_slope < 0 < high_slope:
            next_kw = (high_cost - low_cost + low_slope * low_kw - high_slope * high_kw) / (low_slope - high_slope)
            next_kw = min(max(next_kw, low_kw), high_kw)
            bound = low_cost + low_slope * (next_kw - low_kw)
            if bound > threshold:
                return bound
        else:
            if cost > threshold:
                stride_kw = max(stride_kw, min((cost - threshold) / abs(slope), plant.power_scale_kw))
            next_kw = max(cap.trial_kw + (stride_kw if slope < 0 else -stride_kw), 0.0)
            if (next_kw - cap.pivot_kw) * (cap.trial_kw - cap.pivot_kw) < 0:
                next_kw = cap.pivot_kw
            stride_kw *= 4
        cap.trial_kw = next_kw
    if low_slope < 0 < high_slope:
        # The best cap is a kink. The mix of both sides' prices that is level in the cap holds for every cap.
        share = high_slope / (high_slope - low_slope)
        for t in range(state.first, state.end):
            now = course[t]
            now.energy_value = share * now.low_energy_value + (1 - share) * now.high_energy_value
            now.cap_price = share * now.low_cap_price + (1 - share) * now.high_cap_price
    return cost


@kernel
def best_response(model: Model, work: Work, scenario: int, threshold: float) -> float:
    """The cost with the best caps and battery path; or, once that is known to pass `threshold`, a bound on it."""
    peaks, cost = len(model.peaks), 0.0
    if peaks == 0:
        return cheapest_path(model, work, scenario)
    if len(model.master):
        return search_joint_caps(model, work, scenario, threshold)
    for peak in range(peaks):
        cost = _search_cap(model, work, scenario, peak, threshold if peaks == 1 else math.inf)
    return cost
