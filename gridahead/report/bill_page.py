"""The page that a person holds against the paper bill."""

import math
from dataclasses import dataclass
from functools import partial

from gridahead.common.formats import quantity
from gridahead.data.as_read import Caveat, billed_meters
from gridahead.report.bill_notes import part_warning
from gridahead.report.bill_rows import Row, demand_rows, energy_rows, plain_rows, trimmed
from gridahead.report.page import render_page
from gridahead.report.period_words import rate_words
from gridahead.site.clock import midnight
from gridahead.site.settings import Site
from gridahead.site.values import DAY
from gridahead.tariffs.energy import Rate
from gridahead.tariffs.statement import COLUMNS, PeriodBill, Statement, to_cents

MOST_SPANS = 40


@dataclass(frozen=True)
class Sheet:
    shown: PeriodBill
    rows: dict[str, list[Row]]
    """By part of the bill."""
    credit: str
    notes: list[str]
    has_gaps: bool


def render_bill(site: Site, statement: Statement, caveats: list[Caveat], warnings: list[str]) -> str:
    """An overview, the warnings, and a sheet for each billing period."""
    table = statement.table()
    rate_times = rate_words(dict.fromkeys(rate for each in statement.periods if each.bill for rate in each.bill.rates))
    return render_page(
        "bill.html",
        site=site,
        meters=" less ".join(f"data.{series.name}" for series in billed_meters(site)),
        warnings=warnings,
        sheets=[_sheet(site, statement, shown, caveats, rate_times) for shown in statement.periods],
        columns=[name for name in COLUMNS if name in ("energy", "total") or table[name].fillna(0).any()],
        sums=table.sum(min_count=1),
        to_cents=lambda amount: amount if math.isnan(amount) else to_cents(amount),
        unit_price=partial(trimmed, most_decimals=6, least_decimals=2),
    )


def _sheet(
    site: Site, statement: Statement, shown: PeriodBill, caveats: list[Caveat], rate_times: dict[Rate, str]
) -> Sheet:
    begins, ends = midnight(site, shown.first_day), midnight(site, shown.last_day + DAY)
    own = [each for each in (caveat.within(begins, ends) for caveat in caveats) if len(each.times)]
    notes = [part_warning(shown)] * shown.is_part + [each.sentence(MOST_SPANS) for each in own]
    rows, credit = dict[str, list[Row]](), ""
    if bill := shown.bill:
        rows = {
            "energy": list(energy_rows(site, shown, bill, rate_times)),
            "demand": list(demand_rows(site, statement, shown, bill)),
            "fixed": list(plain_rows([line for line in bill.lines if line.part == "fixed"])),
            "minimum": list(plain_rows([line for line in bill.lines if line.part == "minimum"])),
        }
        if bill.credit > 0.005 or bill.credit_left > 0.005:
            before, after = (quantity(to_cents(each), site.currency, 2) for each in (bill.credit, bill.credit_left))
            fate = "" if bill.credit_left <= 0.005 else ", which lapses" if bill.credit_lapses else ", which is kept"
            credit = f"Net metering credit: {before} at the start and {after} at the end{fate}."
    rows = {part: each + _rounding(each, shown.amounts[part]) for part, each in rows.items() if each}
    return Sheet(shown, rows, credit, notes, any(each.is_gap for each in own))


def _rounding(rows: list[Row], subtotal: float) -> list[Row]:
    """A part is rounded once, so its rounded rows may miss it by a cent."""
    rest = subtotal - sum(to_cents(row.amount) for row in rows if row.amount and math.isfinite(row.amount))
    return [Row("Rounding", amount=rest, is_detail=True)] if abs(rest) > 0.005 else []
