"""The price of a kWh in each step, and what a grid series costs at those prices."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise

import numpy as np
import pandas as pd

from gridahead.common.arrays import Floats, Ints
from gridahead.common.errors import InputError
from gridahead.site.energy_prices import ImportPeriod
from gridahead.site.periods import Period, Prices, first_covering
from gridahead.site.settings import Site
from gridahead.site.tariff import Terms
from gridahead.site.values import MINUTE
from gridahead.tariffs.periods import day_numbers


def step_parts(site: Site, periods: Sequence[Period], times: pd.DatetimeIndex, step: timedelta) -> int:
    """Into how many equal parts a step must be cut, so that no period begins or ends inside a part."""
    edges = [edge // MINUTE for period in periods for edge in (period.opens, period.closes) if edge is not None]
    clocks = {period.clock or site.timezone for period in periods} | {site.timezone}
    offsets = [int(minute) for clock in clocks for minute in np.unique(times.tz_convert(clock).minute)]
    return (step // MINUTE) // int(np.gcd.reduce([step // MINUTE, 60, *edges, *offsets]))


def period_positions(
    site: Site, periods: Sequence[Period], times: pd.DatetimeIndex, step: timedelta, parts: int
) -> Ints:
    """Steps × parts: the position of the period that holds."""
    instants = times.repeat(parts) + np.tile(np.arange(parts) * (step // MINUTE // parts), len(times)).astype("m8[m]")
    positions = first_covering(periods, instants, site.timezone, site.country)
    if (positions < 0).any():
        when = instants[positions < 0][0].tz_convert(site.timezone)
        raise InputError(f"site.yaml: no price period covers {when:%Y-%m-%d %H:%M}. Add one that does.")
    return positions.reshape(len(times), parts)


def mean_of_parts(by_part: Floats) -> Floats:
    return np.asarray(by_part[:, 0] + (by_part - by_part[:, :1]).mean(axis=1))  # exact for a constant price


def values_by_part(site: Site, periods: Sequence[Period], key: str, times: pd.DatetimeIndex, step: timedelta) -> Floats:
    """Steps × their parts: the field `key` of the period that holds, or zero where none does."""
    if not periods or periods[0].is_always:
        return np.full((len(times), 1), getattr(periods[0], key) if periods else 0.0)
    whole = [*periods, Period()]
    positions = period_positions(site, whole, times, step, step_parts(site, periods, times, step))
    return np.asarray(np.array([getattr(period, key, 0.0) for period in whole])[positions])


def step_prices(site: Site, periods: Prices, times: pd.DatetimeIndex, step: timedelta) -> Floats:
    """The mean price over each step."""
    positions = period_positions(site, periods, times, step, step_parts(site, periods, times, step))
    return mean_of_parts(np.array([period.price for period in periods])[positions])


def terms_on(site: Site, times: pd.DatetimeIndex) -> Iterator[tuple[date, Terms, slice]]:
    """Each version of the tariff that holds in some of the steps, with its first day and those steps."""
    days = day_numbers(times.tz_convert(site.timezone))
    firsts = np.searchsorted(days, [first_day.toordinal() for first_day, _ in site.tariff.versions]).tolist()
    for (first_day, terms), (first, end) in zip(site.tariff.versions, pairwise([*firsts, len(days)]), strict=True):
        if end > first:
            yield first_day, terms, slice(first, end)


def energy_charge(grid_kw: Floats, import_price: Floats, export_price: Floats, step_hours: float) -> float:
    """What the import costs, less what the export earns."""
    return step_hours * float(grid_kw @ np.where(grid_kw > 0, import_price, export_price))


@dataclass(frozen=True, eq=False)
class Rate:
    """The steps whose energy a bill adds up on one line."""

    terms: Terms
    since: date
    period: ImportPeriod | None
    """None for prices that come from data."""


@dataclass(frozen=True, eq=False)
class EnergyPrices:
    """A tariff's energy prices on some steps. Import is priced in parts of a step, as a period may change in one."""

    rates: tuple[Rate, ...]
    rate: Ints
    """Steps × parts: the position in `rates`."""
    import_price: Floats
    """Steps × parts. Zero where blocks set the price, and NaN where nothing does."""
    export_price: Floats

    @classmethod
    def of(cls, site: Site, given: pd.DataFrame, step: timedelta) -> "EnergyPrices":
        """`given` has a row for each step. Its prices, as charged, take the place of the tariff's where it has any."""
        times, rates = pd.DatetimeIndex(given.index), list[Rate]()
        bought, sold = given.reindex(columns=["import_price", "export_price"]).to_numpy(float, copy=True).T
        versions = list(terms_on(site, times))
        parts = step_parts(site, [period for _, terms, _ in versions for period in terms.import_periods], times, step)
        rate, import_price = np.zeros((len(times), parts), np.int64), np.repeat(bought[:, None], parts, axis=1)
        for since, terms, steps in versions:
            rate[steps] = len(rates)
            rates.append(Rate(terms, since, None))
            unpriced = steps.start + np.flatnonzero(np.isnan(bought[steps]))
            if (periods := terms.import_periods) and len(unpriced):
                positions = period_positions(site, periods, times[unpriced], step, parts)
                alike = [(period.name, period.price, period.blocks) for period in periods]
                firsts = {key: position for position, key in reversed(list(enumerate(alike)))}
                rate[unpriced] = len(rates) + np.array([firsts[key] for key in alike])[positions]
                import_price[unpriced] = np.array([period.price or 0.0 for period in periods])[positions]
                rates += [Rate(terms, since, period) for period in periods]
            unpriced = steps.start + np.flatnonzero(np.isnan(sold[steps]))
            if isinstance(terms.export_prices, tuple) and len(unpriced):
                sold[unpriced] = step_prices(site, terms.export_prices, times[unpriced], step)
        return cls(tuple(rates), rate, import_price, sold)

    def part(self, steps: slice) -> "EnergyPrices":
        return EnergyPrices(self.rates, self.rate[steps], self.import_price[steps], self.export_price[steps])

    @property
    def is_netted(self) -> Floats:
        """1 for each rate under net metering, and else 0."""
        return np.array([float(rate.terms.net_metering is not None) for rate in self.rates])

    def by_step(self, block_prices: Floats | float = 0.0) -> tuple[Floats, Floats]:
        """The import and export price of each step, given that of the blocks in each part. No price is zero."""
        import_price = np.nan_to_num(mean_of_parts(self.import_price + block_prices))
        return import_price, np.where(self.is_netted[self.rate[:, 0]], import_price, np.nan_to_num(self.export_price))
