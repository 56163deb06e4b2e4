"""From a demand charge on a bill back to what site.yaml says of it, and to the earlier periods that it rests on."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from itertools import groupby

from gridahead.site.demand_charges import DemandCharge
from gridahead.site.settings import Site
from gridahead.site.values import DAY
from gridahead.tariffs.bill import Bill
from gridahead.tariffs.periods import BillingPeriod


@dataclass(frozen=True, eq=False)
class ChargeSource:
    stated: DemandCharge
    days: list[date]
    """The days on which it is charged."""
    span_days: int
    """How many days the billing period has, or for a yearly charge the year."""
    earlier_kw: dict[date, float]
    """The stated peaks that it sees, by month."""

    @property
    def is_by_the_day(self) -> bool:
        """Whether it is a monthly charge whose prices are all for a kW and a day."""
        tiers = self.stated.tiers
        is_daily = not any(tier.price_per_kw for tier in tiers) if tiers else bool(self.stated.price_per_kw_day)
        return is_daily and self.stated.span == "month"

    def days_within(self, first_day: date, last_day: date) -> list[date]:
        return [day for day in self.days if first_day <= day <= last_day]

    def earlier_periods(self, period: BillingPeriod) -> Iterator[tuple[BillingPeriod, float]]:
        """Each period whose peak bears on this one's bill, with the share of that peak."""
        if self.stated.span == "year":
            yield from ((period + -months, 1.0) for months in range(1, period.month.month))
        season = self.stated.season
        for ratchet in self.stated.ratchet:
            for earlier in (period + -months for months in range(1, ratchet.months + 1)):
                months = {earlier.month.month} if ratchet.peaks_of else {earlier.month.month, (earlier.end - DAY).month}
                if months & (ratchet.peaks_of or season):
                    yield earlier, ratchet.share


def charge_sources(site: Site, bill: Bill) -> list[ChargeSource]:
    """One for each of the bill's charges. After a change of tariff a name may come twice, the earlier first."""
    spans = {charge.is_yearly for charge, _ in bill.charges}
    in_force = {is_yearly: _in_force(site, bill.period, is_yearly) for is_yearly in spans}
    sources, seen = [], Counter[tuple[str, bool]]()
    for charge, _ in bill.charges:
        named = [source for source in in_force[charge.is_yearly] if source.stated.name == charge.name]
        sources.append(named[seen[charge.name, charge.is_yearly] % len(named)])
        seen[charge.name, charge.is_yearly] += 1
    return sources


def _in_force(site: Site, period: BillingPeriod, is_yearly: bool) -> list[ChargeSource]:
    first_day, end = (
        (period.january.first_day, (period.january + 12).first_day) if is_yearly else (period.first_day, period.end)
    )
    days, sources = [first_day + ahead * DAY for ahead in range((end - first_day).days)], list[ChargeSource]()
    for terms, own_days in ((terms, list(group)) for terms, group in groupby(days, site.tariff.on)):
        for stated in (each for each in terms.charges if (each.span == "year") == is_yearly):
            season = stated.season
            charged = [day for day in own_days if is_yearly or day.month in season]
            if same := next((source for source in sources if source.stated == stated), None):
                same.days.extend(charged)
            elif charged:
                shared_kw = site.tariff.earlier_peaks_kw if stated.is_all_day else {}
                sources.append(ChargeSource(stated, charged, len(days), shared_kw | stated.earlier_peaks_kw))
    return sources
