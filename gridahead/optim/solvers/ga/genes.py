"""Changing the chromosome bit by bit, so that a move is cheap to price and to take back."""

from gridahead.optim.compiled import Array, Record, inlined, kernel
from gridahead.optim.solvers.ga.layout import Model, Work


@inlined
def is_on(bits: Array, row: Record, t: int) -> bool:
    return bool(bits[row.offset + t] != 0)


@inlined
def _switching_cost(row: Record, before: int, after: int) -> float:
    if before == after:
        return 0.0
    return float(row.start_cost if after else row.stop_cost)


@kernel
def _toggle(model: Model, work: Work, row: Record, t: int) -> None:
    state, bits, setting, index = work.state[0], work.bits, work.settings[t], row.offset + t
    gene = model.genes[index]
    old = int(bits[index] != 0)
    new, before = 1 - old, int(bits[index - 1] != 0) if t > row.first else row.initially_on
    change = (new - old) * gene.cost + _switching_cost(row, before, new) - _switching_cost(row, before, old)
    if t + 1 < row.end:
        after = int(bits[index + 1] != 0)
        change += _switching_cost(row, new, after) - _switching_cost(row, old, after)
    bits[index] = new
    state.gene_cost += change
    state.key ^= gene.key
    setting.flexible_units += (new - old) * row.power_units
    setting.switches ^= row.switch


@kernel
def put(model: Model, work: Work, row: int, t: int, on: bool) -> None:
    """Set one bit as part of a move. A move that reaches outside the span is marked as `strayed`."""
    state, owner, setting = work.state[0], model.rows[row], work.settings[t]
    if is_on(work.bits, owner, t) == on:
        return
    if not state.first <= t < state.end or state.flips == len(work.flips):
        state.strayed = 1
        return
    if not setting.is_touched:
        setting.is_touched, setting.units_before, setting.switches_before = 1, setting.flexible_units, setting.switches
        work.touched[state.touched] = t
        state.touched += 1
    work.flips[state.flips].row, work.flips[state.flips].step = row, t
    state.flips += 1
    _toggle(model, work, owner, t)


@kernel
def fill(model: Model, work: Work, row: int, first: int, end: int, on: bool) -> None:
    for t in range(max(first, model.rows[row].first), min(end, model.rows[row].end)):
        put(model, work, row, t, on)


@inlined
def keep_move(work: Work) -> None:
    state = work.state[0]
    for index in range(state.touched):
        work.settings[work.touched[index]].is_touched = 0
    state.flips, state.touched, state.strayed = 0, 0, 0


@inlined
def undo_move(model: Model, work: Work) -> None:
    state = work.state[0]
    for index in range(state.flips):
        _toggle(model, work, model.rows[work.flips[index].row], work.flips[index].step)
    keep_move(work)


@kernel
def load_bits(model: Model, work: Work, bits: Array) -> None:
    for index in range(len(model.rows)):
        row = model.rows[index]
        for t in range(row.first, row.end):
            if work.bits[row.offset + t] != bits[row.offset + t]:
                _toggle(model, work, row, t)


@kernel
def first_on(bits: Array, row: Record) -> int:
    t = int(row.first)
    while t < row.end - 1 and not is_on(bits, row, t):
        t += 1
    return t


@kernel
def run_around(bits: Array, row: Record, t: int) -> tuple[int, int]:
    """The steps round `t` that are all on, or all off."""
    on, first, end = is_on(bits, row, t), t, t + 1
    while first > row.first and is_on(bits, row, first - 1) == on:
        first -= 1
    while end < row.end and is_on(bits, row, end) == on:
        end += 1
    return first, end


@kernel
def hold_switches(model: Model, work: Work, row: int) -> None:
    """Repair a generator's minimum up and down times, by putting off each switch that comes too soon."""
    unit = model.rows[row]
    on, held_until = unit.initially_on != 0, unit.held_steps
    for t in range(unit.first, unit.end):
        if is_on(work.bits, unit, t) != on:
            if t < held_until:
                put(model, work, row, t, on)
            else:
                on = not on
                held_until = t + (unit.min_up if on else unit.min_down)


@kernel
def copy(source: Array, target: Array) -> None:
    for index in range(len(source)):
        target[index] = source[index]
