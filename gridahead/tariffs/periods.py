"""Billing periods, which begin on any day of the month."""

import calendar
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from gridahead.common.arrays import Ints
from gridahead.site.settings import Site

_EPOCH = date(1970, 1, 1).toordinal()


@dataclass(frozen=True, order=True)
class BillingPeriod:
    """Named by the month of its first day. In a month that is too short for `billing_day`, it begins on the last."""

    month: date
    billing_day: int = 1

    @classmethod
    def of(cls, day: date, billing_day: int) -> "BillingPeriod":
        period = cls(day.replace(day=1), billing_day)
        return period if period.first_day <= day else period + -1

    def __add__(self, months: int) -> "BillingPeriod":
        year, month = divmod(12 * self.month.year + self.month.month - 1 + months, 12)
        return BillingPeriod(date(year, month + 1, 1), self.billing_day)

    def __str__(self) -> str:
        return f"{self.month:%Y-%m}"

    @property
    def first_day(self) -> date:
        return self.month.replace(day=min(self.billing_day, calendar.monthrange(self.month.year, self.month.month)[1]))

    @property
    def end(self) -> date:
        """The day after its last."""
        return (self + 1).first_day

    @property
    def days(self) -> int:
        return (self.end - self.first_day).days

    @property
    def january(self) -> "BillingPeriod":
        """The first period of its year."""
        return self + (1 - self.month.month)


def billing_period(site: Site, day: date) -> BillingPeriod:
    """The one that holds `day`."""
    return BillingPeriod.of(day, site.tariff.billing_day)


def day_numbers(times: pd.DatetimeIndex) -> Ints:
    """Each step's day as `date.toordinal` gives it, for `times` on the site's clock."""
    return times.tz_localize(None).to_numpy().astype("M8[D]").astype(np.int64) + _EPOCH


def billing_periods(times: pd.DatetimeIndex, billing_day: int) -> dict[BillingPeriod, slice]:
    """The steps of each billing period that has any, for `times` on the site's clock."""
    days, found, first = day_numbers(times), {}, 0
    while first < len(days):
        period = BillingPeriod.of(date.fromordinal(days[first]), billing_day)
        found[period] = slice(first, first := int(np.searchsorted(days, period.end.toordinal())))
    return found
