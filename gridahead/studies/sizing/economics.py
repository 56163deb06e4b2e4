"""What a battery is worth: its life, its payback and its net present value (NPV).

Savings here are before the battery's wear. Wear is paid for once, as the purchase and the replacements.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from gridahead.common.arrays import Floats
from gridahead.optim.assets.wear import wear_of
from gridahead.site.stores import Battery
from gridahead.studies.sizing.candidates import Size

YEARS, DISCOUNT_RATE, CALENDAR_LIFE_YEARS = 15, 0.06, 15.0
SAME_PRICE = 0.995


def full_cycles(soc: Floats) -> float:
    """The energy discharged, in capacities."""
    return float(np.maximum(-np.diff(soc), 0).sum())


def life_used(battery: Battery, soc: Floats, cycle_life: float | None) -> float | None:
    """The share of its cycle life that this path takes. None if neither `cycle_life` nor its wear gives one."""
    wear = battery.wear
    if cycle_life:
        return full_cycles(soc) / cycle_life
    if wear is None or not wear.cycle_life:
        return None
    if wear.model == "throughput":
        return full_cycles(soc) / fmean(point.depth * point.cycles for point in wear.cycle_life)
    priced_at_one = battery.model_copy(update={"wear": wear.model_copy(update={"replacement_cost": 1.0})})
    return wear_of(priced_at_one).cost(soc)


@dataclass(frozen=True, kw_only=True)
class Terms:
    """Money is in the site's currency, at today's prices. A cost that is None was not stated."""

    cost_per_kwh: float | None = None
    cost_per_kw: float | None = None
    fixed_cost: float | None = None
    upkeep_per_kwh: float | None = None
    """A year."""
    years: int = YEARS
    discount_rate: float = DISCOUNT_RATE
    calendar_life_years: float = CALENDAR_LIFE_YEARS
    cycle_life: float | None = None

    @property
    def has_costs(self) -> bool:
        return any(cost is not None for cost in (self.cost_per_kwh, self.cost_per_kw, self.fixed_cost))

    def life_years(self, used_a_year: float | None) -> float:
        return min(self.calendar_life_years, 1 / used_a_year if used_a_year else math.inf)

    def today(self, years_on: float) -> float:
        """What 1 is worth that is paid so many years on."""
        return float((1 + self.discount_rate) ** -years_on)


@dataclass(frozen=True)
class Investment:
    size: Size
    yearly_saving: float
    life_years: float
    terms: Terms

    @property
    def hardware_cost(self) -> float:
        """What a replacement costs."""
        return self.size.kwh * (self.terms.cost_per_kwh or 0.0) + self.size.kw * (self.terms.cost_per_kw or 0.0)

    @property
    def purchase_cost(self) -> float:
        return self.hardware_cost + (self.terms.fixed_cost or 0.0)

    @property
    def yearly_gain(self) -> float:
        return self.yearly_saving - self.size.kwh * (self.terms.upkeep_per_kwh or 0.0)

    @property
    def payback_years(self) -> float | None:
        """Undiscounted, and with no replacement. None if it gains nothing."""
        return self.purchase_cost / self.yearly_gain if self.yearly_gain > 0 else None

    @property
    def replacements(self) -> int:
        return max(math.ceil(self.terms.years / self.life_years - 1e-9) - 1, 0)

    @property
    def purchases(self) -> float:
        """How many times the hardware is paid for, in today's money, less the life that the last has left."""
        terms, count = self.terms, self.replacements + 1
        life_left = count - terms.years / self.life_years
        return sum(terms.today(each * self.life_years) for each in range(count)) - life_left * terms.today(terms.years)

    @property
    def npv(self) -> float:
        """Each year's gain comes at its end."""
        gains = self.yearly_gain * sum(self.terms.today(year + 1) for year in range(self.terms.years))
        return gains - self.hardware_cost * self.purchases - (self.terms.fixed_cost or 0.0)

    @property
    def npv_per_price(self) -> float:
        """By how much the NPV falls when a kWh costs 1 more."""
        return self.size.kwh * self.purchases

    @property
    def break_even_per_kwh(self) -> float:
        """The cost of a kWh at which the NPV is zero, with the other costs as stated. Negative if none would do."""
        return (self.terms.cost_per_kwh or 0.0) + self.npv / self.npv_per_price


def best_by_price(investments: Mapping[Size, Investment]) -> list[tuple[Size, float]]:
    """From the dearest kWh down: each size that has the highest NPV at some price, and the price under which it has."""
    ranges, npv, slope = list[tuple[Size, float]](), 0.0, 0.0  # of buying nothing, at a price of zero
    lines = {
        size: (each.break_even_per_kwh * each.npv_per_price, each.npv_per_price) for size, each in investments.items()
    }
    while overtakes := {
        size: (its_npv - npv) / (its_slope - slope)
        for size, (its_npv, its_slope) in lines.items()
        if its_npv > npv and its_slope > slope
    }:
        best = max(overtakes, key=lambda size: (overtakes[size], lines[size][0]))
        if ranges and overtakes[best] > SAME_PRICE * ranges[-1][1]:  # the one before is best at hardly any price
            ranges.pop()
        ranges.append((best, overtakes[best]))
        npv, slope = lines[best]
    return ranges
