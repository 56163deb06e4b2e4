"""One live reading: its payload as a number, and whether that can be believed. Times are seconds since 1970."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from gridahead.site.control import Feed, units_of
from gridahead.site.values import show_duration

MAX_PAYLOAD_BYTES = 65_536
LEAP_CONFIRMED_BY = 3  # readings in a row that agree
SWITCH_WORDS = {"on": 1.0, "true": 1.0, "connected": 1.0, "off": 0.0, "false": 0.0, "disconnected": 0.0}


def value_in(payload: bytes, name: str, feed: Feed) -> float | str:
    """In kW or as a fraction, or else what is wrong with it."""
    if len(payload) > MAX_PAYLOAD_BYTES:
        return f"sends more than {MAX_PAYLOAD_BYTES:,} bytes"
    found: Any = payload.decode("utf-8-sig", "replace").strip()
    if feed.field and found.startswith(("{", "[")):
        try:
            found = _field(json.loads(found), feed.field)
        except (ValueError, LookupError, TypeError, RecursionError):
            return f'sends no JSON with the field "{feed.field}"'
    what, text = name.rpartition(".")[2], str(found).strip('" ')
    if what == "plugged_in" and text.lower() in SWITCH_WORDS:
        return SWITCH_WORDS[text.lower()]
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        return f"sends {text[:30]!r}, which is not a number"
    return value * units_of(what).get(feed.unit or "", 1.0) * feed.scale + feed.offset


def _field(document: Any, path: str) -> Any:
    if isinstance(document, Mapping) and path in document:
        return document[path]
    for key in path.split("."):
        document = document[int(key)] if isinstance(document, list) else document[key]
    return document


@dataclass(frozen=True)
class Bounds:
    """What a reading can be, and how it can move."""

    stale_seconds: float
    low: float = -math.inf
    high: float = math.inf
    leap: float = math.inf
    """A larger change is believed only once it is confirmed."""
    leap_per_second: float = 0.0
    stuck_seconds: float = math.inf
    least: float = 0.0
    """Between zero and this lies only a wrong unit, or the noise of a dead sensor."""
    least_at_first: float = 0.0
    """The same, until the sensor has once shown more."""


class Sensor:
    def __init__(self) -> None:
        self.value = self.at = self.heard_at = self.changed_at = math.nan
        self._fault: str | None = None
        self._doubted, self._doubted_count = math.nan, 0

    def hear(self, value: float | str, now: float, bounds: Bounds) -> None:
        was_silent, self.heard_at = abs(now - self.heard_at) > bounds.stale_seconds, now
        self.changed_at = now if was_silent else self.changed_at
        if isinstance(value, str):
            self._fault = value
        elif not bounds.low <= value <= bounds.high:
            self._fault = f"is {value:,.6g}, which cannot be true; check its unit and sign"
        elif 0 < abs(value) < max(bounds.least, bounds.least_at_first if math.isnan(self.value) else 0.0):
            self._fault = f"is {value:,.3g}, which is far too little; check its unit"
        elif self._is_unconfirmed_leap(value, now, bounds):
            self._fault = f"has jumped from {self.value:,.6g} to {value:,.6g}"
        else:
            self.changed_at = self.changed_at if value == self.value and self.changed_at <= now else now
            self.value, self.at, self._fault = value, now, None

    def fault(self, now: float, bounds: Bounds) -> str | None:
        """Why it is not to be used now, as the end of a sentence."""
        if math.isnan(self.heard_at):
            return "has not come yet, or only as a retained message"
        if abs(now - self.heard_at) > bounds.stale_seconds:  # either way, since the clock may have been set back
            return f"is older than {show_duration(timedelta(seconds=bounds.stale_seconds))}"
        if self._fault is None and self.value and now - self.changed_at > bounds.stuck_seconds:
            return f"is stuck at {self.value:,.6g}"
        return self._fault

    def _is_unconfirmed_leap(self, value: float, now: float, bounds: Bounds) -> bool:
        # A battery's controller that has lost its link says zero, for however long.
        if value == 0 == self._doubted and self._doubted_count and bounds.leap_per_second:
            return True
        if not abs(value - self.value) > bounds.leap + bounds.leap_per_second * abs(now - self.at):
            self._doubted_count = 0
            return False
        agrees = self._doubted_count and abs(value - self._doubted) <= bounds.leap
        self._doubted, self._doubted_count = value, self._doubted_count + 1 if agrees else 1
        return self._doubted_count < LEAP_CONFIRMED_BY
