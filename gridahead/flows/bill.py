"""`bill`: what the tariff charges for the measured grid series. It needs no model, and imports none."""

import datetime
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from gridahead.common.errors import InputError
from gridahead.common.files import write_text
from gridahead.common.locks import site_lock
from gridahead.data.as_read import as_read, billed_meters, usual_length
from gridahead.data.history import History
from gridahead.flows.arguments import checked_day, checked_out
from gridahead.flows.ingest import ingest_what_can_be_read
from gridahead.report.bill_notes import history_warnings, price_caveats, site_warnings
from gridahead.report.bill_page import render_bill
from gridahead.site.clock import local_day, midnight
from gridahead.site.holidays import holiday_warnings
from gridahead.site.loading import load_site
from gridahead.site.settings import Site
from gridahead.site.values import DAY
from gridahead.tariffs.market import charged_prices
from gridahead.tariffs.periods import billing_period
from gridahead.tariffs.statement import Statement, billing_step

MOST_DAYS = 1100
MOST_SPANS = 5  # in a warning; the page has more
TABLE, REPORT = "bill.csv", "report.html"


@dataclass(frozen=True, kw_only=True, eq=False)
class BillResult:
    """What `bill` worked out and wrote."""

    folder: Path
    """The folder that holds bill.csv and the report."""
    report: Path
    """The path of report.html."""
    bills: pd.DataFrame
    """The content of bill.csv, indexed by `month`. NaN stands for an empty cell."""
    currency: str
    """The currency of the amounts."""
    warnings: list[str]
    """Gaps, doubtful readings, and whatever else may make a bill differ from the real one."""


def bill(
    site: str | Path, *, first_day: datetime.date | str, last_day: datetime.date | str, out: str | Path
) -> BillResult:
    """Work out the bill of the measured days from `first_day` to `last_day`, both included.

    There is one row for each billing period. The table and a report go into the folder `out`.
    """
    settings, folder = load_site(site), _checked_folder(out)
    first, last = checked_day(settings, first_day, "--from"), checked_day(settings, last_day, "--to")
    _check_days(first, last)
    with site_lock(settings.folder):
        unread, history = ingest_what_can_be_read(settings).warnings, History.open(settings)

    begins, ends, step = midnight(settings, first), midnight(settings, last + DAY), billing_step(settings)
    read = as_read(history, midnight(settings, _history_begins(history, first, last)), ends, step)
    times = pd.DatetimeIndex(read.grid_kw.index)
    if read.grid_kw[times >= begins].isna().all():
        raise InputError(f"The meters give no grid power from {first} to {last}. Choose other days, or add readings.")
    statement = Statement.of(settings, read.grid_kw, charged_prices(settings, read.prices, step), step, first)
    caveats = [each.within(begins, ends) for each in (*read.caveats, *price_caveats(settings, read, statement, step))]
    warnings = [
        *(caveat.sentence(MOST_SPANS) for caveat in caveats if len(caveat.times)),
        *site_warnings(settings, statement, times[times >= begins], usual_length(history, begins, ends)),
        *history_warnings(settings, read, begins),
        *holiday_warnings(settings.country, range(first.year, last.year + 1)),
        *_bearing_on_the_bill(settings, unread),
    ]

    table, page = statement.table(), render_bill(settings, statement, caveats, warnings)
    write_text(folder / TABLE, table.to_csv(float_format="%.2f", lineterminator="\n"))
    write_text(folder / REPORT, page)
    return BillResult(folder=folder, report=folder / REPORT, bills=table, currency=settings.currency, warnings=warnings)


def _checked_folder(out: str | Path) -> Path:
    folder = checked_out(out)
    if any((folder / name).exists() for name in ("plan.json", "realised.csv", "study.json")):
        raise InputError(
            f"--out: {folder} holds a plan, a backtest or a study, whose report would be lost. Give another folder."
        )
    return folder


def _check_days(first: datetime.date, last: datetime.date) -> None:
    if last < first:
        raise InputError(f"--to: {last} is before --from, {first}. Swap them.")
    if (last - first).days >= MOST_DAYS:
        raise InputError(f"--to: a bill is limited to {MOST_DAYS:,} days. Choose a shorter period.")


def _history_begins(history: History, first: datetime.date, last: datetime.date) -> datetime.date:
    """The first day of the earliest billing period that is measured and bears on the bill."""
    site, meter = history.site, billed_meters(history.site)[0].name
    readings = history.readings[meter]
    if not len(readings):
        raise InputError(f"data.{meter} has no readings to bill. Check its files.")
    earliest, latest = (
        local_day(site, pd.Timestamp(instant_s, unit="s", tz="UTC"))
        for instant_s in (readings.start_s[0], readings.end_s.max() - 1)
    )
    if latest < first or earliest > last:
        raise InputError(
            f"data.{meter} is measured from {earliest} to {latest}, which does not cover {first} to {last}. "
            "Choose measured days."
        )
    period = billing_period(site, first)
    return min(period, max(period + -site.tariff.lookback_months, billing_period(site, earliest))).first_day


def _bearing_on_the_bill(site: Site, warnings: list[str]) -> list[str]:
    """Ingest also speaks of the weather, and of readings that forecasts leave out but a bill does not."""
    names = [series.name for series in billed_meters(site)] + ["import_price", "export_price"]
    keys = tuple(f"data.{name}:" for name in names)
    return [warning for warning in warnings if warning.startswith(keys) and "readings are left out" not in warning]
