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
    """Where one live reading arrives on the broker, and how its value is converted."""

    topic: Topic
    """The MQTT topic, without wildcards. Several readings may share one topic."""
    field: str | None = Field(None, min_length=1, max_length=200)
    """Where the value is in a JSON payload, with dots between keys, such as `pv.power`. Without it, the payload must be
    a plain number."""
    unit: str | None = None
    """A power needs `W`, `kW` or `MW`, and a level needs `"%"` or `fraction`. Weather and `plugged_in` take no unit."""
    scale: Number = 1.0
    """The value is multiplied by this after its unit is converted. Use -1 if import or charging is negative. Unit:
    factor."""
    offset: Number = 0.0
    """This is added to the value after `scale`. Unit: that of the converted value."""
    rating_kw: Positive | None = None
    """The size of the equipment. A reading above 1.5 times this is not used."""
    stale_after: Patience | None = None
    """A reading that is older than this is not used. Set it for a sensor that reports rarely. Default: the broker's
    `stale_after`."""


class BatteryFeeds(Section):
    """The live readings of one of several batteries."""

    soc: Feed | None = None
    """The battery's state of charge."""


class VehicleFeeds(Section):
    """The live readings of one vehicle."""

    power: Feed | None = None
    """The power of its charger, positive while it charges."""
    soc: Feed | None = None
    """The vehicle's state of charge."""
    plugged_in: Feed | None = None
    """Whether it is plugged in: 1 or 0, `on` or `off`, `true` or `false`."""


class HeatFeeds(Section):
    """The live readings of one heat store."""

    power: Feed | None = None
    """The electric power of its heater or heat pump."""
    level: Feed | None = None
    """How full it is, from 0 at its lowest temperature to 1 at its highest."""
    draw: Feed | None = None
    """The heat that is being taken from it, as a power."""


def units_of(what: str) -> dict[str, float]:
    """By the last part of a reading's name. Weather and plugs have none."""
    return LEVEL_UNITS if what in LEVELS else POWER_UNITS if what in (*METERS, "power", "draw") else {}


class Feeds(Section):
    """The readings that arrive from the broker. Live control needs `soc`, and either `load` with the site's `solar` and
    `wind`, or else `grid` with `battery`."""

    load: Feed | None = None
    """The site's consumption."""
    solar: Feed | None = None
    """The solar generation."""
    wind: Feed | None = None
    """The wind generation."""
    grid: Feed | None = None
    """The power at the grid meter, positive on import."""
    battery: Feed | None = None
    """The power of all batteries together, positive on charge."""
    soc: Feed | None = None
    """The battery's state of charge."""
    batteries: dict[Name, BatteryFeeds] = Field(default_factory=dict)
    """The readings of each of several batteries, under its name."""
    vehicles: dict[Name, VehicleFeeds] = Field(default_factory=dict)
    """The readings of each vehicle, under its name."""
    heat_stores: dict[Name, HeatFeeds] = Field(default_factory=dict)
    """The readings of each heat store, under its name."""
    weather: dict[WeatherVariable, Feed] = Field(default_factory=dict)
    """Measured weather, under the same names as in `data.weather`. The values must be in W/m², °C, mm/h, m/s, degrees
    and %."""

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
    """Your MQTT broker, which brings live readings to `serve` and takes its setpoints to your equipment."""

    url: Annotated[WithVariables, AfterValidator(_broker)]
    """The broker's address, as `mqtt://HOST:PORT`, or `mqtts://HOST:PORT` for TLS. It may include the user name and the
    password."""
    username: WithVariables | None = None
    """The user name. It may be a variable such as `${GRIDAHEAD_MQTT_USER}`. Default: the one in `url`."""
    password: WithVariables | None = None
    """The password. It may be a variable such as `${GRIDAHEAD_MQTT_PASSWORD}`. Default: the one in `url`."""
    ca_file: str | None = None
    """The certificate that signed the broker's own, as a path from site.yaml. Default: the system's certificates."""
    prefix: Topic | None = None
    """The start of every topic that gridahead publishes. Give each site its own. Default: `gridahead/` and the site's
    ID."""
    discovery: bool = True
    """Whether the site is announced to Home Assistant."""
    readings: Feeds = Feeds()
    """The topic on which each reading arrives."""
    stale_after: Patience = timedelta(seconds=60)
    """A reading that is older than this is not used."""


class Control(Section):
    """What happens between one night's plan and the next."""

    replan_every: Duration | None = None
    """How often `serve` and `backtest` revise the plan from the latest readings. It is a whole number of steps, up to
    24h. Without it, the night's plan stands all day."""
    stuck_after: Patience = 2 * HOUR
    """A live `load` or `grid` reading counts as stuck once it has had the same value, other than 0, for this long."""
    mqtt: Mqtt | None = None
    """The broker for live readings and setpoints."""
