"""A table with a row for each day and a column for each interval, turned into one with a row for each interval."""

import re
from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from gridahead.data.reader.numbers import holds_numbers
from gridahead.data.reader.stamps import period_length_s
from gridahead.data.reader.table import Table, as_text, matches
from gridahead.data.reader.written import parse_time, time_in_stamp
from gridahead.data.readings import DAY_S

_CLOCK = r"\d\d?[:.h]\d\d(?::\d\d)?(?: ?[ap]m)?"
_TIMED = re.compile(rf"(?i)(\D*)({_CLOCK})(?: ?(?:-|–|to) ?{_CLOCK})?(\D*)")
_NUMBERED = re.compile(r"(\D*)(\d{1,4})(\D*)")
FEWEST_INTERVALS = 23

# For each kind of value, like kWh or kVArh: the positions of its columns, and their times or numbers.
Groups = dict[str, list[tuple[int, float]]]


def as_row_per_interval(table: Table) -> Table:
    """Any other table is returned as it is."""
    stamps = table.stamps
    if stamps.clock is not None or stamps.form == "epoch" or len(table.header) <= FEWEST_INTERVALS:
        return table
    if any(parse_time(time_in_stamp(cell) or "")[0] != 0 for cell in table.sample(stamps.date[-1])):
        return table
    if groups := _groups(table, _TIMED):
        return _by_time(table, groups)
    groups = _groups(table, _NUMBERED) or _unnamed(table)
    numbers = [number for _, number in next(iter(groups.values()), [])]
    if numbers and numbers == list(range(int(numbers[0]), int(numbers[0]) + len(numbers))) and numbers[0] <= 1:
        if period_s := period_length_s(len(numbers)):
            return _melted(table, groups, [range(1, len(numbers) + 1)], clock_form="period", period_s=period_s)
    elif numbers and 2300 <= max(numbers) <= 2400:
        times = {name: [(at, n // 100 * 3600 + n % 100 * 60) for at, n in slots] for name, slots in groups.items()}
        return _by_time(table, times)
    return table


def _groups(table: Table, pattern: re.Pattern[str]) -> Groups:
    groups: Groups = defaultdict(list)
    for position, name in enumerate(table.header):
        if position not in table.stamps and (found := pattern.fullmatch(name[:100])):
            slot = parse_time(found[2])[0] if pattern is _TIMED else float(found[2])
            if not np.isnan(slot):
                groups[re.sub(r"\[\]|\(\)", "", found[1] + found[3]).strip(" _-#.:")].append((position, slot))
    longest = max(([slot for _, slot in slots] for slots in groups.values()), key=len, default=[])
    alike = {name: slots for name, slots in groups.items() if [slot for _, slot in slots] == longest}
    return alike if len(longest) >= FEWEST_INTERVALS else {}


def _unnamed(table: Table) -> Groups:
    after = range(max(table.stamps.date) + 1, len(table.header))
    positions = [] if any(table.header) else [position for position in after if holds_numbers(table, position)]
    return {"": [(at, n) for n, at in enumerate(positions, 1)]} if len(positions) in (24, 48, 96, 144, 288) else {}


def _by_time(table: Table, groups: Groups) -> Table:
    """Times that run from 00:30 to 24:00, or to 00:00, end their intervals."""
    seconds = np.array([slot for _, slot in next(iter(groups.values()))], int)
    ending = seconds[0] > 0 and seconds[-1] % DAY_S == 0
    edges = [(seconds - seconds[0]) % DAY_S, seconds] if ending else [seconds]
    labels = [[f"{each // 3600:02}:{each // 60 % 60:02}" for each in edge] for edge in edges]
    return _melted(table, groups, labels)


def _melted(table: Table, groups: Groups, labels: list[Any], **clock: Any) -> Table:
    used = {position for slots in groups.values() for position, _ in slots}
    # A day's other numbers are its totals, or name its meter; neither is a series.
    kept = [position for position in range(len(table.header)) if position not in used]
    kept = [at for at in kept if at in table.stamps or not matches(table.columns[at], r"^\W*\d*[.,]\d+$").any()]
    kept = [at for at in kept if at in table.stamps or not re.search("(?i)total|sum", table.header[at])]
    filled = np.any([[matches(table.columns[at], r"\S") for at, _ in slots] for slots in groups.values()], axis=0).T
    # Cells after a day's last value are spare, for the day on which the clocks go back.
    rows, slots = np.nonzero(np.logical_or.accumulate(filled[:, ::-1], axis=1)[:, ::-1])
    values = [
        pa.concat_arrays([table.columns[at] for at, _ in group]).take(slots * len(table) + rows)
        for group in groups.values()
    ]
    stamps = replace(
        table.stamps,
        date=tuple(kept.index(position) for position in table.stamps.date),
        others=tuple(kept.index(position) for position in table.stamps.others if position in kept),
        clock=len(kept),
        end=len(kept) + 1 if len(labels) > 1 else None,
        **clock,
    )
    first_columns = [group[0][0] for group in groups.values()]
    return replace(
        table,
        header=(*(table.header[at] for at in kept), *[""] * len(labels), *(name or "value" for name in groups)),
        columns=(
            *(table.columns[at].take(rows) for at in kept),
            *(as_text(list(label)).take(slots) for label in labels),
            *values,
        ),
        units=(*[""] * (len(kept) + len(labels)), *(table.units[at] for at in first_columns)) if table.units else (),
        lines=table.lines[rows],
        stamps=stamps,
        format="a row for each day",
    )
