"""Notice a price that was typed in cents among prices in whole units of the currency."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from gridahead.site.currencies import UNITS_PER_DOLLAR, dear_kwh_price
from gridahead.site.document import KeyPath
from gridahead.site.periods import Period
from gridahead.site.values import Section, show_clock_time

# Critical peak prices reach 20 times the next price. Beyond the larger ratio, the lower price just stands for "free".
LEAST_RATIO, MOST_RATIO = 25, 3000
LEAST_CENTS = 2.0


class _Price(NamedTuple):
    value: float
    where: str


def mixed_unit_warnings(price_lists: Iterable[tuple[KeyPath, Sequence[Period]]], currency: str) -> Iterator[str]:
    """A warning for each wide gap between one price of a kWh and the next lower one, and if all are too dear.

    What export earns can be next to nothing at most hours, so it is only held against the dearest import.
    """
    imports, exports = list[_Price](), list[_Price]()
    for path, periods in price_lists:
        if "scale" not in path:
            (exports if "export" in path else imports).extend(_prices(path, periods))
    imports.sort()
    if imports and currency.upper() in UNITS_PER_DOLLAR and (lowest := imports[0]).value > dear_kwh_price(currency):
        yield (
            f"Even the lowest price, {lowest.value:g} in {lowest.where}, is more than a kWh costs in {currency}. "
            f"If it is in cents, write {lowest.value / 100:g}."
        )
    dearer_exports = sorted(each for each in exports if imports and each.value > imports[-1].value)
    for lower, higher in pairwise(imports + dearer_exports):
        ratio = higher.value / lower.value
        if higher.value >= LEAST_CENTS and LEAST_RATIO <= ratio <= MOST_RATIO:
            yield (
                f"The price {higher.value:g} in {higher.where} is {ratio:.0f} times the price {lower.value:g} in "
                f"{lower.where}. If it is in cents, write {higher.value / 100:g}: all prices need the same unit."
            )


def _prices(path: KeyPath, periods: Sequence[Period]) -> Iterator[_Price]:
    key = ".".join(part for part in path if isinstance(part, str))
    for number, period in enumerate(periods, 1):
        remarks = [f"period {number}"] if len(periods) > 1 else []
        if name := getattr(period, "name", None):
            remarks = [f'"{name}"']
        if period.opens is not None and period.closes is not None:
            remarks.append(f"{show_clock_time(period.opens)}-{show_clock_time(period.closes)}")
        where = f"{key} ({', '.join(remarks)})" if remarks else key
        yield from (_Price(value, where) for value in _values(period) if value > 0)


def _values(priced: Section) -> Iterator[float]:
    yield getattr(priced, "price", None) or 0.0
    for block in getattr(priced, "blocks", None) or ():
        yield from _values(block)
