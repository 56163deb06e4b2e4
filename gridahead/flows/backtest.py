"""`backtest`: replay the days, compare the ways to run them, and write it all down."""

import datetime
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridahead.accounting.ledger import Ledger, Saving
from gridahead.common.errors import InputError
from gridahead.common.files import write_json, write_text
from gridahead.common.formats import without_figures
from gridahead.common.locks import site_lock
from gridahead.common.logs import dispensable, log
from gridahead.data.history import DataAsOf, History
from gridahead.flows.arguments import checked_day, checked_out
from gridahead.flows.ingest import ingest_what_can_be_read
from gridahead.models.registry import Registry
from gridahead.optim.operation import Operation
from gridahead.optim.options import SolveOptions
from gridahead.optim.solvers.catalogue import solver_named
from gridahead.plans.files import as_csv
from gridahead.plans.history import known_at
from gridahead.plans.tuned_settings import site_options
from gridahead.report.backtest_page import render_backtest
from gridahead.report.no_saving import why_no_saving
from gridahead.site.clock import issue_instant, midnight
from gridahead.site.loading import load_site
from gridahead.site.settings import Site
from gridahead.site.values import DAY
from gridahead.studies.backtest.period import Evenings, Period
from gridahead.studies.backtest.replay import fixed_powers_kw, perfect_foresight, replay, self_consumption
from gridahead.studies.backtest.summary import PLAN, STRATEGIES, forecast_table, revision_figures, summarise

FORMAT = 1
MOST_DAYS = 1100
FILES = FORECASTS, REALISED, REPORT, SUMMARY = ("forecasts.csv", "realised.csv", "report.html", "summary.json")


@dataclass(frozen=True, kw_only=True, eq=False)
class BacktestResult:
    """What `backtest` found and wrote."""

    folder: Path
    """The folder that holds the backtest's files."""
    report: Path
    """The path of report.html."""
    summary: dict[str, Any]
    """The content of summary.json."""
    realised: pd.DataFrame
    """The content of realised.csv: what was measured in each step, and what the plan then did."""
    warnings: list[str]
    """Anything that you should know before you trust the figures."""


def backtest(
    site: str | Path,
    *,
    first_day: datetime.date | str,
    last_day: datetime.date | str,
    out: str | Path,
    solver: str = "ga",
) -> BacktestResult:
    """Replay the days from `first_day` to `last_day`, both included, and work out what would have been saved.

    Each day is planned from what was known the evening before, and then carried out against the measurements. The files
    go into the folder `out`. The site's own models and plans are not changed.
    """
    settings, folder = load_site(site), checked_out(out, "sizes.csv")
    days = checked_days(settings, first_day, last_day)
    solver_named(solver)
    period, unread = forecast_period(settings, days)

    def on_the_median(day: datetime.date) -> SolveOptions:
        options = site_options(settings, issue_instant(settings, day))
        return replace(options, solver=solver, planning=replace(options.planning, rule_scenarios=0))

    def options_for(day: datetime.date) -> SolveOptions:
        if solver not in ("ga", "exact"):  # a rule fitted to scenarios would run the battery in the solver's place
            return on_the_median(day)
        return replace(site_options(settings, issue_instant(settings, day)), solver=solver)

    revises = settings.control.replan_every is not None and solver in ("ga", "exact")
    ours = replay(period, options_for, revises=revises, on_day=_progress("Planned and carried out", len(days)))
    log.info("Comparing with the baseline, self-consumption, fixed powers and perfect foresight.")
    problem = period.problem
    with ThreadPoolExecutor(1) as beside:
        solving = beside.submit(perfect_foresight, period.with_the_work_of(ours.realised.loads_on))
        baseline, fixed = period.baseline(), replay(period, on_the_median, wished_kw=fixed_powers_kw)
        unrevised = replay(period, options_for) if revises else ours
        foresight = solving.result()
    ways = (
        baseline.schedule,
        self_consumption(baseline),
        fixed.realised,
        unrevised.realised,
        ours.realised,
        foresight.schedule,
    )
    ledgers = {name: Ledger(Operation(problem, way), baseline) for name, way in zip(STRATEGIES, ways, strict=True)}
    daily = {name: ledger.daily() for name, ledger in ledgers.items()}

    warnings = [*unread, *recurring_warnings(ours.warnings)]
    if foresight.optimality_gap is None:
        warnings.append("Perfect foresight was not bounded in time, so there is no capture. Try a shorter period.")
    summary = summarise(period, ledgers, daily, foresight, period.known.measured)
    summary["revisions"] = revision_figures(period, ours.revised) if revises else None
    saved, possible = (sum(daily[name].values(), Saving()) for name in (PLAN, "perfect_foresight"))
    summary["why_no_saving"] = why_no_saving(problem, saved, settings.currency, possible)
    trained_for = list(map(str, period.evenings.trained_for))
    summary |= {"solver": solver, "trained_for": trained_for, "warnings": list(warnings)}
    rules = pd.concat(ours.schedules).filter(regex="^rule_").tz_convert(settings.timezone)
    realised = ledgers[PLAN].actual.table().join(rules).assign(measured=period.inputs.measured.astype(int))
    forecasts = forecast_table(period).tz_convert(settings.timezone)
    write_text(folder / FORECASTS, as_csv(forecasts))
    write_text(folder / REALISED, as_csv(realised))
    write_text(
        folder / REPORT, render_backtest(settings, summary, realised, baseline.schedule.grid_kw, forecasts, daily)
    )
    write_json(folder / SUMMARY, summary, FORMAT)
    with dispensable(warnings, "The backtest is written, but is not in MLflow."):
        _log_run(settings, summary, folder)
    return BacktestResult(folder=folder, report=folder / REPORT, summary=summary, realised=realised, warnings=warnings)


