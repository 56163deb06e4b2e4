"""Which of a file's series are parts of one whole: a meter's day and night registers, or a plant's inverters."""

import os
import re
from contextlib import suppress

import pandas as pd

from gridahead.common.errors import InputError
from gridahead.data.onboarding.survey import Candidate, position_of
from gridahead.data.reader.counters import looks_like_counter
from gridahead.data.reader.layout import layout_of, stamp_cells
from gridahead.data.reader.names import without_register
from gridahead.data.reader.numbers import read_numbers
from gridahead.data.reader.selection import rows_named
from gridahead.data.reader.sums import take_turns

MOST_COMPARED = 12


def registers_with(one: Candidate, candidates: list[Candidate]) -> list[Candidate]:
    """`one`, and those that differ from it only by a number or a tariff period, or that count only while it rests."""
    others = [each for each in candidates if each.batch is one.batch and each is not one and each.column]
    if one.column is None or one.column.isdecimal():
        return [one]
    alike = [each for each in others if without_register(each.column or "") == without_register(one.column)]
    if not alike and len(others) <= MOST_COMPARED:
        with suppress(InputError):  # a column that cannot be read is reported if it is ever used
            counting = _counting(one)
            alike = [each for each in others if _are_exclusive(counting, _counting(each))]
    return [each for each in candidates if each is one or each in alike]


def counterparts(exports: list[Candidate], unknown: list[Candidate]) -> list[Candidate]:
    """The series that are named as an export register is, but for the word that makes it one."""
    return [
        each
        for each in unknown
        if any(each.batch is export.batch and set() < _words(each) < _words(export) for export in exports)
    ]


def as_terms(registers: list[Candidate]) -> list[str]:
    """What `column` and `plus` say. In a long table their common first words stand for them all, and any to come."""
    batch, names = registers[0].batch, sorted(each.column for each in registers if each.column)
    table = batch.tables[0]
    if len(names) > 1 and not table.on_change and position_of(table, names[0]) is None:
        opening = " ".join(os.path.commonprefix([name.split() for name in names]))  # noqa: RUF071 (words, not a path)
        if opening and sorted(name for name in batch.names if name.startswith(f"{opening} ")) == names:
            return [opening]
    return names


def _words(candidate: Candidate) -> set[str]:
    return set(re.findall(r"[^\W_]+", without_register(candidate.column or "")))


def _counting(candidate: Candidate) -> pd.Series:
    """For each stamp as it is written, whether the series counts any energy then."""
    table = candidate.batch.tables[0]
    layout, position = layout_of(table), position_of(table, candidate.column)
    rows = table if position is not None else rows_named(table, layout, candidate.column or "")
    if rows is None:
        return pd.Series(dtype=bool)
    values = read_numbers(rows, layout.values[0] if position is None else position).values
    series = pd.Series(values, stamp_cells(rows).to_pylist())
    amounts = series.diff() if looks_like_counter(values, "") else series
    return (amounts.fillna(0) != 0).groupby(level=0).any()


def _are_exclusive(one: pd.Series, other: pd.Series) -> bool:
    both = pd.concat([one, other], axis=1).eq(True).to_numpy(bool)
    return bool(both[:, 0].any()) and take_turns(both[:, 0], both[:, 1])
