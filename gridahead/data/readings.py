"""A series as its meter gave it: a mean over each interval, at whatever step."""

from dataclasses import dataclass, fields
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gridahead.common.arrays import Floats

Seconds = NDArray[np.int64]
Flags = NDArray[np.int8]

HOUR_S = 3600
DAY_S = 86400
NOT_ISSUED = 0


class Flag(IntEnum):
    """Why a reading is not to be used. The numbers are stored, so they never change."""

    GOOD = 0
    IMPOSSIBLE = 1
    SPIKE = 2
    STUCK = 3
    DROPOUT = 4
    SPREAD = 5
    ESTIMATED = 6
    OFF_SCALE = 7
    PLACEHOLDER = 8
    IN_THE_DARK = 9


@dataclass(frozen=True)
class Readings:
    """Parallel arrays, sorted by start and then by issue time. Instants are seconds since 1970 in UTC."""

    start_s: Seconds
    length_s: Seconds
    value: Floats
    issued_s: Seconds
    """When a forecast was made, or NOT_ISSUED."""
    flag: Flags
    """What the file itself says of the reading. Cleaning adds its own flags later, from what is known by then."""
    origin: NDArray[np.int32]
    """The number of the file that holds the reading; 0 once no file does."""

    @classmethod
    def none(cls) -> "Readings":
        return cls(*(np.empty(0, kind) for kind in (np.int64, np.int64, float, np.int64, np.int8, np.int32)))

    @classmethod
    def of(cls, start_s: Seconds, length_s: Seconds, value: Floats, flag: Flags | None = None) -> "Readings":
        size = len(start_s)
        flags = np.zeros(size, np.int8) if flag is None else flag.astype(np.int8)
        return cls(start_s, length_s, value, np.full(size, NOT_ISSUED), flags, np.zeros(size, np.int32))

    @classmethod
    def joined(cls, parts: list["Readings"]) -> "Readings":
        """All the readings, sorted; equal ones stay in the order given."""
        whole = cls(*map(np.concatenate, zip(*(part.arrays() for part in [cls.none(), *parts]), strict=True)))
        return whole if (np.diff(whole.start_s) > 0).all() else whole[np.lexsort((whole.issued_s, whole.start_s))]

    @property
    def end_s(self) -> Seconds:
        return self.start_s + self.length_s

    def arrays(self) -> list[NDArray[Any]]:
        return [getattr(self, field.name) for field in fields(self)]

    def __len__(self) -> int:
        return len(self.start_s)

    def __getitem__(self, rows: slice | NDArray[Any]) -> "Readings":
        if not isinstance(rows, slice) and rows.dtype == bool and rows.all():
            return self
        return Readings(*(array[rows] for array in self.arrays()))

    def starting_before(self, instant_s: int) -> "Readings":
        return self[: int(np.searchsorted(self.start_s, instant_s))]

    def ended_by(self, instant_s: int) -> "Readings":
        begun = self.starting_before(instant_s)
        return begun[begun.end_s <= instant_s]


def runs(values: NDArray[Any]) -> tuple[Seconds, Seconds]:
    """The first position and the length of each run of equal values."""
    firsts = np.flatnonzero(np.r_[True, values[1:] != values[:-1]][: len(values)])
    return firsts, np.diff(np.r_[firsts, len(values)])


def run_lengths(values: NDArray[Any]) -> Seconds:
    """For each value, the length of the run of equal values that it is in."""
    _, lengths = runs(values)
    return np.repeat(lengths, lengths)
