"""What one more kWh and one more kW cost on a plan's steps, given the billing period so far."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np
import pandas as pd

from gridahead.common.arrays import Floats
from gridahead.site.clock import midnight
from gridahead.site.settings import Site
from gridahead.site.values import DAY
from gridahead.tariffs.bill import Bill
from gridahead.tariffs.billing import Billing
from gridahead.tariffs.demand import DemandCharge
from gridahead.tariffs.demand_terms import charges_as_one_period
from gridahead.tariffs.energy import EnergyPrices
from gridahead.tariffs.periods import BillingPeriod, billing_periods
from gridahead.tariffs.usage import Usage

RECENT = 28 * DAY
CLEARLY = 0.05  # of the bill: a smaller top-up or credit may well not come about
IDLE_PRICE_SHARE = 0.01  # where a kWh changes no bill, this much of its price still tells cheap hours from dear ones


@dataclass(frozen=True, eq=False)
class GridPrices:
    import_price: Floats
    export_price: Floats
    demand_charges: tuple[DemandCharge, ...] = ()
    billing: Billing | None = None
    """The real bills from the first step on, if these prices do not add up to them."""
    warnings: tuple[str, ...] = ()


def grid_prices(site: Site, given: pd.DataFrame, net_kw: Floats, step: timedelta, usage: Usage | None) -> GridPrices:
    """`given` is as for `EnergyPrices.of`, and `net_kw` the import expected in its steps with nothing scheduled.

    With no `usage`, the steps are one period, whose peaks so far are those of site.yaml.
    """
    times, tariff = pd.DatetimeIndex(given.index).tz_convert(site.timezone), site.tariff
    given = given.reindex(columns=["import_price", "export_price"]).tz_convert("UTC")
    charges = charges_as_one_period(site, times, step) if usage is None else None
    warnings = tuple(_too_few_days(charges or ()))
    if tariff.is_always_linear and (charges is not None or not tariff.has_charges):
        return GridPrices(*EnergyPrices.of(site, given, step).by_step(), charges or (), warnings=warnings)

    known = (usage or Usage()).before(times[0])
    periods = billing_periods(times, tariff.billing_day)
    steps = _whole_periods(site, times, step, known)
    first = steps.get_loc(times[0])
    assert isinstance(first, int)
    own = slice(first, first + len(times))
    prices = _filled(site, given.combine_first(known.prices), steps, given.columns[given.notna().any()].tolist())
    prices.iloc[own] = given.to_numpy()
    opening = Billing.of(site, prices, step, known.stated_kw)
    grid_kw = known.grid_kw.reindex(steps).to_numpy(float, copy=True)
    billing = opening.after(grid_kw[:first])
    if charges is None:
        charges = tuple(charge.part(slice(0, len(times))) for charge in billing.charges)
    energy = billing.prices.part(slice(0, len(times)))
    if tariff.is_always_linear:
        return GridPrices(*energy.by_step(), charges)

    recent = known.followed_by(pd.Series(net_kw, times)).grid_kw.to_frame("grid_kw")
    to_fill = steps >= midnight(site, min(periods).first_day)
    grid_kw[to_fill] = _filled(site, recent, steps[to_fill], ["grid_kw"])["grid_kw"]
    expected = [bill for bill in opening.after(grid_kw).bills if bill.period in periods]
    return _at_the_margin(GridPrices(*energy.by_step(), charges, billing, warnings), energy, expected, periods)


def _too_few_days(charges: tuple[DemandCharge, ...]) -> Iterator[str]:
    for charge in charges:
        days = len(np.unique(charge.day[charge.interval >= 0]))
        if 0 < days < charge.top_days and not charge.peaks:
            yield (
                f'"{charge.name}" is billed on the {charge.top_days} highest days, but the inputs hold only {days}, so '
                "the others count as 0 kW. Give the charge a peak_so_far_kw to stand for them."
            )


def _whole_periods(site: Site, times: pd.DatetimeIndex, step: timedelta, known: Usage) -> pd.DatetimeIndex:
    """The UTC steps from the first period that matters and has data, to the end of the last that `times` touch."""
    first, last = (BillingPeriod.of(time.date(), site.tariff.billing_day) for time in (times[0], times[-1]))
    if len(measured := known.grid_kw.dropna()):
        oldest = BillingPeriod.of(measured.index[0].tz_convert(site.timezone).date(), site.tariff.billing_day)
        first = min(first, max(oldest, first + -site.tariff.lookback_months))
    begins = times[0] - (times[0] - midnight(site, first.first_day)) // step * step
    return pd.date_range(begins.tz_convert("UTC"), midnight(site, last.end), freq=step, inclusive="left")


def _filled(site: Site, table: pd.DataFrame, steps: pd.DatetimeIndex, columns: list[str]) -> pd.DataFrame:
    """On `steps`, with the gaps in some columns filled by the recent mean at that hour of a like day."""

    def slots(times: pd.Index) -> pd.Index:
        local = pd.DatetimeIndex(times).tz_convert(site.timezone)
        return local.hour + 24 * (local.day_of_week >= 5)

    filled = table.reindex(steps)
    for column in columns:
        recent = table[column].dropna()
        recent = recent[recent.index > recent.index[-1] - RECENT]
        by_slot = recent.groupby(slots(recent.index)).mean().reindex(range(48))
        by_slot = by_slot.fillna(pd.Series(np.roll(by_slot, 24))).fillna(recent.mean())
        filled[column] = filled[column].fillna(pd.Series(by_slot.to_numpy()[slots(steps)], steps))
    return filled


def _at_the_margin(
    plain: GridPrices, energy: EnergyPrices, expected: list[Bill], periods: dict[BillingPeriod, slice]
) -> GridPrices:
    block_prices, shares = np.zeros(energy.rate.shape), np.ones(len(energy.rate))
    charges, warnings = list(plain.demand_charges), list(plain.warnings)
    for bill in expected:
        steps, demand_kw = periods[bill.period], bill.blocks_demand_kw
        by_rate = [
            bill.blocks_of(rate.period, demand_kw)[-1].price if rate.period and rate.period.blocks else 0.0
            for rate in energy.rates
        ]
        block_prices[steps] = np.array(by_rate)[energy.rate[steps]]
        own = [at for at, charge in enumerate(charges) if (charge.period or expected[0].period) == bill.period]
        for at in [at for at in own if charges[at].sets_blocks][:1]:
            charges[at] = _dearer(charges[at], _blocks_price_per_kw(bill))
        is_topped_up = bill.amount("minimum") > CLEARLY * bill.amount()
        # While credit is left over, a kWh changes only that credit, and the minimum has no bearing on its worth.
        leaves_credit = bill.credit_left > CLEARLY * abs(bill.amount())
        energy_is_worthless = bill.credit_lapses if leaves_credit else is_topped_up
        if energy_is_worthless:
            shares[steps] = IDLE_PRICE_SHARE
            outcome = "end with credit that lapses" if leaves_credit else "stay under the minimum"
            warnings.append(
                f"The bill for {bill.period} is expected to {outcome}, so energy counts at {IDLE_PRICE_SHARE:.0%} of "
                "its price, and there is little to save."
            )
        reached_kw = {charge.name: charge.so_far_kw for charge, _ in bill.charges if is_topped_up}
        for at in own:
            charges[at] = charges[at].free_up_to(reached_kw.get(charges[at].name, 0.0))
    import_price, export_price = energy.by_step(block_prices)
    return GridPrices(shares * import_price, shares * export_price, tuple(charges), plain.billing, tuple(warnings))


def _blocks_price_per_kw(bill: Bill) -> float:
    """A higher demand widens the first blocks in kWh per kW, which are the dear ones as a rule."""
    demand_kw = bill.blocks_demand_kw
    less_kw = 0.01 * demand_kw
    own, lower = (sum(line.amount for line in bill.energy_lines(kw)) for kw in (demand_kw, demand_kw - less_kw))
    return max((own - lower) / less_kw, 0.0) if less_kw else 0.0


def _dearer(charge: DemandCharge, price_per_kw: float) -> DemandCharge:
    curve = tuple(
        piece._replace(
            amount=piece.amount + price_per_kw * piece.low_kw, price_per_kw=piece.price_per_kw + price_per_kw
        )
        for piece in charge.curve
    )
    return replace(charge, curve=curve, paid=charge.paid + price_per_kw * charge.so_far_kw)
