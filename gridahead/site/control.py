"""The `control:` block: revising within the day, and the broker that brings readings and takes setpoints."""

import re
from collections.abc import Iterator
from datetime import timedelta
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from gridahead.site.sources import WeatherVariable, WithVariables
from gridahead.site.values import HOUR, Duration, KeyProblemError, Name, Number, Positive, Section

POWER_UNITS = {"W": 1e-3, "kW": 1.0, "MW": 1e3}
LEVEL_UNITS = {"%": 0.01, "fraction": 1.0}
LEVELS = ("soc", "level")
METERS = ("load", "solar", "wind", "grid", "battery")


def _topic(typed: str) -> str:
    if not typed.strip("/ ") or re.search(r"[+#\x00-\x1f]", typed):
        raise ValueError("a topic names one thing, so it is not empty and has no + or #.")
    return typed


def _broker(typed: str) -> str:
    if not re.fullmatch(r"\$\{\w+\}|(?i:mqtts?)://(\S*@)?(\[[\w:.]+\]|[^\s:/@\[\]]+)(:(\d{1,5}|\$\{\w+\}))?/?", typed):
        raise ValueError("give the broker like mqtt://127.0.0.1:1883, or with mqtts:// for TLS.")
    return typed


Topic = Annotated[str, Field(max_length=500), AfterValidator(_topic)]
Patience = Annotated[Duration, Field(ge=timedelta(seconds=1), le=24 * HOUR)]


class Feed(Section):
    """Where one reading comes from."""

    topic: Topic
    field: str | None = Field(None, min_length=1, max_length=200)
    unit: str | None = None
    scale: Number = 1.0
    offset: Number = 0.0
    rating_kw: Positive | None = None
    stale_after: Patience | None = None


class BatteryFeeds(Section):
    soc: Feed | None = None


class VehicleFeeds(Section):
    power: Feed | None = None
    soc: Feed | None = None
    plugged_in: Feed | None = None


class HeatFeeds(Section):
    power: Feed | None = None
    level: Feed | None = None
    draw: Feed | None = None


def units_of(what: str) -> dict[str, float]:
    """By the last part of a reading's name. Weather and plugs have none."""
    return LEVEL_UNITS if what in LEVELS else POWER_UNITS if what in (*METERS, "power", "draw") else {}


class Feeds(Section):
    load: Feed | None = None
    solar: Feed | None = None
    wind: Feed | None = None
    grid: Feed | None = None
    battery: Feed | None = None
    soc: Feed | None = None
    batteries: dict[Name, BatteryFeeds] = Field(default_factory=dict)
    vehicles: dict[Name, VehicleFeeds] = Field(default_factory=dict)
    heat_stores: dict[Name, HeatFeeds] = Field(default_factory=dict)
    weather: dict[WeatherVariable, Feed] = Field(default_factory=dict)

    def by_path(self) -> Iterator[tuple[tuple[str, ...], Feed]]:
        """Each with its keys, which are those of its source under `data`."""
        yield from (((name,), feed) for name in (*METERS, "soc") if (feed := getattr(self, name)))
        yield from ((("weather", name), feed) for name, feed in self.weather.items())
        for kind in ("batteries", "vehicles", "heat_stores"):
            for name, feeds in getattr(self, kind).items():
                yield from (((kind, name, what), feed) for what, feed in feeds if feed)

    @model_validator(mode="after")
    def _units_are_stated(self) -> Self:
        for path, feed in self.by_path():
            units = units_of(path[-1])
            if units and feed.unit not in units:
                raise KeyProblemError(f"give its `unit`, as one of: {', '.join(units)}.", *path)
            if feed.unit and not units:
                raise KeyProblemError("this reading takes no unit. Use `scale` and `offset` instead.", *path, "unit")
        return self


class Mqtt(Section):
    url: Annotated[WithVariables, AfterValidator(_broker)]
    username: WithVariables | None = None
    password: WithVariables | None = None
    ca_file: str | None = None
    prefix: Topic | None = None
    discovery: bool = True
    readings: Feeds = Feeds()
    stale_after: Patience = timedelta(seconds=60)


class Control(Section):
    replan_every: Duration | None = None
    stuck_after: Patience = 2 * HOUR
    mqtt: Mqtt | None = None
