"""Demand charges as the terms of a linear programme, for the exact solver and for the GA's search for caps.

A *cap* is a column that is no lower than the mean import of any billing interval in some steps. The other columns and
the rows turn the caps into money. All columns are at least zero, and no cost is negative.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gridahead.common.arrays import Ints
from gridahead.tariffs.demand import EDGE_KW, STATED, DemandCharge, Piece

Sum = dict[int, float]
"""Coefficients by column."""


class Cap(NamedTuple):
    column: int
    steps: Ints
    interval: Ints
    """Of each of `steps`."""


class Column(NamedTuple):
    cost: float
    high: float
    is_whole: bool


class Choice(NamedTuple):
    """A charge whose curve is not convex: one column for each piece, of which one is 1."""

    charge: DemandCharge
    pieces: list[Piece]
    columns: list[int]


def reachable_pieces(charge: DemandCharge, most_kw: float) -> list[Piece]:
    """The curve from the billed demand so far up to the most that an import of `most_kw` can make it."""
    present, *higher = charge.pieces_ahead
    top_kw = max([most_kw, present.low_kw, *(peak.kw for peak in charge.peaks)])
    pieces = [present, *(piece for piece in higher if piece.low_kw < top_kw)]
    return [piece._replace(high_kw=min(piece.high_kw, top_kw)) for piece in pieces]


def piece_holding(pieces: Sequence[Piece], billed_kw: float) -> int:
    return sum(piece.high_kw + EDGE_KW < billed_kw for piece in pieces[:-1])


def is_convex(pieces: Sequence[Piece]) -> bool:
    return all(
        upper.price_per_kw >= lower.price_per_kw and upper.amount <= lower.at(upper.low_kw) * (1 + 1e-12)
        for lower, upper in pairwise(pieces)
    )


@dataclass
class PeakTerms:
    most_kw: float
    """No step can import more."""
    columns: list[Column] = field(default_factory=list)
    rows: list[tuple[Sum, float]] = field(default_factory=list)
    """Each sum, with the least that it may be."""
    constant: float = 0.0
    choices: list[Choice] = field(default_factory=list)
    _caps: dict[bytes, Cap] = field(default_factory=dict)

    @property
    def caps(self) -> list[Cap]:
        return list(self._caps.values())

    def add(self, charge: DemandCharge, pieces: list[Piece]) -> None:
        """Add a charge whose billed demand stays under the end of the last of `pieces`."""
        paid_for, paid_kw = self._paid_for(charge, pieces)
        demands = [self._top_days(charge) if charge.top_days > 1 else self._highest(charge.interval, 1.0)]
        demands += [self._highest(interval, share) for share, interval in charge.lookbacks]
        for demand in filter(None, demands):
            self.rows.append((paid_for | {column: -share for column, share in demand.items()}, -paid_kw))

    def _column(self, cost: float = 0.0, high: float = np.inf, *, is_whole: bool = False) -> int:
        self.columns.append(Column(cost, high, is_whole))
        return len(self.columns) - 1

    def _paid_for(self, charge: DemandCharge, pieces: list[Piece]) -> tuple[Sum, float]:
        """The demand in kW that is paid for: a sum of new columns, and a constant."""
        self.constant -= charge.paid
        wide = [piece for piece in pieces if piece.high_kw > piece.low_kw]
        along = {piece: self._column(piece.price_per_kw, piece.high_kw - piece.low_kw) for piece in wide}
        paid_for = dict.fromkeys(along.values(), 1.0)
        if is_convex(pieces):
            self.constant += pieces[0].amount
            return paid_for, pieces[0].low_kw
        chosen = {piece: self._column(piece.amount, 1.0, is_whole=True) for piece in pieces}
        self.choices.append(Choice(charge, pieces, list(chosen.values())))
        self.rows += [(dict.fromkeys(chosen.values(), sign), sign) for sign in (1.0, -1.0)]
        self.rows += [({chosen[piece]: piece.high_kw - piece.low_kw, along[piece]: -1.0}, 0.0) for piece in wide]
        return paid_for | {column: piece.low_kw for piece, column in chosen.items()}, 0.0

    def _highest(self, interval: Ints, share: float) -> Sum:
        """Charges that bill the same intervals share a cap."""
        if not len(steps := np.flatnonzero(interval >= 0)):
            return {}
        key = steps.tobytes() + interval[steps].tobytes()
        if key not in self._caps:
            self._caps[key] = Cap(self._column(high=self.most_kw), steps, interval[steps])
        return {self._caps[key].column: share}

    def _top_days(self, charge: DemandCharge) -> Sum:
        """The mean of the highest days is the least, over all thresholds, of one plus the days' shared excess."""
        threshold, days = self._column(), np.unique(charge.day[charge.interval >= 0]).tolist()
        excess = {day: self._column() for day in days}
        for day in days:
            (cap,) = self._highest(np.where(charge.day == day, charge.interval, -1), 1.0)
            self.rows.append(({threshold: 1.0, excess[day]: 1.0, cap: -1.0}, 0.0))
        for position, peak in enumerate(charge.peaks):
            day = STATED - position if peak.day == STATED else peak.day
            if day not in excess:
                excess[day] = self._column()
            self.rows.append(({threshold: 1.0, excess[day]: 1.0}, peak.kw))
        return {threshold: 1.0} | dict.fromkeys(excess.values(), 1 / charge.top_days)
