"""What the commands print. Results go to stdout; progress, warnings and errors go to stderr."""

import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from gridahead.common.errors import InputError
from gridahead.common.logs import tell
from gridahead.flows.results import PlanResult


def show_warnings(warnings: Iterable[str]) -> None:
    sys.stdout.flush()
    for warning in warnings:
        tell(f"Warning: {warning}")


def show_saving(period: str, saving: Mapping[str, float], currency: str) -> None:
    """`period` leads up to the bill, like "2024-02-21: the bill is"."""

    def money(name: str, sign: int = 1) -> str:
        return f"{sign * saving[name]:z,.{0 if abs(saving['usual_bill']) >= 10_000 else 2}f} {currency}".strip()

    print(f"{period} {money('bill')}, against {money('usual_bill')} as usual.")
    if abs(saving["stored_value"]) >= 0.005:
        sign, change, effect = (1, "gains", "added to") if saving["stored_value"] > 0 else (-1, "loses", "taken off")
        print(f"The battery {change} energy worth {money('stored_value', sign)}, which is {effect} the saving.")
    print(f"Saving: {money('net_before_wear')} before battery wear, {money('net_after_wear')} after.")


def show_plan(result: PlanResult) -> None:
    show_warnings(result.warnings)
    start = result.schedule.index[0]
    period = f"{result.day}{f' from {start:%H:%M}' if start.hour or start.minute else ''}"
    show_saving(f"{period}: the bill is", result.saving, result.currency)
    if result.why_no_saving:
        print(result.why_no_saving)
    print(f"Schedule: {result.folder / 'schedule.csv'}")
    print(f"Report: {result.report}")


def show_study(summary: str, report: Path, warnings: Iterable[str]) -> None:
    show_warnings(warnings)
    print(f"{summary}\n\nReport: {report}")


def ask(question: str, proposal: str, choices: Sequence[str]) -> str:
    """One answer from the terminal. An empty one takes the proposal, and a number takes that choice."""
    tell("\n".join([question, *(f"  {number}. {choice}" for number, choice in enumerate(choices, 1))]))
    by_number = {str(number): choice for number, choice in enumerate(choices, 1)}
    while True:
        print(f"[{proposal}] " if proposal else "> ", end="", file=sys.stderr, flush=True)
        try:
            line = sys.stdin.readline()
        except KeyboardInterrupt:
            tell("\nNothing was written.")
            raise
        except UnicodeDecodeError:
            tell("That could not be read. Type it again.")
            continue
        if not line:
            tell("")
            raise InputError("The questions were not all answered, so nothing was written.")
        answer = line.strip() or proposal
        if answer in choices or not (choices and answer.isdecimal()):
            return answer
        if answer in by_number:
            return by_number[answer]
        tell(f"Give a number from 1 to {len(choices)}.")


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
