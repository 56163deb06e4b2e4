"""One series of a table, with its source's settings, as readings in our units."""

from dataclasses import replace

import numpy as np

from gridahead.common.errors import InputError
from gridahead.data.reader import counters, intervals, meaning, selection
from gridahead.data.reader.request import Count, DoubtError, Found, Habits, Remarks, Request, count
from gridahead.data.reader.table import Table
from gridahead.data.reader.timeline import read_issue_times
from gridahead.data.reader.timing import read_timing, with_chosen_stamps
from gridahead.data.reader.units import PLAIN_NUMBER, Unit, quantity_of
from gridahead.data.readings import DAY_S, HOUR_S, Flag, Readings, Seconds


def read_series(table: Table, column: int | str | None, request: Request, remarks: Remarks) -> Found:
    """Before `scale` and `offset`."""
    source = request.source
    quantity = request.quantity or (quantity_of(source.unit) if source.unit else None)
    issue_column = None if source.issue_column is None else table.find(source.issue_column, "issue_column")
    whole = with_chosen_stamps(table, source, issue_column)
    try:
        table, values = selection.select(whole, column, source, quantity, remarks)
    except DoubtError:
        if quantity != "price":  # no choice of column helps a file of daily sums
            read_timing(whole, request, issue_column).spacing(HOUR_S)
        raise
    quantity = quantity or meaning.evident_quantity(values)
    is_level = request.is_level or quantity == "price"
    timing = read_timing(table, replace(request, quantity=quantity, is_level=is_level), issue_column)
    if not len(timing.timeline.table):
        return Found(Readings.none(), habits=request.habits)
    numbers = meaning.values_of(timing.timeline.table, values, source, remarks)
    timing, numbers = timing.at_own_step(numbers, remarks)
    timeline, table = timing.timeline, timing.timeline.table
    spacing = timing.spacing(request.habits.step_s)
    timing.remark(values.position, remarks)
    unit = meaning.unit_of(table, values, numbers, request, quantity, remarks) if quantity else PLAIN_NUMBER
    stamp_s = intervals.snapped(timeline.stamp_s, spacing.step_s) if spacing.is_even else timeline.stamp_s
    numbers = meaning.converted(table, values, numbers, unit, quantity, remarks)
    rows = Readings.of(stamp_s, spacing.step_s, numbers, meaning.flags_of(table, values))
    if issue_column is not None:
        rows = replace(rows, issued_s=read_issue_times(table, issue_column, timing.timezone, timeline.date_order))
    rows = _without_duplicates(table, rows, remarks)
    is_counter = _is_counter(table, rows, values, unit, quantity, request)
    habits = Habits(int(rows.length_s[-1]), timeline.date_order or request.habits.date_order, is_counter)
    found = Found(rows, quantity, habits, timezone=timing.timezone, is_energy=unit.per_interval)
    if is_counter:
        rows = rows if timeline.length_s is None else replace(rows, start_s=rows.end_s)
        found = _from_counter(found, rows, spacing.is_even, table.on_change, remarks)
        row_s = stamp_s if timeline.length_s is None else stamp_s + timeline.length_s
        return _without_swaps(found, table, values, row_s, remarks)
    rows = timing.placed(rows, values.position, spacing, whole, remarks)
    if unit.per_interval:
        is_spread = (rows.length_s > intervals.LONGEST_STEP_S) & (rows.value != 0) & (rows.flag == Flag.GOOD)
        flags = np.where(is_spread, Flag.SPREAD, rows.flag).astype(np.int8)
        rows = replace(rows, value=rows.value * (HOUR_S / rows.length_s), flag=flags)
    return replace(found, readings=rows, may_end=timeline.runs_to_midnight and not timing.ends(values.position))


