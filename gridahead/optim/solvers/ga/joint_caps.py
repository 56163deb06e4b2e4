"""The best caps for demand charges that overlap or are not linear, by Kelley's cutting planes.

Each pass over the horizon gives the cost at some caps and its slope in each. A small linear programme, which holds
the charges and those planes, proposes the next caps and bounds the cost from below. The last of `Model.peaks` is no
cap: its "kW" are the demand charges that the others stand for, so that a blend of two sets of caps blends those too.
"""

import math

from gridahead.optim.compiled import Array, inlined, kernel
from gridahead.optim.solvers.ga.allowance import share_allowance
from gridahead.optim.solvers.ga.battery_path import cheapest_path, price_caps
from gridahead.optim.solvers.ga.layout import NO_CAP_KW, UNPRICED, Model, Work

GAP = 1e-6  # of the money that changes hands
TINY = 1e-10
FIRST_REACH, REACH_GROWTH = 0.05, 1.2  # of a typical power
MOST_PIVOTS = 200


@kernel
def spread_joint_caps(model: Model, work: Work, scenario: int) -> float:
    """Give each step the lowest of its caps, and return the demand charges that they stand for."""
    state, course, caps = work.state[0], work.course[scenario], work.caps[scenario]
    for t in range(state.first, state.end):
        course[t].cap_kw, course[t].holder = NO_CAP_KW, -1
    for cap in range(len(caps) - 1):
        t, cap_kw = state.first, caps[cap].trial_kw
        while t < state.end:
            end = min(model.cap_ends[cap, t], state.end)
            if end > t + 1:
                share_allowance(model, work, scenario, t, end, cap_kw, cap)
            elif end > t and cap_kw < course[t].cap_kw:
                course[t].cap_kw, course[t].holder = cap_kw, cap
            t = max(end, t + 1)
    return float(caps[len(caps) - 1].trial_kw)


@kernel
def _find_slopes(model: Model, work: Work, scenario: int) -> None:
    """What a kW more of each cap would save. In a longer interval, it takes allowance from the other steps."""
    course, caps, steps = work.course[scenario], work.caps[scenario], len(model.steps)
    price_caps(model, work, scenario, -1)
    for t in range(steps):
        course[t].low_cap_price = course[t].cap_price
    for cap in range(len(caps) - 2, -1, -1):
        t, saving = 0, 0.0
        while t < steps:
            end, price, held = model.cap_ends[cap, t], 0.0, 0
            for other in range(t, end):
                if course[other].holder == cap:
                    price, held = price + course[other].low_cap_price, held + 1
            if held > 0:
                saving += (end - t) * price / held
                for other in range(t, end):
                    course[other].low_cap_price = max(course[other].low_cap_price - price / held, 0.0)
            t = max(end, t + 1)
        caps[cap].saving_per_kw = saving * model.plant[0].step_hours


@kernel
def _dual_simplex(table: Array, owners: Array, rows: int) -> None:
    """Row 0 is the cost, and no other may be negative. Each is its first entry plus a sum of the rows in `owners`."""
    for _ in range(MOST_PIVOTS):
        broken, least = 0, -TINY
        for row in range(1, rows):
            if table[row, 0] < least:
                broken, least = row, table[row, 0]
        entering, best_ratio = 0, math.inf
        for column in range(1, len(owners)):
            if broken > 0 and table[broken, column] > TINY:
                ratio = (table[0, column] + TINY * TINY) / table[broken, column]
                if ratio < best_ratio:
                    entering, best_ratio = column, ratio
        if entering == 0:
            return
        for row in range(rows):
            if row != broken and table[row, entering] != 0:
                factor = table[row, entering] / table[broken, entering]
                for column in range(len(owners)):
                    table[row, column] -= factor * table[broken, column]
                table[row, entering] = factor
        for column in range(len(owners)):
            table[broken, column] = column == entering
            table[0, column] = max(table[0, column], 0.0)
        owners[entering] = broken


