"""Demand charges: a price for the highest import of each billing period."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from gridahead.common.arrays import Floats, Ints, runs
from gridahead.site.settings import Site
from gridahead.site.values import MINUTE

PeaksKw = Mapping[date, float]
"""The peak so far of each billing period that has one, by the period's first day."""


@dataclass(frozen=True)
class DemandCharge:
    """One charge in one billing period. `interval` numbers each step's billing interval; −1 is not billed."""

    price_per_kw: float
    so_far_kw: float
    interval: Ints
    period: date | None = None
    later_kw: float = 0.0  # what a later day of the period is expected to reach anyway

    def highest_kw(self, grid_kw: Floats) -> float:
        """The highest mean import of a billing interval. `grid_kw` may stop before the last step."""
        billed = np.flatnonzero(self.interval[: len(grid_kw)] >= 0)
        imported = np.bincount(self.interval[billed], np.maximum(grid_kw[billed], 0))
        return float(np.max(imported / np.maximum(np.bincount(self.interval[billed]), 1), initial=0.0))

    def after(self, grid_kw: Floats) -> "DemandCharge":
        """The charge once these first steps have counted towards the peak so far."""
        return replace(self, so_far_kw=max(self.so_far_kw, self.highest_kw(grid_kw)))

    def cost(self, grid_kw: Floats) -> float:
        """What these steps add to the charge."""
        return self.price_per_kw * max(self.highest_kw(grid_kw) - self.so_far_kw, 0.0)


def billing_period(day: date) -> date:
    """The first day of the billing period that holds `day`."""
    return day.replace(day=1)


def billing_periods(times: pd.DatetimeIndex) -> dict[date, slice]:
    """The steps of each billing period, for `times` on the site's clock."""
    months = np.asarray(times.year * 12 + times.month)
    stretches = [runs(months == month)[0] for month in np.unique(months)]
    return {billing_period(times[steps.start].date()): steps for steps in stretches}


def demand_charges(
    site: Site, times: pd.DatetimeIndex, step: timedelta, peaks_kw: PeaksKw | None
) -> tuple[DemandCharge, ...]:
    """The charges on `times`. With no `peaks_kw` they are one period, whose peak so far is that of site.yaml."""
    if (charge := site.tariff.demand_charge) is None:
        return ()
    times, interval = times.tz_convert(site.timezone), max(charge.interval or step, step)
    begins_interval = (times.minute % (interval // MINUTE) == 0) | (interval == step)
    numbers = np.where(charge.covers(times, site.timezone, site.country), np.cumsum(begins_interval), -1)
    if peaks_kw is None:
        return (DemandCharge(charge.effective_price_per_kw, charge.peak_so_far_kw, numbers),)
    charges = []
    for period, steps in billing_periods(times).items():
        own_numbers = np.full(len(times), -1)
        own_numbers[steps] = numbers[steps]
        charges.append(DemandCharge(charge.effective_price_per_kw, peaks_kw.get(period, 0.0), own_numbers, period))
    return tuple(charges)


def raised_peaks_kw(site: Site, peaks_kw: PeaksKw, grid_kw: pd.Series) -> PeaksKw:
    """The peaks so far once `grid_kw` has counted too. A step with no value raises none."""
    charges = demand_charges(site, pd.DatetimeIndex(grid_kw.index), site.step, peaks_kw) if len(grid_kw) else ()
    known_kw = grid_kw.fillna(0.0).to_numpy()
    return {**peaks_kw, **{charge.period: charge.after(known_kw).so_far_kw for charge in charges if charge.period}}