def _is_counter(
    table: Table, rows: Readings, values: selection.Values, unit: Unit, quantity: str | None, request: Request
) -> bool | None:
    if request.source.counter is not None:
        if request.source.counter and not unit.per_interval:
            raise InputError(f"{table.name}: a counter counts energy. Set `unit` to kWh, Wh or MWh.")
        return request.source.counter
    if quantity and not (quantity == "power" and unit.per_interval):
        return False
    evident = counters.looks_like_counter(rows.value, " ".join(values.words))
    if not quantity:
        if evident or table.on_change:
            raise meaning.no_unit(table, values)
        return False
    # Half a day of sun rises as steadily as a counter does, so a short file is taken to be like the others.
    if request.habits.counter is not None and (evident is None or np.ptp(rows.start_s) < 0.9 * DAY_S):
        return request.habits.counter
    return True if table.on_change else evident


def _from_counter(found: Found, rows: Readings, is_even: bool, on_change: bool, remarks: Remarks) -> Found:
    rows = rows[~np.isnan(rows.value)]
    if not len(rows):
        return replace(found, readings=Readings.none())
    rows = rows if is_even else rows[counters.thinned(rows.start_s)]
    longest_wait_s = intervals.Spacing(rows.length_s, is_even).longest_wait_s
    if not is_even:
        longest_wait_s = np.maximum(longest_wait_s, HOUR_S * 3 // 2 if on_change else 2 * counters.SHORTEST_UNEVEN_S)
    readings, resets = counters.rises(rows.start_s, rows.value, longest_wait_s)
    remarks.assumed.append("the values are a running counter; if each is its own interval's, set `counter: false`")
    if resets:
        remarks.notes.append(f"the counter began again {count(resets, 'time')}")
    edges = Count(int(rows.start_s[0]), float(rows.value[0]), int(rows.start_s[-1]), float(rows.value[-1]))
    return replace(found, readings=readings, counts=(edges,))


def _without_swaps(found: Found, table: Table, values: selection.Values, stamp_s: Seconds, remarks: Remarks) -> Found:
    """The step from one meter's count to the next meter's is no energy, however small it is."""
    readings, order = found.readings, np.argsort(stamp_s, kind="stable")
    for position in values.serial_numbers:
        serials = table.cells(position).dictionary_encode().indices.to_numpy()[order]
        swaps_s = stamp_s[order][1:][serials[1:] != serials[:-1]]
        if len(swaps_s) < len(stamp_s) / 12:
            remarks.notes.append(f"the meter under {table.label(position)} changes {count(len(swaps_s), 'time')}")
            before_start, before_end = np.searchsorted(swaps_s, [readings.start_s, readings.end_s], "right")
            readings = replace(readings, value=np.where(before_end > before_start, np.nan, readings.value))
    return replace(found, readings=readings)


def _without_duplicates(table: Table, readings: Readings, remarks: Remarks) -> Readings:
    """Of the rows for one time, the last that has a value counts, and a measured one before an estimate."""
    if (np.diff(readings.start_s) > 0).all():
        return readings
    order = np.lexsort((readings.flag == Flag.GOOD, ~np.isnan(readings.value), readings.issued_s, readings.start_s))
    readings = readings[order]
    repeated = (np.diff(readings.start_s) == 0) & (np.diff(readings.issued_s) == 0)
    differing = repeated & (np.abs(np.diff(readings.value)) > 0) & (not table.on_change)
    differing &= readings.flag[1:] == readings.flag[:-1]
    if differing.any():
        row = int(order[np.argmax(differing) + 1])
        if differing.sum() > max(12, (~repeated).sum() / 2):
            raise table.error(
                row,
                "this time, like most, has several values, as if for several meters or forecasts. "
                "Set `meter`, or for forecasts `issue_column`.",
            )
        remarks.warnings.append(
            f"{table.place(row)}: {count(int(differing.sum()), 'duplicate time')} with another value; "
            "the later row counts. If the clocks went back then, check `timezone`."
        )
    if same := int((repeated & ~differing).sum()):
        remarks.notes.append(f"{table.name}: dropped {count(same, 'duplicate row')}")
    return readings[np.r_[~repeated, True]]
