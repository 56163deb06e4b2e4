"""Mutation: a short annealed walk, with the battery and the peak re-optimised after every move."""

import math

from gridahead.optim.compiled import Array, inlined, kernel
from gridahead.optim.solvers.ga import layout
from gridahead.optim.solvers.ga.battery_path import follow_path
from gridahead.optim.solvers.ga.chance import between, either_way, mostly_small, uniform
from gridahead.optim.solvers.ga.genes import copy, fill, is_on, keep_move, load_bits, run_around, undo_move
from gridahead.optim.solvers.ga.layout import Breeding, Model, Work
from gridahead.optim.solvers.ga.load_moves import move_block, move_pieces
from gridahead.optim.solvers.ga.scoring import least_change, score, settle
from gridahead.optim.solvers.ga.switch_moves import enter_limits_at, move_switch

COOLING = 0.02  # the last move's temperature, as a share of the first one's
LONGEST_CHAIN = 4


@kernel
def set_span(model: Model, work: Work, first: int, end: int) -> None:
    """Work on these steps alone. The stored energy at an inner end stays as it is."""
    plant, state = model.plant[0], work.state[0]
    state.first, state.end, state.ticket_count = first, end, 0
    is_whole = end - first == len(model.steps)
    for row in range(len(model.rows)):
        owner = model.rows[row]
        overlap = max(min(owner.end, end) - max(owner.first, first), 0)
        for _ in range((owner.tickets * overlap + owner.end - owner.first - 1) // (owner.end - owner.first)):
            work.tickets[state.ticket_count] = row
            state.ticket_count += 1
    for scenario in range(len(work.outcomes)):
        for peak in range(len(model.peaks)):
            cap = work.caps[scenario, peak]
            cap.pivot_kw, cap.price_below = model.peaks[peak].so_far_kw, 0.0
            if not is_whole:  # a lower peak earns the span only its share of the demand charge
                cap.pivot_kw = cap.settled_kw = cap.kept_kw
                for t in range(first, end):
                    if model.steps[t].peak == peak and cap.kept_kw > model.peaks[peak].so_far_kw:
                        cap.price_below += work.course[scenario, t].settled_cap_price * plant.step_hours
                cap.price_below = min(cap.price_below, model.peaks[peak].price_per_kw)


@inlined
def _row_near(model: Model, work: Work, t: int, last_row: int) -> int:
    """A row that the last move may have got in the way of, or made room for."""
    state = work.state[0]
    row = last_row
    for attempt in range(12):
        row = work.tickets[between(state, 0, state.ticket_count)]
        owner = model.rows[row]
        if owner.kind > layout.SHED:
            break
        if row != last_row and owner.first <= t < owner.end and (attempt > 7 or is_on(work.bits, owner, t)):
            break
    return int(row)


@kernel
def _propose(model: Model, work: Work, breeding: Breeding, temperature: float) -> None:
    """Change one row, and often a few more near it."""
    state = work.state[0]
    row, t = work.tickets[between(state, 0, state.ticket_count)], between(state, state.first, state.end)
    for link in range(LONGEST_CHAIN):
        owner, follows = model.rows[row], link > 0
        responds = uniform(state) < (breeding.response_rate**0.33 if follows else breeding.response_rate)
        if owner.kind == layout.BLOCK_JOB:
            t = move_block(model, work, row, responds, follows, temperature)
        elif owner.kind == layout.SPLIT_JOB:
            t = move_pieces(model, work, row, responds, follows, temperature)
        elif owner.kind == layout.SHED:
            fill(model, work, row, owner.first, owner.end, not is_on(work.bits, owner, owner.first))
            t = between(state, owner.first, owner.end)
        elif owner.kind == layout.OUTSIDE_LIMITS:
            t = run_around(work.bits, owner, 0)[1] if is_on(work.bits, owner, 0) else 0
            t = enter_limits_at(model, work, row, t + either_way(state, mostly_small(state, state.end)))
        else:
            if follows and uniform(state) < 0.5:  # energy that one change gains or lacks is evened out elsewhere
                t += either_way(state, mostly_small(state, state.end - state.first))
            t = move_switch(model, work, row, t, responds and uniform(state) < 0.3, follows)
        if state.strayed or uniform(state) > breeding.compound_rate:
            break
        row = _row_near(model, work, t, row)


@kernel
def _walk(model: Model, work: Work, breeding: Breeding, temperature: float, stop: Array) -> None:
    """Leave the best chromosome met in the span."""
    plant, state = model.plant[0], work.state[0]
    if plant.wear_kind != layout.LINEAR_WEAR or state.end - state.first < len(model.steps):
        state.salt = state.random  # what was remembered was scored by another stand-in
    cost = least = score(model, work, math.inf)
    settle(model, work)
    copy(work.bits, work.best_bits)
    moves = int(breeding.moves_per_ticket * state.ticket_count)
    cooling = COOLING ** (1 / max(moves, 1))
    for _ in range(moves):
        if stop[0]:
            break
        temperature *= cooling
        key, gene_cost, threshold = state.key, state.gene_cost, cost - temperature * math.log(uniform(state))
        _propose(model, work, breeding, temperature)
        memo = work.memo[state.key & len(work.memo) - 1]
        if not (
            state.strayed
            or state.key == key
            or (memo.key == state.key ^ state.salt and memo.cost > threshold)
            or cost + state.gene_cost - gene_cost + least_change(model, work) > threshold
        ):
            memo.key, memo.cost = state.key ^ state.salt, score(model, work, threshold)
            if memo.cost <= threshold:
                cost = memo.cost
                keep_move(work)
                settle(model, work)
                if cost < least - 1e-12 * plant.money_scale:
                    least = cost
                    copy(work.bits, work.best_bits)
                continue
        undo_move(model, work)
        state.gene_cost = gene_cost
    load_bits(model, work, work.best_bits)


@kernel
def _take_path(model: Model, work: Work) -> None:
    score(model, work, math.inf)
    settle(model, work)
    for scenario in range(len(work.outcomes)):
        follow_path(work, scenario, work.energy_kwh[scenario])
        for peak in range(len(model.peaks)):
            cap = work.caps[scenario, peak]
            is_whole = work.state[0].end - work.state[0].first == len(model.steps)
            cap.kept_kw = cap.trial_kw if is_whole else max(cap.kept_kw, cap.trial_kw)


@kernel
def anneal(model: Model, work: Work, breeding: Breeding, temperature: float, stop: Array) -> None:
    """A long horizon is walked in overlapping spans, so that time grows only in step with its length."""
    steps, state, length = len(model.steps), work.state[0], model.plant[0].span_steps
    stride = max(length * 3 // 4, 1)
    first = 0 if length >= steps else -between(state, 0, stride)
    end = 0
    while end < steps and not stop[0]:
        end = min(first + length, steps)
        if length < steps:
            _take_path(model, work)
            set_span(model, work, max(first, 0), end)
        _walk(model, work, breeding, temperature, stop)
        if length < steps:
            set_span(model, work, 0, steps)
        first += stride
