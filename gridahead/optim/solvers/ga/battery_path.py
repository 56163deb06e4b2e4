"""The cheapest battery path for fixed loads, generators and caps, with wear taken as linear.

The least cost of holding an amount of energy after a step is convex: a queue of slices, cheapest
first. Each step merges its own slices in. The SOC floor forces the cheapest ones to be taken, and
the ceiling discards the dearest. One forward pass gives the path, and one back gives its prices.
"""

import math

from gridahead.optim.compiled import Array, Record, inlined, kernel
from gridahead.optim.solvers.ga.curves import current_curve, energy_limits, import_price, stored_kwh, trade
from gridahead.optim.solvers.ga.layout import Model, Records, Work


@inlined
def _merge(
    plant: Record, curve: Record, segments: Records, course: Record, queue: Records, head: int, tail: int, t: int
) -> float:
    """Merge the step's slices into queue[head:tail], and return their energy."""
    read, write = tail - 1, tail + curve.segments - 1
    price, total_kwh = math.inf, 0.0
    for index in range(curve.segments - 1, -1, -1):
        if index < curve.discharging:
            # At a negative price, losses pay. The minimum keeps a step from charging and discharging at once.
            own_price = segments[index].price * plant.discharge_efficiency - course.wear_rate
            width_kwh = segments[index].width_kw * plant.step_hours / plant.discharge_efficiency
        else:
            own_price = segments[index].price / plant.charge_efficiency
            width_kwh = segments[index].width_kw * plant.step_hours * plant.charge_efficiency
        price = min(price, own_price + course.wear_offset)
        while read >= head and queue[read].price > price:
            moved, place = queue[read], queue[write]
            place.price, place.width_kwh, place.step = moved.price, moved.width_kwh, moved.step
            read, write = read - 1, write - 1
        queue[write].price, queue[write].width_kwh, queue[write].step = price, width_kwh, t
        write -= 1
        total_kwh += width_kwh
    return total_kwh


@inlined
def _idle_excess(plant: Record, curve: Record, segments: Records, course: Record) -> float:
    """What `_merge` takes off the price of not discharging, which is put back so that an idle step costs its own."""
    if curve.discharging == 0 or curve.discharging == curve.segments or segments[curve.discharging].price >= 0:
        return 0.0
    charge_price, excess = segments[curve.discharging].price / plant.charge_efficiency, 0.0
    for index in range(curve.discharging):
        own_price = segments[index].price * plant.discharge_efficiency - course.wear_rate
        excess += max(own_price - charge_price, 0.0) * segments[index].width_kw
    return float(excess * plant.step_hours / plant.discharge_efficiency)


@kernel
def cheapest_path(model: Model, work: Work, scenario: int) -> float:
    """Write each step's stored energy and prices over the span, and return its cost without the demand charge."""
    plant, state, course, queue = model.plant[0], work.state[0], work.course[scenario], work.queue
    least_kwh = most_kwh = work.energy_kwh[scenario, state.first]
    head, tail, cost = 0, 0, 0.0
    for t in range(state.first, state.end):
        curve, now, segments = current_curve(model, work, scenario, t), course[t], work.segments[scenario, t]
        now.stored_kwh = stored_kwh(plant, curve.lowest_kw)
        cost += curve.cost_per_hour * plant.step_hours + _idle_excess(plant, curve, segments, now)
        cost += now.wear_offset * now.stored_kwh + now.wear_rate * max(-now.stored_kwh, 0.0)
        least_kwh += now.stored_kwh
        most_kwh += now.stored_kwh + _merge(plant, curve, segments, now, queue, head, tail, t)
        tail += curve.segments

        floor_kwh, ceiling_kwh = energy_limits(plant, curve.switches)
        now.floor_price, now.ceiling_price = -math.inf, math.inf
        while least_kwh < floor_kwh - plant.tolerance_kwh / 8 and head < tail:
            cheapest = queue[head]
            taken_kwh = min(cheapest.width_kwh, floor_kwh - least_kwh)
            course[cheapest.step].stored_kwh += taken_kwh
            cost += taken_kwh * cheapest.price
            least_kwh += taken_kwh
            now.floor_price = cheapest.price
            cheapest.width_kwh -= taken_kwh
            head += cheapest.width_kwh <= 0
        while most_kwh > ceiling_kwh + plant.tolerance_kwh / 8 and head < tail:
            dearest = queue[tail - 1]
            dropped_kwh = min(dearest.width_kwh, most_kwh - ceiling_kwh)
            most_kwh -= dropped_kwh
            now.ceiling_price = dearest.price
            dearest.width_kwh -= dropped_kwh
            tail -= dearest.width_kwh <= 0
        stray_kwh = min(max(least_kwh, floor_kwh), ceiling_kwh) - least_kwh
        if abs(stray_kwh) > plant.tolerance_kwh:
            cost += abs(stray_kwh) * model.outlook[scenario, t].spill_price
            now.stored_kwh += stray_kwh
            least_kwh = most_kwh = least_kwh + stray_kwh

    is_last = state.end == len(model.steps)
    target_kwh = plant.final_kwh if is_last else work.energy_kwh[scenario, state.end]
    last_price = spare_price = 0.0 if is_last else -plant.shortfall_price
    while head < tail:
        cheapest, missing_kwh = queue[head], target_kwh - least_kwh
        short = missing_kwh > plant.tolerance_kwh / 8
        if cheapest.price >= (plant.shortfall_price if short else spare_price):
            break
        taken_kwh = min(cheapest.width_kwh, missing_kwh) if short else cheapest.width_kwh
        course[cheapest.step].stored_kwh += taken_kwh
        cost += taken_kwh * cheapest.price
        least_kwh += taken_kwh
        last_price = max(last_price, cheapest.price)
        cheapest.width_kwh -= taken_kwh
        head += cheapest.width_kwh <= 0
    missing_kwh = target_kwh - least_kwh
    if abs(missing_kwh) > plant.tolerance_kwh:
        last_price = plant.shortfall_price if missing_kwh > 0 else spare_price
        cost += missing_kwh * last_price

    for t in range(state.end - 1, state.first - 1, -1):
        last_price = min(max(last_price, course[t].floor_price), course[t].ceiling_price)
        course[t].energy_value = last_price
    return cost


@kernel
def price_caps(model: Model, work: Work, scenario: int, peak: int) -> float:
    """Write what each step's cap costs a kWh, after `cheapest_path`; return what a kW more of the peak would save."""
    plant, state, saving = model.plant[0], work.state[0], 0.0
    for t in range(state.first, state.end):
        step, now, curve = model.steps[t], work.course[scenario, t], work.curves[scenario, t]
        now.cap_price = 0.0
        if step.peak >= 0 and now.cap_kw < step.max_import_kw:
            energy_value = now.energy_value - now.wear_offset
            _, marginal_price = trade(plant, curve, work.segments[scenario, t], energy_value, now.wear_rate)
            now.cap_price = min(max(marginal_price - import_price(step, curve.switches), 0.0), step.above_cap_price)
            if step.peak == peak:
                saving += now.cap_price * plant.step_hours
    return saving


@kernel
def follow_path(work: Work, scenario: int, path: Array) -> None:
    """Write the stored energy that the last `cheapest_path` leads to."""
    state = work.state[0]
    path[state.first] = work.energy_kwh[scenario, state.first]
    for t in range(state.first, state.end):
        path[t + 1] = path[t] + work.course[scenario, t].stored_kwh
