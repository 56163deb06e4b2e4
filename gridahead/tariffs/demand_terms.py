"""The demand charges of site.yaml, laid on steps: one for each billing period and each version of the tariff."""

import math
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from itertools import pairwise

import numpy as np
import pandas as pd

from gridahead.common.arrays import Ints
from gridahead.site import demand_charges as settings
from gridahead.site.periods import first_covering
from gridahead.site.settings import Site
from gridahead.site.values import DAY, MINUTE
from gridahead.tariffs.charge_sources import ChargeSource
from gridahead.tariffs.demand import DemandCharge, Lookback, Peak, Piece
from gridahead.tariffs.periods import BillingPeriod, billing_periods, day_numbers
from gridahead.tariffs.usage import StatedPeaks


def charges_by_period(
    site: Site, times: pd.DatetimeIndex, step: timedelta, stated_kw: StatedPeaks
) -> tuple[DemandCharge, ...]:
    """The charges on `times`, which are on the site's clock, before any step has counted."""
    periods, charges = billing_periods(times, site.tariff.billing_day), list[DemandCharge]()
    for stated, first_day, end in _in_force(site):
        if end <= min(periods).january.first_day or first_day >= (max(periods).january + 12).first_day:
            continue
        meter, is_yearly, season = _Meter(site, stated, times, step, periods), stated.span == "year", stated.season
        own_kw = {month: kw for (name, month), kw in stated_kw.items() if name == stated.name}
        for period in dict.fromkeys(each.january if is_yearly else each for each in periods):
            spanned = [period + months for months in range(12 if is_yearly else 1)]
            if charged := [
                day for day in _days(spanned) if first_day <= day < end and (is_yearly or day.month in season)
            ]:
                charge = meter.charge(spanned, charged, own_kw)
                if is_yearly and first_day > period.first_day:  # it must leave the year's earlier bills as they were
                    charge = replace(
                        charge, interval=np.where(charge.day >= first_day.toordinal(), charge.interval, -1)
                    )
                charges.append(charge)
    return tuple(sorted(charges, key=lambda charge: charge.end))


def _in_force(site: Site) -> list[tuple[settings.DemandCharge, date, date]]:
    """Each stated charge, with its first day and the day on which a change of tariff ends it."""
    spans: list[tuple[settings.DemandCharge, date, date]] = []
    for (first_day, terms), (end, _) in pairwise([*site.tariff.versions, (date.max, site.tariff)]):
        for stated in terms.charges:
            for position, (earlier, since, until) in enumerate(spans):
                if until == first_day and earlier == stated:
                    spans[position] = earlier, since, end
                    break
            else:
                spans.append((stated, first_day, end))
    return spans


def charges_as_one_period(site: Site, times: pd.DatetimeIndex, step: timedelta) -> tuple[DemandCharge, ...]:
    """For `solve`: all of `times` belong to the period of the first, whose peaks so far are those of site.yaml."""
    site = site.model_copy(update={"step": step})  # the inputs set the step, and so the default billing interval
    period, charges = BillingPeriod.of(times[0].date(), site.tariff.billing_day), []
    for stated in site.tariff.on(times[0].date()).charges:
        spanned = [period.january + months for months in range(12)] if stated.span == "year" else [period]
        meter = _Meter(site, stated, times, step, {period: slice(None)})
        charge = meter.charge(spanned, _days(spanned), {period.month: stated.peak_so_far_kw})
        charges.append(replace(charge, paid=charge.amount, period=None))
    return tuple(charges)


