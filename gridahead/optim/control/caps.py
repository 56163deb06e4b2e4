"""The rule's import cap for each demand charge.

Too low a cap empties the battery before the peak is over, and too high a one is paid for all month. Each cap is the
one whose peaks, over the scenarios of the coming 24 hours, are expected to add least to the bill.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridahead.common.arrays import Floats
from gridahead.optim.assets.store import Store
from gridahead.optim.control.giving_way import CAP_KW, COLUMNS, LOWEST_KW, Shaving, Trials, try_caps
from gridahead.optim.control.market import Market
from gridahead.optim.control.rule import limits_of
from gridahead.optim.control.thresholds import BatteryLimits
from gridahead.tariffs.demand import DemandCharge

TRIALS, PRICED_PEAKS = 7, 64
USUAL_EXCESS = 0.1  # of a cap: a step or a further charge within this reach counts in the price of passing it


class Caps(NamedTuple):
    table: Floats  # step × the columns of `giving_way`
    price_under_cap: Floats
    price_over_cap: Floats


@dataclass(frozen=True, eq=False)
class _PeakCost:
    """What one charge is expected to come to, by the peak of the coming day."""

    charge: DemandCharge
    lowest_kw: Floats
    peaks_kw: Floats
    amounts: Floats
    highest_kw: float

    @classmethod
    def of(cls, charge: DemandCharge, market: Market, net_kw: Floats, doubt: float) -> "_PeakCost | None":
        """None if no import can add to it, as when its top step is reached."""
        if not len(billed := np.flatnonzero((charge.interval >= 0) & market.grid_up)):
            return None
        highest_kw = max(float(net_kw[billed[billed < billed[0] + 24 / market.step_hours]].max()), 0.0)
        # A mean of several days needs a figure for those that are yet to come, however low this day's import is.
        free_kw = min(charge.likely_later_kw(doubt), highest_kw if charge.top_days == 1 else np.inf)
        lowest_kw = np.where(market.grid_up, _free_kw(charge, free_kw), np.inf)
        if np.isinf(lowest_kw).all():
            return None
        top_kw = max(highest_kw, lowest_kw[np.isfinite(lowest_kw)].max()) * (1 + USUAL_EXCESS) + 1e-6
        peaks_kw = np.linspace(lowest_kw.min(), top_kw, PRICED_PEAKS)
        return cls(charge, lowest_kw, peaks_kw, charge.expected_amounts(charge.day[billed[0]], peaks_kw), highest_kw)

    def at(self, peak_kw: Floats) -> Floats:
        return np.interp(peak_kw, self.peaks_kw, self.amounts)

    def price_per_kw(self, from_kw: Floats, to_kw: Floats) -> Floats:
        """In each step, and zero in those that the charge does not bill."""
        mean_price = (self.at(to_kw) - self.at(from_kw)) / np.maximum(to_kw - from_kw, 1e-9)
        return np.where(np.isfinite(self.lowest_kw), mean_price, 0.0)


def best_caps(market: Market, store: Store, charges: Sequence[DemandCharge], net_kw: Floats, doubt: float) -> Caps:
    """`charges` are on the market's steps, and `net_kw` is step × scenario. `doubt` is the setting `peak_doubt`."""
    costs = [cost for each in charges if (cost := _PeakCost.of(each, market, net_kw, doubt))]
    lowest_kw = np.array([cost.lowest_kw for cost in costs]).reshape(len(costs), len(net_kw))
    # Giving way a little would cost a stepped charge its whole next step.
    is_firm = np.array([cost.charge.is_stepped for cost in costs], bool)
    shaving = Shaving(net_kw, lowest_kw, is_firm, float(store.soc_initial), float(store.soc_min), float(store.soc_max))
    coming_day = shaving._replace(net_kw=net_kw[: round(24 / market.step_hours)])
    battery = limits_of(store)
    caps_kw = _searched_kw(market, battery, coming_day, costs)
    for at in np.flatnonzero(is_firm):
        caps_kw[at] = _free_kw(costs[at].charge, caps_kw[at]).min()
    table = _tried(market, battery, shaving, caps_kw[None]).caps
    cap_kw, nothing = table[:, CAP_KW], np.zeros(len(table))
    return Caps(
        table,
        sum((cost.price_per_kw(table[:, LOWEST_KW], cap_kw) for cost in costs), nothing),
        sum(
            (cost.price_per_kw(cap_kw, np.maximum(cap_kw * (1 + USUAL_EXCESS), cost.peaks_kw[1])) for cost in costs),
            nothing,
        ),
    )


def _free_kw(charge: DemandCharge, peak_kw: float) -> Floats:
    """For each step, the import that adds nothing to the charge once other days have reached `peak_kw`."""
    return charge.free_up_to(peak_kw).caps_kw(np.zeros(0))


def _searched_kw(market: Market, battery: BatteryLimits, shaving: Shaving, costs: Sequence[_PeakCost]) -> Floats:
    """From no shaving at all, narrow down each cap in turn. Among equals the lowest is taken."""
    brackets_kw = {at: (cost.peaks_kw[0], cost.highest_kw) for at, cost in enumerate(costs)}
    caps_kw = np.array([max(bracket_kw) for bracket_kw in brackets_kw.values()])
    brackets_kw = {at: (low_kw, high_kw) for at, (low_kw, high_kw) in brackets_kw.items() if high_kw > low_kw}
    # Caps share the battery, so several need a first look at each other before any range is narrowed.
    for narrows in [False] * (len(brackets_kw) > 1) + [True] * 3:
        for at, (low_kw, high_kw) in brackets_kw.items():
            trials_kw = caps_kw[None].repeat(TRIALS, axis=0)
            trials_kw[:, at] = np.linspace(low_kw, high_kw, TRIALS)
            peaks_kw = _tried(market, battery, shaving, trials_kw).peaks_kw
            amounts = np.zeros(TRIALS)
            for each, cost in enumerate(costs):
                amounts += cost.at(peaks_kw[:, each]).sum(axis=1) / peaks_kw.shape[2]
            best = int((amounts <= amounts.min() * (1 + 1e-9)).argmax())
            caps_kw = trials_kw[best]
            if narrows:
                brackets_kw[at] = trials_kw[max(best - 1, 0), at], trials_kw[min(best + 1, TRIALS - 1), at]
    return caps_kw


def _tried(market: Market, battery: BatteryLimits, shaving: Shaving, caps_kw: Floats) -> Trials:
    steps, scenarios = shaving.net_kw.shape
    trials = Trials(
        caps_kw, np.zeros((*caps_kw.shape, scenarios)), np.zeros((steps, len(COLUMNS))), np.zeros((2, scenarios))
    )
    try_caps(market, battery, shaving, trials)
    return trials
