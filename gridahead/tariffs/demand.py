"""A demand charge on some steps: the one mechanism behind tiers, steps, ratchets, floors, years and top days.

The billed demand is the mean of the highest days' peaks, and at least a floor. A rising curve turns it into money.
"""

import math
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gridahead.common.arrays import Floats, Ints
from gridahead.tariffs.charge_sources import ChargeSource
from gridahead.tariffs.periods import BillingPeriod

EDGE_KW = 1e-5  # a demand that passes a step's edge by a rounding error is still in that step
JUMP_WIDTH = 1e-3  # of a step's edge: where a price per kW is needed, the jump is spread over so much
STATED = -1


class Piece(NamedTuple):
    """A straight part of the curve. `amount` is the charge just above `low_kw`."""

    low_kw: float
    high_kw: float
    amount: float
    price_per_kw: float

    def at(self, kw: float) -> float:
        return self.amount + self.price_per_kw * (kw - self.low_kw)


class Peak(NamedTuple):
    """A day's highest mean import. Both of its times are `STATED` if no meter showed it."""

    kw: float
    day: int = STATED
    interval: int = STATED


class Lookback(NamedTuple):
    """The steps of an earlier period, of whose peak a ratchet bills a share."""

    share: float
    interval: Ints


TIE_DECIMALS = 9  # a cap is reached again and again, and the first time set the peak


def interval_means(interval: Ints, grid_kw: Floats) -> tuple[Ints, Floats]:
    """The first step and the mean import of each billing interval. `grid_kw` may stop before the last step.

    An interval that is not over counts with the least that it can still come to.
    """
    billed = np.flatnonzero(interval[: len(grid_kw)] >= 0)
    if not len(billed):
        return billed, np.zeros(0)
    firsts = np.flatnonzero(np.diff(interval[billed], prepend=-1))
    to_come = np.count_nonzero(interval[len(grid_kw) :] == interval[billed[-1]])
    lengths = np.diff(firsts, append=len(billed) + to_come)
    return billed[firsts], np.add.reduceat(np.fmax(grid_kw[billed], 0), firsts) / lengths


def interval_lengths(interval: Ints) -> Ints:
    """For each billed step, how many steps its interval has."""
    _, numbers, lengths = np.unique(interval[interval >= 0], return_inverse=True, return_counts=True)
    return np.asarray(lengths[numbers])


