"""The rows of one period's bill, in the words and figures of a paper one."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby

import pandas as pd

from gridahead.common.formats import NO_BREAK, clock, number, short_date
from gridahead.report.period_words import period_words
from gridahead.site.energy_prices import Formula
from gridahead.site.settings import Site
from gridahead.site.values import show_duration
from gridahead.tariffs.bill import Bill, Line
from gridahead.tariffs.charge_sources import ChargeSource
from gridahead.tariffs.demand import EDGE_KW, STATED, DemandCharge, Peak
from gridahead.tariffs.energy import Rate
from gridahead.tariffs.statement import PeriodBill, Statement


@dataclass(frozen=True)
class Row:
    label: str
    notes: Sequence[str] = ()
    quantity: str = ""
    price: float | None = None
    amount: float | None = None
    """None for a row that heads others, and NaN if it is not known."""
    is_detail: bool = False


def trimmed(value: float, most_decimals: int, least_decimals: int = 0) -> str:
    """With no more decimals than it needs."""
    whole, _, decimals = number(value, most_decimals).partition(".")
    return f"{whole}.{decimals.rstrip('0').ljust(least_decimals, '0')}".rstrip(".") if decimals else whole


def measure(value: float, unit: str) -> str:
    """A quantity, precise enough to be multiplied by its price."""
    shown = trimmed(value, 2 if unit == "kWh" else 3)
    return f"{shown}{NO_BREAK}{unit.removesuffix('s') if shown == '1' else unit}"


def plain_rows(lines: Sequence[Line]) -> Iterator[Row]:
    """For lines that need no explaining."""
    for line in lines:
        quantity = "" if line.quantity is None else measure(line.quantity, line.unit)
        yield Row(line.label, (), quantity, line.price, line.amount)


def energy_rows(site: Site, shown: PeriodBill, bill: Bill, rate_times: Mapping[Rate, str]) -> Iterator[Row]:
    """By version of the tariff, price period and block; then export and credit."""
    lines = [line for line in bill.lines if line.part == "energy"]
    is_dated = len({line.rate.since for line in lines if line.rate}) > 1
    unpriced_kwh = {rate.since: kwh for rate, kwh in shown.unpriced_import_kwh}
    imports = [line for line in lines if line.rate]
    if len({line.rate for line in imports}) > 1:
        yield Row("All price periods", (), measure(sum(line.quantity or 0.0 for line in imports), "kWh"))
    for rate, group in groupby(lines, lambda line: line.rate):
        own = list(group)
        if rate is None:
            for line in own:
                yield from _partly_priced(line, [], shown.unpriced_export_kwh) if line.quantity else plain_rows([line])
            continue
        dates = [_version_dates(site, rate, shown)] if is_dated else []
        if rate.period is None:
            is_formula = isinstance(rate.terms.import_prices, Formula)
            source = "the formula on the market price" if is_formula else "the prices in the data"
            yield from _partly_priced(own[0], [f"Mean of {source}", *dates], unpriced_kwh.get(rate.since, 0.0))
            continue
        label = ", ".join(filter(None, [own[0].label, rate.period.name]))
        notes = [rate_times[rate], *dates] if rate in rate_times else dates
        total = measure(sum(line.quantity or 0.0 for line in own), "kWh")
        if own[0].block is None:
            yield Row(label, notes, total, own[0].price, own[0].amount)
            continue
        yield Row(label, notes, total)
        for line in own:
            assert line.block is not None
            block = f"Block {_range(line.block.low_kwh, line.block.high_kwh, 'kWh')}"
            yield Row(block, (), measure(line.quantity or 0.0, "kWh"), line.price, line.amount, is_detail=True)


def demand_rows(site: Site, statement: Statement, shown: PeriodBill, bill: Bill) -> Iterator[Row]:
    """Each charge with what set its kW, and with its tiers or its step."""
    for (charge, earlier), source in zip(bill.charges, bill.sources, strict=True):
        notes = [_terms(site, source, shown), *_billed_kw(site, statement, bill, charge, source)]
        billed_kw, quantity = charge.so_far_kw, measure(charge.so_far_kw, "kW")
        label = charge.name
        if source.stated.steps:
            step = next(piece for piece in charge.curve if billed_kw <= piece.high_kw + EDGE_KW)
            notes.append(f"In the step {_range(step.low_kw, step.high_kw, 'kW')}")
            yield Row(label, notes, quantity, None, charge.amount)
        elif len(charge.curve) == 1:
            yield Row(label, notes, quantity, charge.curve[0].price_per_kw, charge.amount)
        else:
            yield Row(label, notes, quantity)
            for tier in (piece for piece in charge.curve if piece.low_kw < billed_kw or not piece.low_kw):
                kw, words = min(billed_kw, tier.high_kw) - tier.low_kw, _range(tier.low_kw, tier.high_kw, "kW")
                yield Row(f"Tier {words}", (), measure(kw, "kW"), tier.price_per_kw, kw * tier.price_per_kw, True)
        if earlier:
            yield Row("Less what this year has already been billed", amount=-earlier, is_detail=True)


def _partly_priced(line: Line, notes: list[str], unpriced_kwh: float) -> Iterator[Row]:
    """Energy with no price has a row of its own, so that it does not pass for free."""
    kwh = (line.quantity or 0.0) - unpriced_kwh
    if abs(kwh) > 1e-6:
        yield Row(line.label, notes, measure(kwh, "kWh"), line.amount / kwh, line.amount)
    if unpriced_kwh:
        yield Row(f"{line.label} with no price", (), measure(unpriced_kwh, "kWh"), math.nan, math.nan)


def _terms(site: Site, source: ChargeSource, shown: PeriodBill) -> str:
    stated, interval = source.stated, show_duration(source.stated.interval or site.step)
    words = [f"{interval} means, {period_words(stated.periods) or 'at any time'}"]
    if stated.span == "year":
        words.append("on the year's peak so far")
    if stated.price_per_kva:
        words.append(f"{trimmed(stated.price_per_kva, 5, 2)} per kVA at a power factor of {stated.power_factor:g}")
    if source.is_by_the_day:
        price = f"{trimmed(stated.price_per_kw_day, 5, 2)} " if stated.price_per_kw_day else "priced "
        days = measure(len(source.days_within(shown.first_day, shown.last_day)), "days")
        words.append(f"{price}per kW and day, for {days}")
    elif len(source.days) < source.span_days:
        price = f"{trimmed(stated.price_per_kw, 5, 2)} per kW, " if stated.price_per_kw else ""
        words.append(f"{price}charged for {len(source.days)} of {source.span_days} days")
    return "; ".join(words)


def _billed_kw(site: Site, statement: Statement, bill: Bill, charge: DemandCharge, source: ChargeSource) -> list[str]:
    """What set the billed demand, and when each peak fell."""
    peaks = list(dict.fromkeys(_peak(site, peak) for peak in charge.peaks if peak.kw > 0)) or ["no import"]
    if charge.top_days == 1:
        peak, each_day = f"peak: {peaks[0]}", []
    else:
        peak, each_day = f"mean of the {charge.top_days} highest days: {measure(charge.measured_kw, 'kW')}", peaks
    if charge.measured_kw >= charge.floor_kw:
        return [f"Set by the {peak}", *each_day]
    cause = "floor" if charge.floor_kw == source.stated.floor_kw else _ratchet(statement, bill, charge, source)
    return [f"Set by the {cause}", peak[0].upper() + peak[1:], *each_day]


def _peak(site: Site, peak: Peak) -> str:
    if peak.interval == STATED:
        return f"{measure(peak.kw, 'kW')}, as stated in earlier_peaks_kw"
    begins = pd.Timestamp(60 * peak.interval, unit="s", tz="UTC").tz_convert(site.timezone)
    return f"{measure(peak.kw, 'kW')} on {short_date(begins)} {begins.year} at {clock(begins)}"


def _ratchet(statement: Statement, bill: Bill, charge: DemandCharge, source: ChargeSource) -> str:
    for period, share in source.earlier_periods(bill.period):
        then = statement.bills[period].charges if period in statement.bills else ()
        candidates = [("stated for", source.earlier_kw.get(period.month, 0.0))]
        candidates += [("in", each.measured_kw) for each, _ in then if each.name == charge.name]
        for origin, kw in candidates:
            if math.isclose(share * kw, charge.floor_kw):
                return f"ratchet: {trimmed(100 * share, 2)}% of {measure(kw, 'kW')} {origin} {period}"
    return "ratchet, on an earlier period's peak"


def _range(low: float, high: float, unit: str) -> str:
    if math.isinf(high):
        return f"over {measure(low, unit)}"
    return f"from {trimmed(low, 2)} to {measure(high, unit)}" if low else f"up to {measure(high, unit)}"


def _version_dates(site: Site, rate: Rate, shown: PeriodBill) -> str:
    ends = [day.toordinal() - 1 for day, _ in site.tariff.versions if day > rate.since]
    last_day = date.fromordinal(min([shown.last_day.toordinal(), *ends]))
    return f"{short_date(max(rate.since, shown.first_day))} to {short_date(last_day)}"
