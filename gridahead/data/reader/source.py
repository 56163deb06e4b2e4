"""All that a source asks of one file: its sheets or packed files joined, its columns summed, scaled and offset."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from gridahead.common.errors import InputError
from gridahead.data.merging import overlaid
from gridahead.data.reader.request import Count, DoubtError, Found, NoStepError, Remarks, Request, listed
from gridahead.data.reader.selection import NoSuchColumnError
from gridahead.data.reader.series import read_series
from gridahead.data.reader.table import Table, plain_name
from gridahead.data.readings import Flag, Readings
from gridahead.data.resampling import even_steps, to_steps


def read_source(tables: list[Table], request: Request, remarks: Remarks) -> Found:
    source = request.source
    tables = _chosen(tables, source.sheet)
    terms = [(1, source.column), *((1, each) for each in source.plus), *((-1, each) for each in source.minus)]
    parts = [_joined(tables, column, request, remarks) for _, column in terms]
    readings = _summed([part.readings for part in parts], [sign for sign, _ in terms])
    counts = tuple(each for part in parts for each in part.counts)
    return replace(
        parts[0],
        readings=replace(readings, value=readings.value * source.scale + source.offset),
        counts=counts if len(counts) == len(terms) else (),
    )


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
            f"{tables[0].name.partition(', ')[0]} has several tables for the same times. "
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


def _summed(parts: list[Readings], signs: list[int]) -> Readings:
    """A sum is missing wherever one of its terms is."""
    first = parts[0]
    if len(parts) == 1 or not len(first):
        return first
    if all(
        np.array_equal(part.start_s, first.start_s) and np.array_equal(part.length_s, first.length_s) for part in parts
    ):
        values, flags = [part.value for part in parts], [part.flag for part in parts]
    else:
        steps = even_steps(first)
        values = [to_steps("power", part, part.value, steps) for part in parts]
        flags = [
            ((to_steps("power", part, part.flag.astype(float), steps) > 0) * part.flag.max(initial=0)).astype(np.int8)
            for part in parts
        ]
        start_s = steps.first_s + np.arange(steps.count) * steps.step_s
        first = Readings.of(start_s, np.full(steps.count, steps.step_s), values[0])
    return replace(first, value=np.array(signs) @ np.array(values), flag=np.max(flags, axis=0))
