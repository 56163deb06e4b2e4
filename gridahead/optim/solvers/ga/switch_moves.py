"""Mutations of an on/off series: a generator's, or the side of the meter that a step trades on."""

from gridahead.optim.compiled import kernel
from gridahead.optim.solvers.ga.chance import between, either_way, mostly_small, uniform
from gridahead.optim.solvers.ga.genes import fill, hold_switches, is_on, put, run_around
from gridahead.optim.solvers.ga.layout import GENERATOR, Model, Work
from gridahead.optim.solvers.ga.scoring import price_bits


@kernel
def _best_stretch(model: Model, work: Work, row: int, t: int, first: int, end: int) -> tuple[int, int, float]:
    """The stretch round `t` that gains most, at the present prices, by taking the state that `t` has not."""
    unit = model.rows[row]
    price_bits(model, work, row, first, end)
    on = is_on(work.bits, unit, t)
    best_first, best_last, total = t, t, work.series[0, t] * (-1.0 if on else 1.0)
    for direction in range(-1, 2, 2):
        change, least, other = 0.0, 0.0, t + direction
        while first <= other < end:
            if is_on(work.bits, unit, other) == on:
                change += work.series[0, other] * (-1.0 if on else 1.0)
            if change < least:
                least, best_first, best_last = change, min(best_first, other), max(best_last, other)
            other += direction
        total += least
    return best_first, best_last + 1, total


@kernel
def _hand_over(model: Model, work: Work, row: int, first: int, end: int) -> None:
    """Trade a stretch with another generator. Their rows come first, in the order of the site's."""
    units = model.minimums.shape[1]
    other = (row + between(work.state[0], 1, units)) % units
    for t in range(first, end):
        on = is_on(work.bits, model.rows[row], t)
        put(model, work, row, t, is_on(work.bits, model.rows[other], t))
        put(model, work, other, t, on)
    hold_switches(model, work, other)


@kernel
def move_switch(model: Model, work: Work, row: int, near: int, responds: bool, may_stay: bool) -> int:
    """Change the series at or near a step, and return a step that changed."""
    unit, state = model.rows[row], work.state[0]
    first, end = max(unit.first, state.first), min(unit.end, state.end)
    t = min(max(near, first), end - 1)
    on, reach = is_on(work.bits, unit, t), mostly_small(state, max((end - first) // 3, 1))
    run_first, run_end = run_around(work.bits, unit, t)
    run_first, run_end = max(run_first, first), min(run_end, end)
    hold, draw = max(unit.min_down if on else unit.min_up, 1), uniform(state)
    from_step, to_step = run_first, run_end  # unless changed below, the whole run goes
    if responds:
        from_step, to_step, change = _best_stretch(model, work, row, t, max(t - reach, first), min(t + reach, end))
        if may_stay and change >= 0:
            return t
    elif draw < 0.55:  # move one of the run's ends, in or out, or both the same way
        distance = either_way(state, min(reach, mostly_small(state, max((end - first) // 3, 1))))
        at_start = t - run_first < run_end - 1 - t or (t - run_first == run_end - 1 - t and draw < 0.275)
        edge, far_edge = (run_first, run_end) if at_start else (run_end, run_first)
        if uniform(state) < 0.3:
            far_first, far_end = max(far_edge + min(distance, 0), first), min(far_edge + max(distance, 0), end)
            fill(model, work, row, far_first, far_end, on == ((distance > 0) == at_start))
        from_step, to_step = edge + min(distance, 0), edge + max(distance, 0)
        on = on == ((distance > 0) == at_start)
    elif draw < 0.8:
        length = hold + reach - 1
        from_step = t - between(state, 0, length)
        to_step = from_step + length
    from_step, to_step = max(from_step, first), min(to_step, end)
    if unit.kind == GENERATOR and model.minimums.shape[1] > 1 and not responds and uniform(state) < 0.3:
        _hand_over(model, work, row, from_step, to_step)
    else:
        fill(model, work, row, from_step, to_step, not on)
    if unit.kind == GENERATOR:
        hold_switches(model, work, row)
    return min(between(state, from_step, max(to_step, from_step)), end - 1)


@kernel
def enter_limits_at(model: Model, work: Work, row: int, t: int) -> int:
    """Have a battery that starts outside its limits be within them from the end of step `t`."""
    end = work.state[0].end
    t = min(max(t, 0), end)
    fill(model, work, row, 0, t, True)
    fill(model, work, row, t, end, False)
    return t
