"""Numbers and times as every page writes them."""

import math
from collections.abc import Sequence
from datetime import date

import pandas as pd

MISSING = "–"
NO_BREAK = "\N{NO-BREAK SPACE}"

Span = tuple[pd.Timestamp, pd.Timestamp]


def number(value: float, decimals: int | None = None) -> str:
    """With thousands separators and a true minus; by default to about three digits, with no trailing zeros."""
    if not math.isfinite(value):
        return MISSING
    places = (0 if abs(value) >= 100 else 1 if abs(value) >= 10 else 2) if decimals is None else decimals
    text = f"{value:z,.{places}f}".replace("-", "−")
    return text.rstrip("0").rstrip(".") if decimals is None and places else text


def quantity(value: float, unit: str, decimals: int | None = None) -> str:
    return f"{number(value, decimals)}{NO_BREAK}{unit}" if unit and math.isfinite(value) else number(value, decimals)


def percent(fraction: float, decimals: int = 0) -> str:
    return f"{number(100 * fraction, decimals)}%" if math.isfinite(fraction) else MISSING


def money_decimals(*amounts: float) -> int:
    """One precision for amounts that stand together: cents only where they matter."""
    return 0 if max(map(abs, amounts)) >= 1000 else 2


def long_date(day: date) -> str:
    return f"{day:%A} {day.day} {day:%B %Y}"


def short_date(day: date) -> str:
    return f"{day:%a} {day.day} {day:%b}"


def clock(instant: pd.Timestamp) -> str:
    """The local time; in an hour that the clocks repeat, with its UTC offset."""
    wall = instant.to_pydatetime()
    repeated = wall.replace(fold=0).utcoffset() != wall.replace(fold=1).utcoffset()
    return f"{wall:%H:%M} (UTC{wall.isoformat()[-6:]})" if repeated else f"{wall:%H:%M}"


def span(times: Span, *, dated: bool = False) -> str:
    """Like 09:00–12:00 or 22:00–24:00; an end on another day carries its weekday."""
    begins, ends = times
    until = clock(ends)
    if ends.date() != begins.date():
        at_midnight = (ends - pd.Timedelta(seconds=1)).date() == begins.date()
        until = "24:00" if at_midnight else f"{ends:%a}{NO_BREAK}{until}"
    return f"{short_date(begins) + ' ' if dated else ''}{clock(begins)}–{until}"


def listing(items: Sequence[str], most: int = 6) -> str:
    """Like "a, b and c"; a long list ends with how many more there are."""
    shown = list(items) if len(items) <= most else [*items[: most - 1], f"{len(items) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def without_figures(message: str) -> str:
    """Its letters alone, which are the same for messages of one kind."""
    return "".join(filter(str.isalpha, message))