def checked_days(site: Site, first_day: datetime.date | str, last_day: datetime.date | str) -> list[datetime.date]:
    first, last = checked_day(site, first_day, "--from"), checked_day(site, last_day, "--to")
    if last < first:
        raise InputError(f"--to: {last} is before --from, {first}. Swap them.")
    if (last - first).days >= MOST_DAYS:
        raise InputError(f"--to: a backtest is limited to {MOST_DAYS:,} days. Choose a shorter period.")
    return list(pd.date_range(first, last).date)


def forecast_period(site: Site, days: list[datetime.date]) -> tuple[Period, list[str]]:
    """Read the site's files, and make each evening's forecast. The warnings are on what could not be read."""
    with site_lock(site.folder):
        unread, history = ingest_what_can_be_read(site).warnings, History.open(site)
    known = _with_hindsight(site, history, days)
    evenings, count_day, forecasts = Evenings(site, history), _progress("Forecast", len(days)), []
    for forecast in evenings.forecasts(days):
        forecasts.append(forecast)
        count_day()
    return Period.of(evenings, forecasts, known), unread


def _with_hindsight(site: Site, history: History, days: list[datetime.date]) -> DataAsOf:
    end = max(pd.Timestamp(history.end_s("meters"), unit="s", tz="UTC"), midnight(site, days[-1] + DAY))
    known = known_at(site, history, end, end)
    times = pd.DatetimeIndex(known.measured["load"].dropna().index).tz_convert(site.timezone)
    if times.empty:
        raise InputError("There is no load measurement to replay. Check data.load in site.yaml.")
    first, last = times[0].date() + 2 * DAY, times[-1].date()
    inside = (times >= midnight(site, days[0])) & (times < midnight(site, days[-1] + DAY))
    if times[0] >= issue_instant(site, days[0]) or days[-1] > last or not inside.any():
        raise InputError(
            f"The load is measured from {times[0].date()} to {last}, which does not cover {days[0]} to {days[-1]} "
            f"and some history before. Choose measured days from {first} to {last}."
        )
    return known


def _progress(done: str, days: int) -> Callable[[], None]:
    counts = iter(range(1, days + 1))

    def count() -> None:
        if (day := next(counts)) == days or day % max(days // 6, 5) == 0:
            log.info(f"{done} {day} of {days} days.")

    return count


def recurring_warnings(by_day: Mapping[datetime.date, list[str]], most: int = 12) -> list[str]:
    """Each kind of warning once, with how often it came. Warnings of a kind differ only in their figures."""
    first_of_kind: dict[str, str] = {}
    kinds: Counter[str] = Counter()
    for day, warnings in by_day.items():
        for kind, warning in {without_figures(each)[:32]: each for each in warnings}.items():
            first_of_kind.setdefault(kind, f"first for {day}: {warning}")
            kinds[kind] += 1
    return [f"In {count} of {len(by_day)} plans, {first_of_kind[kind]}" for kind, count in kinds.most_common(most)]


def _log_run(site: Site, summary: dict[str, Any], folder: Path) -> None:
    params = {name: summary[name] for name in ("from", "to", "solver", "currency")}
    metrics = dict(
        _numbers({name: summary[name] for name in ("capture", "saving", "forecasts", "revisions", "unmeasured_steps")})
    )
    metrics |= dict(_numbers({name: summary["strategies"][name] for name in STRATEGIES if name != PLAN}))
    registry = Registry(site)
    with registry.run("backtest", f"backtest {summary['from']} to {summary['to']}", metrics, params) as run_id:
        for name in FILES:
            registry.client.log_artifact(run_id, str(folder / name))


def _numbers(figures: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, float]]:
    for name, value in figures.items():
        if isinstance(value, Mapping):
            yield from _numbers(value, f"{prefix}{name}_")
        elif isinstance(value, int | float | np.floating):
            yield f"{prefix}{name}", float(value)
