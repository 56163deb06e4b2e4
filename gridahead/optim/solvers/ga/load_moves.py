"""Mutations of a job. Each either draws at random, or responds to the present prices."""

import math

from gridahead.optim.compiled import kernel
from gridahead.optim.solvers.ga.chance import between, either_way, mostly_small, uniform
from gridahead.optim.solvers.ga.genes import fill, first_on, is_on, put
from gridahead.optim.solvers.ga.layout import Model, Work
from gridahead.optim.solvers.ga.scoring import price_bits


@kernel
def start_job(model: Model, work: Work, row: int, start: int) -> None:
    job = model.rows[row]
    old_start = first_on(work.bits, job)
    fill(model, work, row, old_start, min(start, old_start + job.run_steps), False)
    fill(model, work, row, max(start + job.run_steps, old_start), old_start + job.run_steps, False)
    fill(model, work, row, start, start + job.run_steps, True)


@kernel
def move_block(model: Model, work: Work, row: int, responds: bool, may_stay: bool, temperature: float) -> int:
    """Move an unbroken job, and return a step that it now runs in."""
    job, state = model.rows[row], work.state[0]
    first, end = max(job.first, state.first), min(job.end, state.end)
    old_start, starts = first_on(work.bits, job), end - first - job.run_steps + 1
    if old_start < first or old_start + job.run_steps > end or starts < 2:
        return int(first)
    start = old_start
    if responds:
        price_bits(model, work, row, first, end)
        extra, cost, least = work.series[0], 0.0, math.inf
        for t in range(first, end):
            cost += extra[t]
            candidate = t + 1 - job.run_steps
            if candidate >= first:
                if (may_stay or candidate != old_start) and cost < least + 4 * temperature:
                    drawn = cost + temperature * math.log(uniform(state))
                    if drawn < least:
                        start, least = candidate, drawn
                cost -= extra[candidate]
    else:
        start = first + (old_start - first + either_way(state, mostly_small(state, starts - 1))) % starts
    start_job(model, work, row, start)
    return between(state, start, start + job.run_steps)


@kernel
def move_pieces(model: Model, work: Work, row: int, responds: bool, may_stay: bool, temperature: float) -> int:
    """Move some steps of an interruptible job, and return one that it now runs in."""
    job, state = model.rows[row], work.state[0]
    first, end = max(job.first, state.first), min(job.end, state.end)
    left, entered = between(state, first, end), between(state, first, end)
    swaps = mostly_small(state, job.run_steps)
    if responds:
        price_bits(model, work, row, first, end)
        extra = work.series[0]
        for t in range(first, end):
            extra[t] += temperature * uniform(state) / swaps
        for swap in range(job.run_steps if may_stay else swaps):
            dearest, cheapest = -math.inf, math.inf
            for t in range(first, end):
                if is_on(work.bits, job, t):
                    if extra[t] > dearest:
                        dearest, left = extra[t], t
                elif extra[t] < cheapest:
                    cheapest, entered = extra[t], t
            if math.isinf(dearest - cheapest) or (dearest <= cheapest and (may_stay or swap > 0)):
                break
            put(model, work, row, left, False)
            put(model, work, row, entered, True)
        return entered
    for _ in range(swaps):
        for _ in range(end - first):
            if not is_on(work.bits, job, left):
                left = left + 1 if left + 1 < end else first
            if is_on(work.bits, job, entered):
                entered = entered + 1 if entered + 1 < end else first
        if is_on(work.bits, job, left) and not is_on(work.bits, job, entered):
            put(model, work, row, left, False)
            put(model, work, row, entered, True)
    return entered
