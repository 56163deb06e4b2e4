"""The bills of a measured grid series, for the days that were asked for."""

import math
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property

import numpy as np
import pandas as pd

from gridahead.common.arrays import Bools
from gridahead.site.settings import Site
from gridahead.site.values import DAY, MINUTE
from gridahead.tariffs.bill import PARTS, Bill
from gridahead.tariffs.billing import Billing
from gridahead.tariffs.charge_sources import ChargeSource
from gridahead.tariffs.demand import DemandCharge
from gridahead.tariffs.energy import EnergyPrices, Rate
from gridahead.tariffs.periods import BillingPeriod, billing_period, billing_periods, day_numbers

COLUMNS = (*PARTS, "total")


def to_cents(amount: float) -> float:
    """Half a cent rounds away from zero, as on paper."""
    return math.copysign(math.floor(abs(amount) * 100 + 0.5 + 1e-6), amount) / 100 + 0.0


@dataclass(frozen=True, eq=False)
class PeriodBill:
    period: BillingPeriod
    first_day: date
    last_day: date
    bill: Bill | None = None
    """None if the meter has no reading on these days."""
    unpriced_import_kwh: tuple[tuple[Rate, float], ...] = ()
    unpriced_export_kwh: float = 0.0
    lacks_all_prices: bool = False
    """Whether the import's price should come from data, which has none for it."""

    @property
    def days(self) -> int:
        return (self.last_day - self.first_day).days + 1

    @property
    def is_part(self) -> bool:
        return self.days < self.period.days

    @cached_property
    def amounts(self) -> dict[str, float]:
        """Each part in whole cents, and their sum. NaN for what is not known."""
        if self.bill is None:
            return dict.fromkeys(COLUMNS, math.nan)
        amounts: dict[str, float] = {part: to_cents(self.bill.amount(part)) for part in PARTS}
        if amounts["minimum"]:  # the top-up takes the rounding, so that the total is the stated minimum
            others = amounts["energy"] + amounts["demand"] + amounts["fixed"]
            amounts["minimum"] = max(to_cents(to_cents(self.bill.amount()) - others), 0.0)
        amounts["total"] = to_cents(sum(amounts.values()))
        return amounts | dict.fromkeys(("energy", "minimum", "total") if self.lacks_all_prices else (), math.nan)


@dataclass(frozen=True, eq=False)
class Statement:
    periods: list[PeriodBill]
    bills: dict[BillingPeriod, Bill]
    """The earlier periods' too, each with all of its days up to the last that was asked for."""
    measured_share: dict[BillingPeriod, float]
    no_import_price: Bools
    """For each step, whether it has import that nothing prices."""
    no_export_price: Bools
    """Likewise, where the data should have priced the export."""
    has_export: bool

    @classmethod
    def of(cls, site: Site, grid_kw: pd.Series, prices: pd.DataFrame, step: timedelta, first_day: date) -> "Statement":
        """The steps are on the site's clock, and run from the start of a billing period to the last day's end.

        `prices` are those that come from data, as they were charged.
        """
        times, values_kw = pd.DatetimeIndex(grid_kw.index), grid_kw.to_numpy(float)
        days, steps_of = day_numbers(times), billing_periods(times, site.tariff.billing_day)
        opening = Billing.of(site, prices, step, {})
        bills = {bill.period: bill for bill in opening.after(values_kw).bills}
        no_import_price, no_export_price = _unpriced(site, opening.prices, grid_kw)
        periods, period, last_day = [], billing_period(site, first_day), times[-1].date()
        while period.first_day <= last_day:
            shown = PeriodBill(period, max(first_day, period.first_day), min(last_day, period.end - DAY))
            own = (days >= shown.first_day.toordinal()) & (days <= shown.last_day.toordinal())
            if not np.isnan(values_kw[own]).all():
                bill = bills[period]
                if shown.first_day > period.first_day:  # later periods still see the days that this one leaves out
                    kept = own | (days < period.first_day.toordinal())
                    bill = Billing.of(site, prices[kept], step, {}).after(values_kw[kept]).bills[-1]
                unpriced = own & no_import_price
                by_rate_kw = np.bincount(opening.prices.rate[unpriced, 0], values_kw[unpriced])
                lacks_all_prices = unpriced.any() and not (own & ~unpriced & (values_kw > 0)).any()
                shown = replace(
                    shown,
                    bill=_for_its_days(site, bill, shown) if shown.is_part else bill,
                    unpriced_import_kwh=tuple(
                        (rate, kw * opening.step_hours)
                        for rate, kw in zip(opening.prices.rates, by_rate_kw.tolist(), strict=False)
                        if kw
                    ),
                    unpriced_export_kwh=-float(values_kw[own & no_export_price].sum()) * opening.step_hours,
                    lacks_all_prices=bool(lacks_all_prices and site.data.import_price),
                )
            periods.append(shown)
            period += 1
        measured_share = {each: float(np.mean(~np.isnan(values_kw[steps]))) for each, steps in steps_of.items()}
        return cls(periods, bills, measured_share, no_import_price, no_export_price, bool((values_kw < 0).any()))

    def table(self) -> pd.DataFrame:
        """What bill.csv holds, indexed by month."""
        months = pd.Index([str(each.period) for each in self.periods], name="month")
        return pd.DataFrame([each.amounts for each in self.periods], months, list(COLUMNS))


def billing_step(site: Site) -> timedelta:
    """The site's step, or a shorter one that divides it and every demand charge's interval."""
    intervals = [charge.interval or site.step for _, terms in site.tariff.versions for charge in terms.charges]
    return math.gcd(site.step // MINUTE, *(interval // MINUTE for interval in intervals)) * MINUTE


def _unpriced(site: Site, prices: EnergyPrices, grid_kw: pd.Series) -> tuple[Bools, Bools]:
    imports, exports = (grid_kw > 0).to_numpy(), (grid_kw < 0).to_numpy()
    is_netted = prices.is_netted[prices.rate[:, 0]] > 0
    is_paid = np.array([bool(rate.terms.export_prices or site.data.export_price) for rate in prices.rates])
    return (
        np.isnan(prices.import_price[:, 0]) & (imports | (exports & is_netted)),
        np.isnan(prices.export_price) & exports & ~is_netted & is_paid[prices.rate[:, 0]],
    )


def _for_its_days(site: Site, bill: Bill, part: PeriodBill) -> Bill:
    """In a part of a period, a price for each kW and day counts only that part's days."""

    def shortened(charge: DemandCharge, source: ChargeSource) -> DemandCharge:
        if not source.is_by_the_day:
            return charge
        share = len(source.days_within(part.first_day, part.last_day)) / len(source.days)
        curve = (
            each._replace(amount=share * each.amount, price_per_kw=share * each.price_per_kw) for each in charge.curve
        )
        return replace(charge, curve=tuple(curve))

    pairs = zip(bill.charges, bill.sources, strict=True)
    return replace(bill, charges=tuple((shortened(charge, source), paid) for (charge, paid), source in pairs))
