"""From the replayed days to a year. Energy goes by days, and each demand charge by how often it is billed."""

import calendar
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from gridahead.common.formats import listing, number, percent
from gridahead.optim.problem import Problem
from gridahead.site.clock import days_of
from gridahead.site.settings import Site
from gridahead.tariffs.demand import DemandCharge

YEAR_DAYS = 365
LITTLE_SHARE = 0.75  # of a year: with less, a whole season may be missing
NOTABLE_UNMEASURED = 0.05


@dataclass(frozen=True)
class ChargeCount:
    """How one of the tariff's demand charges counts in a year."""

    name: str
    bills_a_year: float
    whole_periods: int
    part_periods: int


@dataclass(frozen=True)
class Year:
    days: list[date]
    charges: list[ChargeCount]
    charge_factors: list[float]
    """For each of the problem's demand charges, how many times its saving counts."""

    @classmethod
    def of(cls, site: Site, problem: Problem) -> "Year":
        """A peak is billed in full however few days were replayed, so a part period is never stretched by days."""
        days, counts, factors = list(days_of(problem.times)), [], [0.0] * len(problem.demand_charges)
        in_force = [{str(each.name): each for each in site.tariff.on(day).charges} for day in days]
        for name, stated in {name: each for charges in in_force for name, each in charges.items()}.items():
            share_in_force = sum(name in charges for charges in in_force) / len(days)
            bills = (1 if stated.span == "year" else len(stated.season)) * share_in_force
            own = {at: each for at, each in enumerate(problem.demand_charges) if each.name == name and each.is_billed}
            covered = {at: _covered_share(each, days) for at, each in own.items()}
            whole = {at: share for at, share in covered.items() if share == 1}
            weights = whole or covered
            billed = sum(weight * _charged_share(own[at]) for at, weight in weights.items())
            for at, weight in weights.items():
                factors[at] = bills * weight / billed
            whole_periods, periods = ({own[at].period for at in some} for some in (whole, own))
            counts.append(ChargeCount(name, bills, len(whole_periods), len(periods - whole_periods)))
        return cls(days, counts, factors)

    @property
    def day_factor(self) -> float:
        return YEAR_DAYS / len(self.days)

    @property
    def share_covered(self) -> float:
        return min(len(self.days) / YEAR_DAYS, 1.0)

    @property
    def months_missing(self) -> list[str]:
        seen = {day.month for day in self.days}
        return [calendar.month_name[month] for month in range(1, 13) if month not in seen]

    def of_charges(self, by_charge: Sequence[float]) -> float:
        """A year's saving on demand charges, from that on each of the problem's."""
        return float(np.dot(self.charge_factors, by_charge))

    def of_all(self, saving: float, by_charge: Sequence[float]) -> float:
        """A year's saving. `saving` includes that on the charges."""
        return (saving - sum(by_charge)) * self.day_factor + self.of_charges(by_charge)

    def explained(self) -> Iterator[str]:
        count = len(self.days)
        yield (
            f"The replay covers {_some(count, 'day')}, which is {percent(count / YEAR_DAYS)} of a year. Savings on "
            f"energy, and cycles, are multiplied by {YEAR_DAYS} / {count}."
        )
        for each in self.charges:
            if each.whole_periods:
                basis = _some(each.whole_periods, "whole billing period")
                basis += f", leaving out {_some(each.part_periods, 'part period')}" if each.part_periods else ""
            elif each.part_periods:
                basis = f"{_some(each.part_periods, 'part period')}, taken as whole"
            else:
                continue
            times = "once" if each.bills_a_year == 1 else f"{number(each.bills_a_year)} times"
            yield f'The saving on the demand charge "{each.name}" is the mean of {basis}. It counts {times} a year.'

    def warnings(self, unmeasured_share: float) -> Iterator[str]:
        if self.share_covered < LITTLE_SHARE:
            yield (
                f"The replay covers only {percent(self.share_covered)} of a year, with no days from "
                f"{_month_span(self.days)}. The yearly figures take those months to be like these, though load, solar "
                "and prices change with the seasons. Replay a whole year before you buy."
            )
        if parts := [f'"{each.name}"' for each in self.charges if each.part_periods and not each.whole_periods]:
            yield (
                f"No whole billing period of {listing(parts)} was replayed, so the saving on demand is rough. A period "
                "that is cut short has fewer peaks to miss, and one that is joined late has its peak set already. "
                "Replay whole periods."
            )
        if unseen := [f'"{each.name}"' for each in self.charges if not each.part_periods + each.whole_periods]:
            yield f"Nothing is billed under {listing(unseen)} on these days, so the yearly saving leaves that out."
        if unmeasured_share > NOTABLE_UNMEASURED:
            yield (
                f"{percent(unmeasured_share)} of the steps have no measurement and are replayed on the forecast, "
                "which flatters the saving."
            )


def _covered_share(charge: DemandCharge, days: list[date]) -> float:
    """Of the days on which it is charged."""
    assert charge.source
    return len(charge.source.days_within(days[0], days[-1])) / len(charge.source.days)


def _charged_share(charge: DemandCharge) -> float:
    """Of its period. It is under 1 where a season or a tariff changes within the period."""
    assert charge.source
    return len(charge.source.days) / charge.source.span_days


def _month_span(days: list[date]) -> str:
    after, before = (calendar.month_name[month] for month in (days[-1].month % 12 + 1, (days[0].month - 2) % 12 + 1))
    return f"{after} to {before}"


def _some(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
