"""All that a source asks of one file: its sheets or packed files joined, its columns summed, scaled and offset."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from gridahead.common.errors import InputError
from gridahead.data.merging import overlaid
from gridahead.data.reader.request import Count, DoubtError, Found, Habits, NoStepError, Remarks, Request, listed
from gridahead.data.reader.selection import NoSuchColumnError
from gridahead.data.reader.series import read_series
from gridahead.data.reader.sums import Term, summed
from gridahead.data.reader.table import Table, plain_name
from gridahead.data.readings import HOUR_S, Flag, Readings


def read_source(tables: list[Table], request: Request, remarks: Remarks) -> Found:
    source = request.source
    tables = _chosen(tables, source.sheet)
    terms = [(1, source.column), *((1, each) for each in source.plus), *((-1, each) for each in source.minus)]
    parts = [_joined(tables, source.column, request, remarks)]
    parts += [_further(tables, column, request, parts[0], remarks) for _, column in terms[1:]]
    if any(part.habits.counter for part in parts):  # a register that stands still cannot show that it is a counter
        counting = replace(request, habits=replace(request.habits, counter=True))
        for at, (_, column) in enumerate(terms):
            if parts[at].habits.counter is None and len(parts[at].readings):
                parts[at] = _joined(tables, column, counting, remarks)
    named = [Term(str(column), sign, part.readings) for (sign, column), part in zip(terms, parts, strict=True)]
    readings = summed(named, tables[0].name.partition(", ")[0], parts[0].timezone, remarks)
    counts = tuple(each for part in parts for each in part.counts)
    return replace(
        parts[0],
        readings=replace(readings, value=readings.value * source.scale + source.offset),
        counts=counts if len(counts) == len(terms) else (),
    )


def _further(tables: list[Table], column: int | str | None, request: Request, first: Found, remarks: Remarks) -> Found:
    """A term of a sum. Once another file has shown its name to be right, a file may lack it."""
    try:
        return _joined(tables, column, replace(request, habits=_or_else(request.habits, first.habits)), remarks)
    except NoSuchColumnError:
        if request.habits.step_s is None:
            raise
        return Found(Readings.none())


def _or_else(known: Habits, shown: Habits) -> Habits:
    """A register with few rows has the step and the order of dates of its neighbour."""
    return replace(known, step_s=known.step_s or shown.step_s, date_order=known.date_order or shown.date_order)


def between_files(earlier: tuple[Count, ...], later: tuple[Count, ...], request: Request) -> Readings:
    """What counters rose by from one file's last reading to the next file's first."""
    source = request.source
    signs = [1] * (1 + len(source.plus)) + [-1] * len(source.minus)
    if not len(earlier) == len(later) == len(signs):
        return Readings.none()
    rises = np.array([after.first - before.last for before, after in zip(earlier, later, strict=True)])
    start_s, length_s = earlier[0].last_s, later[0].first_s - earlier[0].last_s
    if length_s <= 0 or (rises < 0).any():
        return Readings.none()
    value = rises @ signs * 3600 / length_s * source.scale + source.offset
    flag = Flag.SPREAD if length_s > 1.5 * (request.habits.step_s or 0) and rises.any() else Flag.GOOD
    return Readings.of(np.array([start_s]), np.array([length_s]), np.array([value]), np.array([flag]))


def _chosen(tables: list[Table], sheet: str | None) -> list[Table]:
    if sheet is None:
        return tables
    if chosen := [table for table in tables if plain_name(table.part).endswith(plain_name(sheet))]:
        return [table for table in chosen if plain_name(table.part) == plain_name(sheet)] or chosen
    parts = [table.part for table in tables if table.part]
    advice = f"Set `sheet` to one of: {listed(parts)}." if parts else "Remove `sheet`."
    raise InputError(f'{tables[0].name.partition(", ")[0]} has no table in a sheet or file "{sheet}". {advice}')


def _joined(tables: list[Table], column: int | str | None, request: Request, remarks: Remarks) -> Found:
    """Sheets for different times add up. Sheets for the same times are different things."""
    found: list[tuple[str, Found]] = []
    passed_over: list[InputError] = []
    for table in tables:
        try:
            found.append((table.part, read_series(table, column, request, remarks)))
        except (NoSuchColumnError, NoStepError) as error:
            # A workbook often has a sheet of daily sums beside the readings.
            passed_over.append(error)
        else:
            request = replace(request, habits=found[-1][1].habits)
    if not found:
        raise passed_over[0]
    remarks.notes += [f"passed over: {error}" for error in passed_over if not isinstance(error, NoSuchColumnError)]
    if len(found) == 1:
        return found[0][1]
    parts = [part for _, part in found]
    readings, hidden = overlaid([part.readings for part in parts])
    alone = np.concatenate([part.readings.start_s + 1j * part.readings.value for part in parts])
    differing = len(np.unique(alone[~np.isnan(alone)])) - len(readings)
    if hidden and differing > min(len(part.readings) for part in parts) / 4:
        names = [name for name, _ in found]
        raise DoubtError(
            f"{tables[0].name.partition(', ')[0]} has several tables for the same times, which hold "
            f"{'; '.join(map(_size, parts[:12]))}. "
            f"Set `sheet` to one of: {listed(names)}.",
            "sheet",
            names,
        )
    counts = sorted((part.counts for part in parts if part.counts), key=lambda each: each[0].first_s)
    if not counts:
        return replace(parts[-1], readings=readings)
    plain = replace(
        request, source=request.source.model_copy(update={"plus": (), "minus": (), "scale": 1, "offset": 0})
    )
    links = [between_files(before, after, plain) for before, after in pairwise(counts)]
    whole = replace(counts[0][0], last_s=counts[-1][0].last_s, last=counts[-1][0].last)
    return replace(parts[-1], readings=overlaid([*links, readings])[0], counts=(whole,))


def _size(found: Found) -> str:
    """What a table holds, to tell it from the others by."""
    readings = found.readings[~np.isnan(found.readings.value)]
    if found.quantity == "power":
        return f"{(readings.value * readings.length_s).sum() / HOUR_S:,.2f} kWh"
    return f"a mean of {readings.value.mean():.4g}" if len(readings) else "no values"
