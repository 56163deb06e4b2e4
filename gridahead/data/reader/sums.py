"""Several columns or registers added up to one series."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gridahead.common.arrays import Bools, Floats
from gridahead.data.reader.request import Remarks, count, quoted
from gridahead.data.readings import HOUR_S, Readings
from gridahead.data.resampling import even_steps, to_steps

# A register whose first reading comes this much after the others' was put in later. A shorter lack is a gap.
LATER_BY_S = 12 * HOUR_S
# Registers that take turns may both have a value in the step in which the tariff changes.
MOST_SHARED = 0.2


@dataclass(frozen=True)
class Term:
    name: str
    sign: int
    readings: Readings


def summed(terms: list[Term], file: str, timezone: str, remarks: Remarks) -> Readings:
    """A sum is missing wherever a term is, unless that register is idle while another counts, or is not there yet."""
    if len(terms) == 1 or not any(len(term.readings) for term in terms):
        return terms[0].readings
    rows, values, flags = _on_common_rows([term.readings for term in terms])
    present = ~np.isnan(values)
    is_zero = np.zeros_like(present)
    for at, term in enumerate(terms):
        if present[at].any():
            is_zero[at] = ~present[at] & present[[take_turns(present[at], other) for other in present]].any(axis=0)
        first = int(np.argmax(present[at])) if present[at].any() else len(rows)
        before = present.any(axis=0) & (np.arange(len(rows)) < first) & ~is_zero[at]
        if at and rows.length_s[before].sum() >= (LATER_BY_S if present[at].any() else 1):
            is_zero[at] |= before
            when = f"before {_local(rows.start_s[first], timezone)}" if first < len(rows) else "here"
            remarks.warnings.append(f"{file}: {quoted(term.name)} has no readings {when}, so it counts as zero there.")
        elif is_zero[at].any():
            remarks.assumed.append("the registers take turns, so one that is empty while another counts is zero")
    is_whole = (present | is_zero).all(axis=0)
    if (lost := present.any(axis=0) & ~is_whole).any():
        row = int(np.argmax(lost))
        lacking = terms[int(np.argmin((present | is_zero)[:, row]))].name
        remarks.warnings.append(
            f"{file}: dropped {count(int(lost.sum()), 'reading')} for which another term of the sum has no value, "
            f"first {quoted(lacking)} at {_local(rows.start_s[row], timezone)}."
        )
    total = np.array([term.sign for term in terms]) @ np.nan_to_num(values)
    return replace(rows, value=np.where(is_whole & present.any(axis=0), total, np.nan), flag=flags.max(axis=0))


def take_turns(one: Bools, other: Bools) -> bool:
    return bool(other.any() and (one & other).sum() <= MOST_SHARED * min(one.sum(), other.sum()))


def _on_common_rows(parts: list[Readings]) -> tuple[Readings, Floats, np.ndarray]:
    """The intervals of all the parts, and for each part its values and flags in them."""
    first = parts[0]
    if all(
        np.array_equal(part.start_s, first.start_s) and np.array_equal(part.length_s, first.length_s) for part in parts
    ):
        return first, np.array([part.value for part in parts]), np.array([part.flag for part in parts])
    steps = even_steps(Readings.joined(parts))
    start_s = steps.first_s + np.arange(steps.count) * steps.step_s
    values = np.array([to_steps("power", part, part.value, steps) for part in parts])
    flags = [(to_steps("power", part, part.flag.astype(float), steps) > 0) * part.flag.max(initial=0) for part in parts]
    return Readings.of(start_s, np.full(steps.count, steps.step_s), values[0]), values, np.array(flags, np.int8)


def _local(instant_s: int, timezone: str) -> str:
    return f"{pd.Timestamp(instant_s, unit='s', tz='UTC').tz_convert(timezone):%Y-%m-%d %H:%M}"
