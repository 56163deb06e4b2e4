"""Markdown tables, and the targets that a section's figures are held to."""

from typing import NamedTuple


class Target(NamedTuple):
    claim: str
    measured: str
    holds: bool


def table(header, rows):
    rule = ["---", *["---:"] * (len(header) - 1)]
    return "\n".join(f"| {' | '.join(map(str, cells))} |" for cells in (header, rule, *rows))


def targets_table(targets):
    rows = [f"| {claim} | {measured} | {'yes' if holds else '**no**'} |" for claim, measured, holds in targets]
    return "\n".join(["| target | measured | holds |", "| --- | --- | --- |", *rows])


def gap(cost, reference):
    """In percent. None if there is nothing to compare."""
    return None if cost is None or reference is None else 100 * (cost - reference) / abs(reference)


def percent(value, decimals=3):
    return "none" if value is None else f"{round(value, decimals) + 0.0:.{decimals}f}%"


def seconds(value):
    return f"{value:.{3 if value < 1 else 2 if value < 10 else 1}f}"


def times(timed):
    return f"{seconds(timed['wall_s'])} / {seconds(timed['cpu_s'])}"


def ratios(slow, fast):
    return f"{slow['wall_s'] / fast['wall_s']:.1f}× / {slow['cpu_s'] / fast['cpu_s']:.1f}×"