def billing_intervals(site: Site, stated: settings.DemandCharge, times: pd.DatetimeIndex, step: timedelta) -> Ints:
    """As `DemandCharge.interval`, in every period. Intervals are aligned with the site's clock."""
    length = max(stated.interval or site.step, step)
    minutes = times.tz_convert(None).to_numpy().astype("M8[m]").astype(np.int64)
    if length > step:
        minutes = minutes - np.asarray(times.tz_convert(site.timezone).minute) % (length // MINUTE)
    return np.where(first_covering(stated.periods, times, site.timezone, site.country) >= 0, minutes, -1)


@dataclass
class _Meter:
    """One stated charge's view of the steps."""

    site: Site
    stated: settings.DemandCharge
    times: pd.DatetimeIndex
    step: timedelta
    periods: dict[BillingPeriod, slice]
    _intervals: dict[tuple[bool, BillingPeriod, int], Ints] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.days = day_numbers(self.times)
        self.in_season = self.all_year = billing_intervals(self.site, self.stated, self.times, self.step)
        if any(ratchet.peaks_of for ratchet in self.stated.ratchet):
            windows = tuple(period.model_copy(update={"months": None}) for period in self.stated.periods)
            all_year = self.stated.model_copy(update={"windows": windows})
            self.all_year = billing_intervals(self.site, all_year, self.times, self.step)
        shared_kw = self.site.tariff.earlier_peaks_kw if self.stated.is_all_day else {}
        self.earlier_kw = shared_kw | self.stated.earlier_peaks_kw

    def charge(self, spanned: list[BillingPeriod], charged: list[date], so_far_kw: dict[date, float]) -> DemandCharge:
        """It is charged on some of the days that it spans. `so_far_kw` has each period's `peak_so_far_kw`."""
        stated, first = self.stated, max(min(self.periods), spanned[0])
        peaks_kw = self.earlier_kw | {
            month: max(kw, self.earlier_kw.get(month, 0.0)) for month, kw in so_far_kw.items()
        }
        given_kw = {each: peaks_kw[each.month] for each in spanned if each.month in peaks_kw}
        opening_kw = max((kw for each, kw in given_kw.items() if each <= first), default=0.0)
        source = ChargeSource(stated, charged, sum(each.days for each in spanned), peaks_kw)
        ratcheting = list(source.ratcheting_periods(spanned[0]))
        charge = DemandCharge(
            name=str(stated.name),
            curve=_curve(stated, len(charged), source.span_days),
            interval=self._within(self.in_season, spanned),
            day=self.days,
            top_days=stated.top_days,
            peaks=(Peak(opening_kw),) * stated.top_days if opening_kw else (),
            stated_later=tuple(Peak(kw, each.first_day.toordinal()) for each, kw in given_kw.items() if each > first),
            lookbacks=tuple(
                Lookback(ratchet.share, self._within(self.all_year if ratchet.peaks_of else self.in_season, [period]))
                for period, ratchet in ratcheting
                if period in self.periods
            ),
            period=spanned[0],
            end=spanned[-1].end,
            is_yearly=stated.span == "year",
            sets_blocks=stated.sets_blocks,
            source=source,
        )
        floors_kw = [ratchet.share * peaks_kw.get(period.month, 0.0) for period, ratchet in ratcheting]
        return replace(charge, paid=charge.amount if opening_kw else 0.0, floor_kw=max([stated.floor_kw, *floors_kw]))

    def _within(self, interval: Ints, periods: list[BillingPeriod]) -> Ints:
        """Every later period's ratchet shares the one array."""
        key = (interval is self.in_season, periods[0], len(periods))
        if key not in self._intervals:
            self._intervals[key] = own = np.full(len(interval), -1)
            for steps in (self.periods[period] for period in periods if period in self.periods):
                own[steps] = interval[steps]
        return self._intervals[key]


def _days(periods: list[BillingPeriod]) -> list[date]:
    return [periods[0].first_day + ahead * DAY for ahead in range(sum(period.days for period in periods))]


def _curve(stated: settings.DemandCharge, charged_days: int, days: int) -> tuple[Piece, ...]:
    """A charge that holds for only some of the period's days, by season or by date, is shared by days."""
    share, low_kw, amount, pieces = charged_days / days, 0.0, 0.0, []
    if stated.steps:
        for step in stated.steps:
            pieces.append(Piece(low_kw, low_kw := step.up_to_kw or math.inf, share * step.price, 0.0))
        return tuple(pieces)
    per_kw = stated.price_per_kw or (stated.price_per_kva or 0.0) / (stated.power_factor or 1.0)
    tiers = [(tier.up_to_kw, tier.price_per_kw, tier.price_per_kw_day) for tier in stated.tiers or ()]
    for up_to_kw, price, daily_price in tiers or [(None, per_kw, stated.price_per_kw_day)]:
        high_kw = up_to_kw or math.inf
        pieces.append(Piece(low_kw, high_kw, amount, share * (price or 0.0) + charged_days * (daily_price or 0.0)))
        low_kw, amount = high_kw, pieces[-1].at(up_to_kw or low_kw)
    return tuple(pieces)
