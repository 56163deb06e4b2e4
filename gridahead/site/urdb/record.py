"""A record's fields as checked values, and the list of what it holds that is not priced."""

import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

LARGEST = 1e9
"""No price is higher. A limit that is, like SAM's 1e38, stands for none."""
SMALLEST = 1e-8
"""Less is the rounding error of a zero."""

Settings = dict[str, Any]
"""Keys of site.yaml, as a user might have typed them."""


class RecordError(Exception):
    """The record cannot be used. The message names the field and the cause, but not the file."""


@dataclass
class Record:
    fields: dict[str, Any]
    not_priced: list[str] = field(default_factory=list)

    def note(self, name: str, what: str) -> None:
        """Name something that the bill leaves out, or prices only roughly."""
        self.not_priced.append(f"{what} (`{name}` in the URDB record).")

    def number(self, name: str) -> float:
        """Zero if it is absent."""
        return number(self.fields.get(name), name)

    def by_month(self, name: str) -> list[float]:
        """Twelve numbers, January first. Zeros if it is absent."""
        values = sized(self.fields.get(name, [None] * 12), 12, "month", name)
        return [number(value, f"{name}[{month}]") for month, value in enumerate(values)]


def folded(given: Mapping[str, Any], where: str, names: Mapping[str, str] | None = None) -> dict[str, Any]:
    """With keys in lower case, and without those that hold nothing."""
    fields: dict[str, Any] = {}
    for key, value in given.items():
        name = key.strip().lower()
        name = (names or {}).get(name, name)
        if not is_blank(value) and fields.setdefault(name, value) != value:
            raise RecordError(f"{where} gives {shown(name)} twice, with different values. Keep one.")
    return fields


def is_blank(value: Any) -> bool:
    if isinstance(value, str):
        return not value.strip()
    return value in (None, [], {}) or (isinstance(value, float) and math.isnan(value))


def number(value: Any, where: str, largest: float = LARGEST) -> float:
    """A number, which may be written as text. Zero if it is blank."""
    if is_blank(value):
        return 0.0
    try:
        result = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError):
        result = math.nan
    if math.isnan(result):
        raise RecordError(f"`{where}` is {shown(value)}, which is not a number. Write it like 1234.5, with no unit.")
    if abs(result) > largest:
        raise RecordError(f"`{where}` is {shown(value)}, and the limit is {largest:,.0f}. Correct it.")
    return result if abs(result) >= SMALLEST else 0.0


def flag(value: Any, where: str) -> bool:
    word = "false" if is_blank(value) else str(value).strip().lower().removesuffix(".0")
    if word not in ("true", "yes", "1", "false", "no", "0"):
        raise RecordError(f"`{where}` is {shown(value)}, which is neither true nor false.")
    return word in ("true", "yes", "1")


def choice(value: Any, known: Iterable[str], where: str) -> str:
    """The one of `known` that is meant, whatever its case and spaces."""
    by_letters = {letters(each): each for each in known}
    if letters(value) not in by_letters:
        raise RecordError(f"`{where}` is {shown(value)}, which is not known. Use {', '.join(by_letters.values())}.")
    return by_letters[letters(value)]


def letters(value: Any) -> str:
    return "".join(filter(str.isalpha, str(value).lower()))


def sized(value: Any, length: int, each: str, where: str) -> list[Any]:
    if not isinstance(value, list) or len(value) != length:
        found = f"has {len(value)}" if isinstance(value, list) else f"is {shown(value)}"
        raise RecordError(f"`{where}` needs a list of {length} entries, one for each {each}, but {found}.")
    return value


def shown(value: Any) -> str:
    """Short and on one line, for a message."""
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "an object"
    if isinstance(value, float):
        return f"{value:.10g}"
    return json.dumps(f"{value[:60]}..." if isinstance(value, str) and len(value) > 60 else value)
