"""`size`: replay the days with each size of battery, and say which one to buy."""

import datetime
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from gridahead.common.errors import InputError
from gridahead.common.files import write_json, write_text
from gridahead.common.formats import listing, quantity
from gridahead.common.logs import log
from gridahead.flows.arguments import checked_out
from gridahead.flows.backtest import REALISED, checked_days, forecast_period, recurring_warnings
from gridahead.flows.pool import check_workers, worker_pool
from gridahead.flows.size_arguments import Numbers, checked_sizes, checked_terms
from gridahead.report.size_page import render_sizes
from gridahead.site.loading import load_site
from gridahead.studies.backtest.period import Period
from gridahead.studies.sizing import replays
from gridahead.studies.sizing.candidates import Size, battery_assumptions, with_size, without_battery
from gridahead.studies.sizing.economics import CALENDAR_LIFE_YEARS, DISCOUNT_RATE, YEARS, Terms, best_by_price
from gridahead.studies.sizing.figures import Choice, Gain, money_assumptions, size_row
from gridahead.studies.sizing.replays import Replayed
from gridahead.studies.sizing.year import Year

FORMAT = 1
SIZES, REPORT, SUMMARY = "sizes.csv", "report.html", "summary.json"
NOTABLE_GAP, NOTABLE_KWH, NOTABLE_RISE = 0.02, 0.005, 1.1


@dataclass(frozen=True, kw_only=True, eq=False)
class SizeResult:
    """What `size` found and wrote."""

    folder: Path
    """The folder that holds the tables and the report."""
    report: Path
    """The path of report.html."""
    summary: dict[str, Any]
    """The content of summary.json."""
    sizes: pd.DataFrame
    """The content of sizes.csv, with a row for each size, from the smallest."""
    best: dict[str, Any] | None
    """The row with the highest net present value. It is None if no costs are given, or if no size pays."""
    warnings: list[str]
    """Anything that you should know before you trust the figures."""


def size(
    site: str | Path,
    *,
    first_day: datetime.date | str,
    last_day: datetime.date | str,
    kwh: Numbers,
    out: str | Path,
    kw: Numbers | None = None,
    cost_per_kwh: float | None = None,
    cost_per_kw: float | None = None,
    fixed_cost: float | None = None,
    upkeep_per_kwh: float | None = None,
    years: int = YEARS,
    discount_rate: float | str = DISCOUNT_RATE,
    calendar_life: float = CALENDAR_LIFE_YEARS,
    cycle_life: float | None = None,
    dask: str | None = None,
    workers: int | None = None,
) -> SizeResult:
    """Replay the days from `first_day` to `last_day` with a battery of each capacity in `kwh`, as `backtest` would.

    `kw` is one power for all, or one for each. `calendar_life` is in years, and `cycle_life` in full cycles.
    `dask` is a scheduler's address. Without it there are `workers` processes (default: one for each core).
    """
    settings, folder = load_site(site), checked_out(out, REALISED, "bill.csv", "schedule.csv")
    days, sizes = checked_days(settings, first_day, last_day), checked_sizes(settings, kwh, kw)
    costs = {"cost_per_kwh": cost_per_kwh, "cost_per_kw": cost_per_kw, "fixed_cost": fixed_cost}
    terms = checked_terms(costs | {"upkeep_per_kwh": upkeep_per_kwh}, years, discount_rate, calendar_life, cycle_life)
    check_workers(dask, workers)
    sites = [*(with_size(settings, each) for each in sizes), without_battery(settings)]
    with worker_pool(dask, workers, len(sites), replays.__name__) as pool:
        folder.mkdir(parents=True, exist_ok=True)  # a folder that cannot be made should not cost the whole replay
        # The history is read as the site really is, with the battery that its meters have seen.
        period, unread = forecast_period(settings, days)
        if period.inputs.measured.mean() < 0.5:
            raise InputError(
                f"Most of the time from {days[0]} to {days[-1]} has no measurement, so it says nothing of a battery. "
                "Choose measured days: store/quality.html shows them."
            )
        periods = [period.equipped_as(each) for each in sites]
        *outcomes, without = replays.replay_all(periods, pool, _progress(len(sizes), len(days)))

    summary = _summary(period, dict(zip(sizes, outcomes, strict=True)), without, terms)
    summary["assumptions"] = [*battery_assumptions(settings, has_powers=kw is not None), *summary["assumptions"]]
    summary["warnings"] = [*summary["warnings"], *unread]
    table = pd.DataFrame(summary["sizes"], dtype=float).astype({"replacements": int})
    write_text(folder / SIZES, (table.round(6) + 0).to_csv(index=False, lineterminator="\n"))
    write_text(folder / REPORT, render_sizes(summary))
    write_json(folder / SUMMARY, summary, FORMAT)
    return SizeResult(
        folder=folder,
        report=folder / REPORT,
        summary=summary,
        sizes=table,
        best=summary["best"],
        warnings=summary["warnings"],
    )


