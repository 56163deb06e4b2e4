"""The whole tariff on a run of steps, through which a grid series is counted into bills."""

from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np
import pandas as pd

from gridahead.common.arrays import Floats
from gridahead.site.settings import Site
from gridahead.site.values import HOUR
from gridahead.tariffs.bill import DAYS, EXPORT_CREDIT, EXPORT_KWH, IMPORT_COST, IMPORT_KWH, Bill, Part
from gridahead.tariffs.demand import DemandCharge
from gridahead.tariffs.demand_terms import charges_by_period
from gridahead.tariffs.energy import EnergyPrices
from gridahead.tariffs.periods import BillingPeriod, billing_periods, day_numbers
from gridahead.tariffs.usage import StatedPeaks


@dataclass(frozen=True, eq=False)
class Billing:
    """The arrays are on the steps that are still to be counted."""

    step_hours: float
    periods: tuple[tuple[BillingPeriod, int], ...]
    """Each period, with how many of its steps are left."""
    day_share: Floats
    """Each step's share of its day, which may have 23 or 25 hours."""
    prices: EnergyPrices
    charges: tuple[DemandCharge, ...]
    bills: tuple[Bill, ...] = ()
    """One for each period that has begun."""

    @classmethod
    def of(cls, site: Site, given: pd.DataFrame, step: timedelta, stated_kw: StatedPeaks) -> "Billing":
        """`given` is as for `EnergyPrices.of`. Whole days may be left out of its steps."""
        times = pd.DatetimeIndex(given.index).tz_convert(site.timezone)
        periods = billing_periods(times, site.tariff.billing_day)
        _, day, steps_in_day = np.unique(day_numbers(times), return_inverse=True, return_counts=True)
        hours = steps_in_day[day] * (step / HOUR)
        return cls(
            step / HOUR,
            tuple((period, steps.stop - steps.start) for period, steps in periods.items()),
            step / HOUR / np.where(hours >= 23, hours, 24),
            EnergyPrices.of(site, given, step),
            charges_by_period(site, times, step, stated_kw),
        )

    def after(self, grid_kw: Floats) -> "Billing":
        """Once these next steps have counted. A step with no value or no price adds nothing."""
        billing = self
        while len(grid_kw):
            steps = billing.periods[0][1]
            billing, grid_kw = billing._within_a_period(grid_kw[:steps]), grid_kw[steps:]
        return billing

    def cost(self, grid_kw: Floats, *parts: Part) -> float:
        """What these next steps add to some parts of the bills."""
        first = max(len(self.bills) - 1, 0)
        before, after = (
            sum(bill.amount(*parts) for bill in each.bills[first:]) for each in (self, self.after(grid_kw))
        )
        return after - before

    def _within_a_period(self, grid_kw: Floats) -> "Billing":
        (period, steps), rest = self.periods[0], slice(len(grid_kw), None)
        closed, bill = self._open_bill(period)
        charges = [charge.after(grid_kw) for charge in self.charges if charge.end > period.first_day]
        earlier = {(charge.name, charge.curve): paid for charge, paid in bill.charges}
        on_the_bill = tuple(
            (charge, earlier.get((charge.name, charge.curve), before.paid if charge.is_yearly else 0.0))
            for before, charge in zip(self.charges[len(self.charges) - len(charges) :], charges, strict=True)
            if charge.has_begun
        )
        is_measured = bill.is_measured or not np.isnan(grid_kw).all()
        bill = replace(bill, tally=bill.tally + self._tally(grid_kw), charges=on_the_bill, is_measured=is_measured)
        left = ((period, steps - len(grid_kw)),) if steps > len(grid_kw) else ()
        return Billing(
            self.step_hours,
            (*left, *self.periods[1:]),
            self.day_share[rest],
            self.prices.part(rest),
            tuple(charge.part(rest) for charge in charges if left or charge.end > period.end),
            (*closed, bill),
        )

    def _open_bill(self, period: BillingPeriod) -> tuple[tuple[Bill, ...], Bill]:
        if not self.bills:
            return (), Bill(period, self.prices.rates, np.zeros((len(self.prices.rates), 5)))
        if self.bills[-1].period == period:
            return self.bills[:-1], self.bills[-1]
        return self.bills, self.bills[-1].followed_by(period)

    def _tally(self, grid_kw: Floats) -> Floats:
        prices = self.prices.part(slice(0, len(grid_kw)))
        parts = prices.rate.shape[1]
        kwh = np.repeat(np.nan_to_num(grid_kw)[:, None], parts, axis=1) * self.step_hours / parts
        exported_kwh = np.maximum(-kwh, 0) * (1 - prices.is_netted[prices.rate])
        by_part = {
            IMPORT_KWH: kwh + exported_kwh,
            IMPORT_COST: (kwh + exported_kwh) * np.nan_to_num(prices.import_price),
            EXPORT_KWH: exported_kwh,
            EXPORT_CREDIT: exported_kwh * np.nan_to_num(prices.export_price)[:, None],
            DAYS: np.repeat(self.day_share[: len(grid_kw), None], parts, axis=1) / parts,
        }
        return np.column_stack(
            [np.bincount(prices.rate.ravel(), by_part[column].ravel(), len(prices.rates)) for column in sorted(by_part)]
        )
