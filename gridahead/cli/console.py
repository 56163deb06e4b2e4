"""What the commands print. Results go to stdout; progress, warnings and errors go to stderr."""

from __future__ import annotations

import logging
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pathlib import Path

    from gridahead.flows.results import PlanResult


def tell(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def show_warnings(warnings: Iterable[str]) -> None:
    sys.stdout.flush()
    for warning in warnings:
        tell(f"Warning: {warning}")


def money(amount: float, usual_bill: float, currency: str) -> str:
    decimals = 0 if abs(usual_bill) >= 10_000 else 2
    return f"{round(amount, decimals) + 0.0:,.{decimals}f} {currency}".strip()


def show_plan(result: PlanResult) -> None:
    bill, usual, before, after = (
        money(result.saving[name], result.saving["usual_bill"], result.currency)
        for name in ("bill", "usual_bill", "before_wear", "after_wear")
    )
    show_warnings(result.warnings)
    start = result.schedule.index[0]
    period = f"{result.day}{f' from {start:%H:%M}' if start.hour or start.minute else ''}"
    print(f"{period}: the bill is {bill}, against {usual} as usual.")
    print(f"Saving: {before} before battery wear, {after} after.")
    print(f"Schedule: {result.folder / 'schedule.csv'}")
    print(f"Report: {result.report}")


def show_study(summary: str, report: Path, warnings: Iterable[str]) -> None:
    show_warnings(warnings)
    print(f"{summary}\n\nReport: {report}")


class _Lines(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell(f"{'Warning: ' if record.levelno >= logging.WARNING else ''}{record.getMessage()}")


@contextmanager
def logging_to_stderr(debug: bool) -> Iterator[None]:
    log, handler = logging.getLogger("gridahead"), _Lines()
    level, propagate = log.level, log.propagate
    log.addHandler(handler)
    log.setLevel(logging.DEBUG if debug else logging.INFO)
    log.propagate = False  # Prefect gives the root logger a handler, which would repeat every line
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
        log.propagate = propagate


@contextmanager
def working() -> Iterator[None]:
    """On a terminal, keep a spinner and the elapsed time below the progress lines."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TimeElapsedColumn

    console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
    with Progress(SpinnerColumn(), TimeElapsedColumn(), console=console, transient=True, redirect_stdout=False) as bar:
        bar.add_task("", total=None)
        yield
