"""What a reader must know before trusting a bill: gaps, missing prices, cut periods and missing history."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import timedelta
from itertools import groupby

import pandas as pd

from gridahead.common.formats import listing
from gridahead.data.as_read import AsRead, Caveat
from gridahead.site.settings import Site
from gridahead.site.values import DAY, show_duration
from gridahead.tariffs.energy import terms_on
from gridahead.tariffs.periods import BillingPeriod
from gridahead.tariffs.statement import PeriodBill, Statement

WELL_MEASURED = 0.9  # of an earlier period, for its peak to count as known


def price_caveats(site: Site, read: AsRead, statement: Statement, step: timedelta) -> Iterator[Caveat]:
    """The steps whose price the data should have given."""
    times = pd.DatetimeIndex(read.grid_kw.index)
    for column, unpriced, flows in (
        ("import_price", statement.no_import_price, read.grid_kw > 0),
        ("export_price", statement.no_export_price, read.grid_kw < 0),
    ):
        if read.prices.columns.size and (column in read.prices or column == "export_price"):
            side = column.removesuffix("_price")
            yield Caveat(f"The {side} price is missing, so the bill lacks that {side}", times[unpriced], step, True)
        if column in read.prices and not site.tariff.follows_market(column):
            replaced = read.prices[column].isna() & flows & ~unpriced
            yield Caveat(f"data.{column} has no price, so the tariff in site.yaml is used", times[replaced], step)


def history_warnings(site: Site, read: AsRead, begins: pd.Timestamp) -> Iterator[str]:
    """A gap or an odd reading before the first billed step matters too, if a charge looks back at it."""
    if any(charge.lookback_months for _, terms in site.tariff.versions for charge in terms.charges):
        earlier = (caveat.within(read.grid_kw.index[0], begins) for caveat in read.caveats)
        yield from (f"Before the first billed day, {each.sentence(2)}" for each in earlier if len(each.times))


def part_warning(part: PeriodBill) -> str:
    """For a period that --from or --to cuts."""
    period = part.period
    return (
        f"{period} is a part of a billing period: {part.first_day} to {part.last_day}, of {period.first_day} to "
        f"{period.end - DAY}. Only those days are billed. Monthly demand charges and blocks in kWh are not scaled down."
    )


def site_warnings(site: Site, statement: Statement, times: pd.DatetimeIndex, meter_step: timedelta) -> Iterator[str]:
    """On the tariff and the meters. `times` are the billed steps, and `meter_step` is the length of a reading."""
    in_force = [terms for _, terms, _ in terms_on(site, times)]
    if not site.data.import_price and any(terms.import_prices is None for terms in in_force):
        yield "The tariff has no import price, so that energy costs nothing here. Add tariff.import to site.yaml."
    yield from site.tariff.warnings(times[0].date(), times[-1].date(), site.currency)
    unseen = ["the battery"] * bool(site.every_battery) + ["the generators"] * bool(site.generators)
    unseen += ["flexible loads that are not `in_meter`"] * any(not load.in_meter for load in site.flexible_loads)
    if unseen and not site.data.grid:
        yield (
            f"With no grid meter, the bill is of the load less solar and wind, which leaves out {listing(unseen)}. "
            "Add data.grid for the real bill."
        )
    too_fine = {
        f'"{charge.name}" ({show_duration(charge.interval)})': None
        for terms in in_force
        for charge in terms.charges
        if charge.interval and charge.interval < meter_step
    }
    if too_fine:
        yield (
            f"The meter's readings are {show_duration(meter_step)} long, which is too coarse for the interval of "
            f"{listing(list(too_fine))}. The real peaks may be higher. Export the meter at a shorter step."
        )
    yield from (part_warning(each) for each in statement.periods if each.is_part)
    yield from _missing_history(site, statement)


def _missing_history(site: Site, statement: Statement) -> Iterator[str]:
    def is_unknown(period: BillingPeriod) -> bool:
        return statement.measured_share.get(period, 0.0) < WELL_MEASURED

    bills = [each.bill for each in statement.periods if each.bill]
    lacking = defaultdict[tuple[str, str], set[BillingPeriod]](set)
    for bill in bills:
        for source in bill.sources:
            earlier = (period for period, _ in source.earlier_periods(bill.period))
            if unknown := {
                period for period in earlier if is_unknown(period) and period.month not in source.earlier_kw
            }:
                lacking[str(source.stated.name), source.stated.span] |= unknown
    for (name, span), periods in lacking.items():
        subject, effect = ("yearly charge", "off") if span == "year" else ("ratchet of", "too low")
        yield (
            f'The {subject} "{name}" lacks history, as the meter does not cover {_months(periods)}. '
            f"The demand charge may be {effect}. Add those readings, or state the peaks in that charge's own "
            "`earlier_peaks_kw`."
        )
    for bill in bills:
        if bill.period.month.month == 12 and site.tariff.on(bill.period.first_day).minimum_per_year:
            year = (bill.period.january + months for months in range(11))
            if unknown := set(filter(is_unknown, year)):
                yield f"The yearly minimum lacks history, as the meter does not cover {_months(unknown)}."
    before = bills[0].period + -1
    netting = site.tariff.on(before.end - DAY).net_metering
    if (
        netting
        and statement.has_export
        and is_unknown(before)
        and before.month.month not in (netting.credit_expires or ())
    ):
        yield f"Net metering lacks history, as the meter does not cover {before}. Credit from then may be missing."


def _months(periods: Iterable[BillingPeriod]) -> str:
    """Like "2017-02 to 2017-12 and 2018-03"."""
    together = groupby(enumerate(sorted(periods)), lambda pair: pair[1] + -pair[0])
    runs = [[period for _, period in run] for _, run in together]
    return listing([f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs])