@inlined
def _add_plane(model: Model, work: Work, scenario: int, row: int, height: float) -> None:
    """Rows 1 on are the caps, and row `len(owners) - 1` is the running cost above its floor, as `height` is."""
    plant, table, caps, width = model.plant[0], work.table, work.caps[scenario], len(work.owners)
    for column in range(width):
        table[row, column] = table[width - 1, column]
    table[row, 0] -= height / plant.money_scale
    for cap in range(len(caps) - 1):
        slope = caps[cap].saving_per_kw / plant.money_scale
        table[row, 0] -= slope * caps[cap].trial_kw
        for column in range(width):
            table[row, column] += slope * plant.power_scale_kw * table[1 + cap, column]


@inlined
def _mix_prices(model: Model, work: Work, scenario: int) -> None:
    """The planes that meet at the best caps, mixed by their multipliers, give prices that hold for all caps."""
    course, first_plane, total = work.course[scenario], len(model.master), 0.0
    for column in range(1, len(work.owners)):
        weight = work.table[0, column]
        if work.owners[column] >= first_plane and weight > 0:
            total += weight
            for t in range(len(course)):
                plane, now = work.planes[work.owners[column] - first_plane, t], course[t]
                now.energy_value = (1 - weight / total) * now.energy_value + weight / total * plane.energy_value
                now.cap_price = (1 - weight / total) * now.cap_price + weight / total * plane.cap_price


@kernel
def search_joint_caps(model: Model, work: Work, scenario: int, threshold: float) -> float:
    """As `best_response`. A span of a long horizon keeps to the caps of the whole."""
    plant, state, caps, course = model.plant[0], work.state[0], work.caps[scenario], work.course[scenario]
    table, first_plane, width, amount = work.table, len(model.master), len(work.owners), len(work.caps[scenario]) - 1
    for column in range(width):
        work.owners[column] = column
        for row in range(first_plane):
            table[row, column] = model.master[row, column]
    best, floor, cost, is_done = math.inf, 0.0, 0.0, state.end - state.first < len(model.steps)
    for plane in range(len(work.planes) + 1):
        charges = spread_joint_caps(model, work, scenario)
        running = cheapest_path(model, work, scenario)
        cost = charges + running
        if is_done:
            price_caps(model, work, scenario, -1)
            if plane == 0:
                return cost
            break
        _find_slopes(model, work, scenario)
        for t in range(len(course)):
            work.planes[plane, t].energy_value = course[t].energy_value
            work.planes[plane, t].cap_price = course[t].cap_price
        if plane == 0:
            floor = running - plant.money_scale
            for cap in range(amount):
                floor -= caps[cap].saving_per_kw * max(plant.most_import_kw - caps[cap].trial_kw, 0.0)
        if cost < best:
            best = cost
            for cap in range(len(caps)):
                caps[cap].best_kw = caps[cap].trial_kw
        _add_plane(model, work, scenario, first_plane + plane, running - floor)
        _dual_simplex(table, work.owners, first_plane + plane + 1)
        bound = floor + table[0, 0] * plant.money_scale
        if bound > threshold:
            return float(bound)
        is_done = best - bound <= GAP * plant.money_scale or plane + 1 == len(work.planes)
        if is_done and cost == best:
            break
        # The first planes say little about far caps, so the trials go only a part of the way, and further each time.
        reach_kw = 0.0 if is_done else FIRST_REACH * REACH_GROWTH**plane * plant.power_scale_kw
        distance_kw = TINY
        for cap in range(amount):
            caps[cap].trial_kw = max(table[1 + cap, 0], 0.0) * plant.power_scale_kw
            distance_kw = max(distance_kw, abs(caps[cap].trial_kw - caps[cap].best_kw))
        caps[amount].trial_kw = (table[0, 0] - table[width - 1, 0]) * plant.money_scale
        is_first = caps[amount].best_kw >= UNPRICED * plant.money_scale
        if distance_kw > reach_kw and not is_first:
            for cap in range(len(caps)):
                caps[cap].trial_kw = caps[cap].best_kw + reach_kw / distance_kw * (
                    caps[cap].trial_kw - caps[cap].best_kw
                )
    _mix_prices(model, work, scenario)
    return cost