def _summary(period: Period, replayed: Mapping[Size, Replayed], without: Replayed, terms: Terms) -> dict[str, Any]:
    site, year, kept, foresight = period.site, Year.of(period.site, period.problem), {}, {}
    for each, its in replayed.items():
        sized = with_size(site, each)
        kept[each] = Gain.of(each, sized, its.kept, without.kept, year, terms)
        foresight[each] = Gain.of(each, sized, its.foresight, without.foresight, year, terms)
    rows = {each: size_row(kept[each], foresight[each], replayed[each]) for each in replayed}
    ours, promised = ({each: gain.investment for each, gain in gains.items()} for gains in (kept, foresight))
    choice, unmeasured_share = Choice(ours, promised, terms, site.currency), float((~period.inputs.measured).mean())
    shown, common = choice.best or max(replayed), recurring_warnings(without.warnings)
    return {
        "site": site.name,
        "currency": site.currency,
        "from": year.days[0].isoformat(),
        "to": year.days[-1].isoformat(),
        "days": len(year.days),
        "answer": choice.answer(),
        "best": rows[choice.best] if choice.best else None,
        "best_is_at_edge": bool(choice.best and (choice.edges or len(rows) == 1)),
        "best_by_price": [{**asdict(each), "under_per_kwh": price} for each, price in best_by_price(ours)],
        "sizes": list(rows.values()),
        "without_battery": asdict(without.kept.saving),
        "terms": asdict(terms),
        "year": {
            "share_covered": year.share_covered,
            "months_missing": year.months_missing,
            "unmeasured_share": unmeasured_share,
            "day_factor": year.day_factor,
            "charges": [asdict(each) for each in year.charges],
            "scaling": list(year.explained()),
        },
        "assumptions": [*_replay_assumptions(period), *money_assumptions(site, terms)],
        "warnings": [
            *year.warnings(unmeasured_share),
            *_doubts(replayed, without, terms),
            *_higher_peak(period, shown, replayed[shown], without),
            *(
                each if each in common else f"With {shown}: {each}"
                for each in recurring_warnings(replayed[shown].warnings)
            ),
        ],
    }


def _replay_assumptions(period: Period) -> Iterator[str]:
    site = period.site
    if site.control.replan_every:
        yield "Each day is planned the evening before, and revised through the day as control.replan_every says."
    else:
        yield "Each day is planned the evening before, and not revised. Set control.replan_every to revise it."
    if site.flexible_loads or site.storing_loads or site.generators:
        yield "The site's other equipment is planned with and without the battery, so its saving is not counted here."
    if site.data.weather_forecast or site.data.import_price:
        yield "Forecast weather and prices with no issue time are taken as known the evening before."


def _doubts(replayed: Mapping[Size, Replayed], without: Replayed, terms: Terms) -> Iterator[str]:
    if terms.has_costs and terms.cost_per_kwh is None:
        yield "There is no --cost-per-kwh, so capacity is counted as free, which favours the largest size."
    if (unserved_kwh := without.kept.saving.unserved_kwh) > NOTABLE_KWH:
        yield (
            f"Without a battery, {quantity(unserved_kwh, 'kWh')} go unserved. They are priced as if they had been "
            "bought, so the savings put no worth on backup. sizes.csv has what each size leaves unserved."
        )
    if loose := [str(each) for each, its in replayed.items() if _is_loose(its)]:
        yield f"Perfect foresight was not solved in time for {listing(loose)}, so its figure there may be too low."


def _higher_peak(period: Period, size: Size, its: Replayed, without: Replayed) -> Iterator[str]:
    peak_kw, before_kw = its.kept.peak_kw, without.kept.peak_kw
    if peak_kw > NOTABLE_RISE * max(before_kw, 0) and math.isinf(period.problem.max_import_kw.max()):
        yield (
            f"{size} raises the highest import from {quantity(before_kw, 'kW')} to {quantity(peak_kw, 'kW')}. "
            "Set grid.max_import_kw if your connection has a limit."
        )


def _is_loose(replayed: Replayed) -> bool:
    gap = math.inf if replayed.optimality_gap is None else replayed.optimality_gap
    saving = replayed.foresight.saving
    return gap > max(NOTABLE_GAP * saving.after_wear, 1e-4 * abs(saving.usual_bill), 1e-6)


def _progress(sizes: int, days: int) -> Callable[[int], None]:
    told = 0

    def tell(done: int) -> None:
        nonlocal told
        if done == days or done - told >= days / 12:
            log.info(f"Replayed {done} of {days} days with {sizes} size{'s' * (sizes != 1)}, and with no battery.")
            told = done

    return tell