@dataclass(frozen=True, eq=False)
class DemandCharge:
    """One charge in one billing period, or in one year."""

    name: str
    curve: tuple[Piece, ...]
    interval: Ints
    """When each step's billing interval begins, in minutes since 1970; −1 where import is not billed."""
    day: Ints
    top_days: int = 1
    peaks: tuple[Peak, ...] = ()
    """The highest days so far, the highest first."""
    stated_later: tuple[Peak, ...] = ()
    """Peaks that site.yaml gives for later months of a year. Each counts from its `day` on."""
    floor_kw: float = 0.0
    lookbacks: tuple[Lookback, ...] = ()
    paid: float = 0.0
    """How much of the charge earlier steps have accounted for."""
    has_begun: bool = False
    period: BillingPeriod | None = None
    """The first one that it spans. None if all steps count as one period."""
    end: date = date.max
    is_yearly: bool = False
    sets_blocks: bool = False
    source: ChargeSource | None = None
    later_kw: Floats = field(default_factory=lambda: np.zeros((1, 1)))
    """Equally likely outcomes × top days: the peaks that later days of the period will reach anyway, highest first."""

    @classmethod
    def on_every_step(cls, price_per_kw: float, steps: int) -> "DemandCharge":
        return cls("demand", (Piece(0.0, math.inf, 0.0, price_per_kw),), np.arange(steps), np.zeros(steps, np.int64))

    @property
    def measured_kw(self) -> float:
        """The mean of the top days. A day that is yet to come counts as zero."""
        return sum(peak.kw for peak in self.peaks) / self.top_days

    @property
    def so_far_kw(self) -> float:
        """The billed demand so far."""
        return max(self.measured_kw, self.floor_kw)

    @property
    def pieces_ahead(self) -> list[Piece]:
        """The curve from the billed demand so far on."""
        so_far_kw = self.so_far_kw
        present, *higher = (piece for piece in self.curve if so_far_kw <= piece.high_kw + EDGE_KW)
        return [Piece(so_far_kw, max(present.high_kw, so_far_kw), present.at(so_far_kw), present.price_per_kw), *higher]

    @property
    def amount(self) -> float:
        """The charge if the period ended now."""
        return self.pieces_ahead[0].amount

    @property
    def price_per_kw(self) -> float:
        """The most that one more kW can cost."""
        pieces = self.pieces_ahead
        jumps = [
            (upper.amount - lower.at(upper.low_kw)) / (JUMP_WIDTH * upper.low_kw) for lower, upper in pairwise(pieces)
        ]
        return max([*jumps, *(piece.price_per_kw for piece in pieces)])

    @property
    def is_billed(self) -> bool:
        """Whether it bills any of the steps."""
        return bool((self.interval >= 0).any())

    @property
    def is_linear(self) -> bool:
        """Whether it costs one price for each kW by which the highest import passes `so_far_kw`."""
        looks_back = any((lookback.interval >= 0).any() for lookback in self.lookbacks)
        return len(self.pieces_ahead) == 1 and self.top_days == 1 and not looks_back

    @property
    def is_stepped(self) -> bool:
        """Whether some of the kW that are still to come cost a whole amount at once."""
        return any(upper.amount > lower.at(upper.low_kw) + 1e-9 for lower, upper in pairwise(self.pieces_ahead))

    def likely_later_kw(self, doubt: float) -> float:
        """A peak that the later days will reach, but for a probability of `doubt`."""
        return float(np.sort(self.later_kw[:, -1])[int(doubt * (len(self.later_kw) - 1))])

    def expected_amounts(self, day: int, peaks_kw: Floats) -> Floats:
        """What the charge is expected to come to in the end, for each of these peaks on that day."""
        own_kw = max((peak.kw for peak in self.peaks if peak.day == day), default=0.0)
        earlier_kw = [peak.kw for peak in self.peaks if peak.day != day] + [0.0] * self.top_days
        others_kw = np.hstack([np.tile(earlier_kw, (len(self.later_kw), 1)), self.later_kw])
        top_kw = np.sort(others_kw, axis=1)[:, -self.top_days :]
        last_kw = np.maximum(top_kw[:, :1], np.maximum(peaks_kw, own_kw))
        billed_kw = np.maximum((top_kw[:, 1:].sum(axis=1, keepdims=True) + last_kw) / self.top_days, self.floor_kw)
        low_kw, high_kw, amount, price_per_kw = np.array(self.curve).T
        piece = np.searchsorted(high_kw + EDGE_KW, billed_kw)
        return np.asarray((amount[piece] + price_per_kw[piece] * (billed_kw - low_kw[piece])).mean(axis=0))

    def highest_kw(self, grid_kw: Floats) -> float:
        """The highest mean import of a billing interval."""
        return float(interval_means(self.interval, grid_kw)[1].max(initial=0.0))

    def after(self, grid_kw: Floats) -> "DemandCharge":
        """The charge once these first steps have counted. A step with no value raises no peak."""
        if not len(grid_kw):
            return self
        floors_kw = [each.share * interval_means(each.interval, grid_kw)[1].max(initial=0.0) for each in self.lookbacks]
        charge = replace(self, floor_kw=float(max([self.floor_kw, *floors_kw]))) if floors_kw else self
        peaks = self._day_peaks(grid_kw)
        if not peaks:
            return charge
        due = [peak for peak in self.stated_later if peak.day <= self.day[: len(grid_kw)][-1]]
        charge = charge.with_peaks(peaks + [Peak(peak.kw) for peak in due for _ in range(self.top_days)])
        charge = replace(charge, stated_later=self.stated_later[len(due) :]) if due else charge
        return replace(charge, paid=charge.amount, has_begun=True)

    def with_peaks(self, more: list[Peak]) -> "DemandCharge":
        kept: list[Peak] = []
        for peak in sorted([*self.peaks, *more], key=lambda each: -round(each.kw, TIE_DECIMALS)):
            if len(kept) < self.top_days and (peak.day == STATED or all(peak.day != each.day for each in kept)):
                kept.append(peak)
        return replace(self, peaks=tuple(kept))

    def free_up_to(self, kw: float) -> "DemandCharge":
        """For planning: as if other days of the period had reached `kw`, and had paid for it."""
        raised = self.with_peaks([Peak(kw)] * self.top_days) if kw else self
        return replace(raised, paid=self.paid + (raised.amount - self.amount))

    def cost(self, grid_kw: Floats) -> float:
        """What these steps add to the charge."""
        return self.after(grid_kw).paid - self.paid

    def part(self, steps: slice | Ints) -> "DemandCharge":
        lookbacks = tuple(Lookback(each.share, each.interval[steps]) for each in self.lookbacks)
        return replace(self, interval=self.interval[steps], day=self.day[steps], lookbacks=lookbacks)

    def repeated(self) -> "DemandCharge":
        """On one day's steps, and on a second day like it."""
        again = np.where(self.interval >= 0, self.interval + 2 * 24 * 60, -1)
        return replace(self, interval=np.r_[self.interval, again], day=np.r_[self.day, self.day + 1], lookbacks=())

    def caps_kw(self, grid_kw: Floats) -> Floats:
        """For each step, the import that costs no more than `grid_kw` does. Infinite where none is billed."""
        reached = self.after(grid_kw)
        present = reached.pieces_ahead[0]
        is_in_a_step = present.price_per_kw == 0 and len(self.curve) > 1
        room_kw = (present.high_kw if is_in_a_step else present.low_kw) - reached.measured_kw
        level_kw = np.full(len(self.interval), reached.peaks[-1].kw if len(reached.peaks) == self.top_days else 0.0)
        for peak in reached.peaks:
            level_kw[self.day == peak.day] = peak.kw
        return np.where(self.interval >= 0, level_kw + room_kw, np.inf)

    def _day_peaks(self, grid_kw: Floats) -> list[Peak]:
        firsts, means_kw = interval_means(self.interval, grid_kw)
        days, peaks = self.day[firsts], list[Peak]()
        while len(peaks) < self.top_days and means_kw.max(initial=-1.0) >= 0:
            highest = int(means_kw.round(TIE_DECIMALS).argmax())
            peaks.append(Peak(float(means_kw[highest]), int(days[highest]), int(self.interval[firsts[highest]])))
            means_kw[days == days[highest]] = -1.0
        return peaks
