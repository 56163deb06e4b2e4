"""Which of a file's series are parts of one whole: a meter's day and night registers, or a plant's inverters."""

import os
import re

import numpy as np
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
    """`one` and its like: those that differ only by a number or a tariff period, or that count only while it rests.

    Import and export take turns too. So if the names do not tell what the series are, they must show both signs.
    Where one of them is the sum of the others, that one is enough.
    """
    if one.column is None or one.column.isdecimal():
        return [one]
    others = [each for each in candidates if each.batch is one.batch and each is not one and each.column]
    alike = [each for each in others if without_register(each.column or "") == without_register(one.column)]
    if not alike or not one.role:
        alike = taking_turns(one, others if one.role else alike)
    joined = [each for each in candidates if each is one or each in alike]
    return [total] if (total := _total(joined)) else joined


def taking_turns(one: Candidate, others: list[Candidate]) -> list[Candidate]:
    """Those of the same file that count only while `one` rests."""
    others = [each for each in others if each.batch is one.batch and each is not one and each.column]
    if not 0 < len(others) <= MOST_COMPARED:
        return []
    counts = _amounts([one, *others]).to_numpy().T != 0
    return [
        each for each, own in zip(others, counts[1:], strict=True) if counts[0].any() and take_turns(counts[0], own)
    ]


def _total(registers: list[Candidate]) -> Candidate | None:
    if not 3 <= len(registers) <= MOST_COMPARED:
        return None
    amounts = _amounts(registers).to_numpy()
    whole = amounts.sum(axis=1)
    for register, own in zip(registers, amounts.T, strict=True):
        if np.abs(whole - 2 * own).sum() < 0.02 * np.abs(own).sum():
            return register
    return None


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


def _amounts(candidates: list[Candidate]) -> pd.DataFrame:
    """For each stamp as it is written, what each series counts then. It is empty if one cannot be read."""
    try:
        return pd.concat(map(_counted, candidates), axis=1).fillna(0.0)
    except InputError:  # it is reported if it is ever used
        return pd.DataFrame(columns=range(len(candidates)), dtype=float)


def _counted(candidate: Candidate) -> pd.Series:
    table = candidate.batch.tables[0]
    layout, position = layout_of(table), position_of(table, candidate.column)
    rows = table if position is not None else rows_named(table, layout, candidate.column or "")
    if rows is None:
        return pd.Series(dtype=float)
    values = read_numbers(rows, layout.values[0] if position is None else position).values
    series = pd.Series(values, stamp_cells(rows).to_pylist())
    is_counter = looks_like_counter(values, "") or series.nunique() == 1
    return (series.diff() if is_counter else series).groupby(level=0).sum()
