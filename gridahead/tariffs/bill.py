"""One billing period's bill, line by line, from what the period has used."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Literal

import numpy as np

from gridahead.common.arrays import Floats
from gridahead.site.energy_prices import ImportPeriod
from gridahead.site.tariff import Terms
from gridahead.tariffs.blocks import FilledBlock, filled_blocks
from gridahead.tariffs.charge_sources import ChargeSource
from gridahead.tariffs.demand import DemandCharge
from gridahead.tariffs.energy import Rate
from gridahead.tariffs.periods import BillingPeriod

Part = Literal["energy", "demand", "fixed", "minimum"]
PARTS: tuple[Part, ...] = ("energy", "demand", "fixed", "minimum")
IMPORT_KWH, IMPORT_COST, EXPORT_KWH, EXPORT_CREDIT, DAYS = range(5)


@dataclass(frozen=True)
class Line:
    part: Part
    label: str
    amount: float
    quantity: float | None = None
    unit: str = ""
    price: float | None = None
    """For each unit; the mean, where it varies."""
    rate: Rate | None = None
    block: FilledBlock | None = None
    charge: DemandCharge | None = None


@dataclass(frozen=True, eq=False)
class Bill:
    """A billing period so far. Fixed and minimum charges count for the days that have passed."""

    period: BillingPeriod
    rates: tuple[Rate, ...]
    tally: Floats
    """Rates × (IMPORT_KWH … DAYS). Under net metering, export is taken off the import."""
    charges: tuple[tuple[DemandCharge, float], ...] = ()
    """Each demand charge that has begun, with what earlier bills have charged of it."""
    credit: float = 0.0
    """Net metering's credit, brought forward."""
    short_of_yearly_minimum: float = 0.0
    """By how much the year's earlier bills fall short of their share of it; negative if they pass it."""
    is_measured: bool = False

    @property
    def days(self) -> float:
        return float(self.tally[:, DAYS].sum())

    @property
    def sources(self) -> list[ChargeSource]:
        """One for each of `charges`."""
        return [charge.source for charge, _ in self.charges if charge.source]

    @property
    def blocks_demand_kw(self) -> float:
        return max((charge.so_far_kw for charge, _ in self.charges if charge.sets_blocks), default=0.0)

    @cached_property
    def lines(self) -> list[Line]:
        lines = list(self.energy_lines(self.blocks_demand_kw))
        lines += [*self._credit_lines(sum(line.amount for line in lines)), *self._demand_lines(), *self._fixed_lines()]
        return lines + list(self._minimum_lines(sum(line.amount for line in lines)))

    def amount(self, *parts: Part) -> float:
        """The sum of some parts, or of all."""
        return float(sum(line.amount for line in self.lines if line.part in (parts or PARTS)))

    @property
    def credit_left(self) -> float:
        """Net metering's credit at the period's end, before any lapses."""
        return (
            self.credit + self.amount("energy") - sum(each.amount for each in self.energy_lines(self.blocks_demand_kw))
        )

    @property
    def credit_lapses(self) -> bool:
        _, last_terms, _ = self._versions[-1]
        netting = last_terms.net_metering
        return netting is None or self.period.month.month in (netting.credit_expires or ())

    def followed_by(self, period: BillingPeriod) -> "Bill":
        """The next period's bill, before its first step."""
        short = self.short_of_yearly_minimum + self.is_measured * (self._yearly_minimum - self.amount())
        return Bill(
            period,
            self.rates,
            np.zeros_like(self.tally),
            credit=0.0 if self.credit_lapses else self.credit_left,
            short_of_yearly_minimum=short if period.january == self.period.january else 0.0,
        )

    def blocks_of(self, period: ImportPeriod, demand_kw: float) -> list[FilledBlock]:
        """Blocks fill from the energy of all rates together."""
        return filled_blocks(period.blocks or (), float(self.tally[:, IMPORT_KWH].sum()), self.days, demand_kw)

    def energy_lines(self, demand_kw: float) -> Iterator[Line]:
        for position in np.flatnonzero(self.tally[:, IMPORT_KWH]):
            rate, (kwh, cost) = self.rates[position], self.tally[position, [IMPORT_KWH, IMPORT_COST]].tolist()
            label = "Import less export" if rate.terms.net_metering else "Import"
            if rate.period and rate.period.blocks:
                for block in self.blocks_of(rate.period, demand_kw):
                    own_kwh = block.share * kwh
                    yield Line("energy", label, own_kwh * block.price, own_kwh, "kWh", block.price, rate, block)
            else:
                yield Line("energy", label, cost, kwh, "kWh", cost / kwh, rate)
        kwh, credit = self.tally[:, [EXPORT_KWH, EXPORT_CREDIT]].sum(axis=0).tolist()
        if kwh:
            yield Line("energy", "Export", -credit, kwh, "kWh", -credit / kwh)

    @cached_property
    def _versions(self) -> list[tuple[date, Terms, float]]:
        """Each version of the tariff that has held in the period, with its first day and its days."""
        found: dict[date, tuple[Terms, float]] = {}
        for position in np.flatnonzero(self.tally[:, DAYS]):
            rate = self.rates[position]
            found[rate.since] = rate.terms, found.get(rate.since, (None, 0.0))[1] + float(self.tally[position, DAYS])
        return [(since, *each) for since, each in found.items()]

    @property
    def _yearly_minimum(self) -> float:
        return sum(terms.minimum_per_year * days for _, terms, days in self._versions) / (12 * self.period.days)

    def _credit_lines(self, energy: float) -> Iterator[Line]:
        if not any(terms.net_metering for _, terms, _ in self._versions):
            return
        if energy < 0:
            yield Line("energy", "Credit that lapses" if self.credit_lapses else "Credit carried forward", -energy)
        elif self.credit > 0:
            yield Line("energy", "Credit brought forward", -min(self.credit, energy))

    def _demand_lines(self) -> Iterator[Line]:
        for charge, earlier in self.charges:
            yield Line("demand", charge.name, charge.amount - earlier, charge.so_far_kw, "kW", charge=charge)

    def _fixed_lines(self) -> Iterator[Line]:
        for _, terms, days in self._versions:
            months = days / self.period.days
            for label, price, quantity, unit in (
                ("Daily charge", terms.fixed_per_day, days, "days"),
                ("Monthly charge", terms.fixed_per_month, months, "months"),
                ("A twelfth of the yearly charge", terms.fixed_per_year / 12, months, "months"),
            ):
                if price:
                    yield Line("fixed", label, price * quantity, quantity, unit, price)

    def _minimum_lines(self, total: float) -> Iterator[Line]:
        minimum = sum(
            days * max(terms.minimum_per_day, terms.minimum_per_month / self.period.days)
            for _, terms, days in self._versions
        )
        if minimum > max(total, 0.0):
            yield Line("minimum", "Top-up to the minimum bill", minimum - total)
            total = minimum
        short = self.short_of_yearly_minimum + self._yearly_minimum - total
        if self._yearly_minimum and self.period.month.month == 12 and short > 0:
            yield Line("minimum", "Top-up to the yearly minimum", short)
