"""What site.yaml says of a demand charge in one billing period, and the earlier periods that it rests on."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from gridahead.site.demand_charges import DemandCharge, Ratchet
from gridahead.site.values import DAY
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
        yield from ((earlier, ratchet.share) for earlier, ratchet in self.ratcheting_periods(period))

    def ratcheting_periods(self, period: BillingPeriod) -> Iterator[tuple[BillingPeriod, Ratchet]]:
        season = self.stated.season
        for ratchet in self.stated.ratchet:
            for earlier in (period + -months for months in range(1, ratchet.months + 1)):
                months = {earlier.month.month} if ratchet.peaks_of else {earlier.month.month, (earlier.end - DAY).month}
                if months & (ratchet.peaks_of or season):
                    yield earlier, ratchet
