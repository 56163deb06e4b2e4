"""A whole site, as site.yaml describes it."""

from collections.abc import Sequence
from datetime import timedelta
from pathlib import Path
from typing import Self

import pandas as pd
from pydantic import Field, PrivateAttr, field_validator, model_validator

from gridahead.site.addresses import Addresses
from gridahead.site.control import Control, Feeds
from gridahead.site.document import KeyPath
from gridahead.site.equipment import FlexibleLoad, Generator, SheddableLoad, ShiftableLoad
from gridahead.site.grid import MAX_EVENTS, Event, Grid
from gridahead.site.holidays import is_holiday
from gridahead.site.periods import Calendar, Period, first_gap
from gridahead.site.sources import OPEN_METEO, DataSources
from gridahead.site.stores import Battery, HeatStore, NamedBattery, StoreSettings, Vehicle
from gridahead.site.tariff import Tariff
from gridahead.site.values import (
    DAY,
    MINUTE,
    ClockTime,
    Duration,
    KeyProblemError,
    Name,
    Positive,
    Section,
    Timezone,
    show_duration,
    suggestion,
)

STEPS = tuple(minutes * MINUTE for minutes in (5, 15, 30, 60))
MAX_LOADS = 2000
MAX_GENERATORS = 30
MAX_BATTERIES, MAX_VEHICLES, MAX_HEAT_STORES = 20, 500, 100
STORE_LISTS = ("batteries", "vehicles", "heat_stores")
MAX_PERIODS_IN_ALL = 5000
MAX_CLOCKS = 5


class Location(Section):
    """Where the site is. The forecasts use it for the position of the sun, and Open-Meteo for the weather."""

    latitude: float = Field(ge=-90, le=90)
    """North of the equator is positive. Unit: degrees."""
    longitude: float = Field(ge=-180, le=180)
    """East of Greenwich is positive. Unit: degrees."""


class Site(Section):
    """These keys stand at the top level of site.yaml. Leave out whatever your site does not have."""

    name: Name = "site"
    """The site's name in reports and messages. Default: the folder's name."""
    timezone: Timezone
    """The time zone of the site's days, windows and tariff, such as `Europe/Berlin`. Unit: IANA time zone."""
    location: Location | None = None
    """The site's latitude and longitude."""
    country: str | None = None
    """The country whose public holidays the tariff and the load forecast use, such as `LK`, or `DE-BY` with a region.
    Unit: ISO code."""
    currency: str = Field("", max_length=20)
    """The label that is shown beside amounts of money, such as `EUR`. Nothing is converted."""
    step: Duration = timedelta(minutes=15)
    """The length of one row of the schedule: 5, 15, 30 or 60 minutes. `solve` uses the step of its inputs."""
    issue_time: ClockTime = timedelta(hours=22)
    """The time on the day before at which a day's plan is made. The plan uses no later measurement."""
    unserved_price: Positive | None = None
    """The penalty for load that cannot be served. Energy that a vehicle or another store lacks costs half of it. Unit:
    money per kWh. Default: 100 × the dearest kWh + 4 × the demand charge per kW ÷ the step in hours."""
    tariff: Tariff = Tariff()
    """What the grid charges for import and pays for export."""
    grid: Grid = Grid()
    """The limits and the planned outages of the grid connection."""
    battery: Battery | None = None
    """The site's battery, if it has just one."""
    batteries: tuple[NamedBattery, ...] = Field((), max_length=MAX_BATTERIES, fail_fast=True)
    """Several named batteries, in place of `battery`."""
    vehicles: tuple[Vehicle, ...] = Field((), max_length=MAX_VEHICLES)
    """Electric vehicles that charge at the site."""
    heat_stores: tuple[HeatStore, ...] = Field((), max_length=MAX_HEAT_STORES, fail_fast=True)
    """Hot-water tanks, cold stores and other stores of heat."""
    events: tuple[Event, ...] = Field((), max_length=MAX_EVENTS)
    """Demand-response events, in which the site is paid to import less."""
    shiftable_loads: tuple[ShiftableLoad, ...] = Field((), max_length=MAX_LOADS)
    """Loads that must run for a time, but may run anywhere within a window."""
    sheddable_loads: tuple[SheddableLoad, ...] = Field((), max_length=MAX_LOADS)
    """Loads that may be switched off for a penalty."""
    generators: tuple[Generator, ...] = Field((), max_length=MAX_GENERATORS, fail_fast=True)
    """Generators that the plan may start and stop."""
    control: Control = Control()
    """How the plan is revised during the day, and how live readings and setpoints travel."""
    data: DataSources = DataSources()
    """Where the measurements, prices and weather forecasts come from."""
    webhook: Addresses | None = None
    """One address, or a list of up to ten, that is told of each plan and each failure. It may be a web address, a chat
    service or a mailbox. Default: the variable `GRIDAHEAD_WEBHOOK_URL`."""

    _folder: Path = PrivateAttr(default_factory=Path.cwd)

    @property
    def folder(self) -> Path:
        """Where site.yaml is; the data, store and plans are found from here."""
        return self._folder

    def in_folder(self, folder: Path) -> Self:
        moved = self.model_copy()
        moved._folder = folder
        return moved

    @property
    def flexible_loads(self) -> tuple[FlexibleLoad, ...]:
        return self.shiftable_loads + self.sheddable_loads

    @property
    def every_battery(self) -> tuple[Battery, ...]:
        return (self.battery,) if self.battery else self.batteries

    @property
    def storing_loads(self) -> tuple[Vehicle | HeatStore, ...]:
        return self.vehicles + self.heat_stores

    @property
    def stores(self) -> tuple[StoreSettings, ...]:
        return self.every_battery + self.storing_loads

    @field_validator("step")
    @classmethod
    def _known_step(cls, step: timedelta) -> timedelta:
        if step not in STEPS:
            raise ValueError("the step is 5min, 15min, 30min or 60min.")
        return step

    @field_validator("country")
    @classmethod
    def _known_country(cls, typed: str | None) -> str | None:
        country = typed.strip().upper().replace("_", "-") if typed else None
        try:
            is_holiday(pd.DatetimeIndex([]), country)
        except (NotImplementedError, TypeError):  # the library takes any name of its own for a country's
            raise ValueError(
                f'no public holidays are known for "{typed}". Use an ISO code, like DE or DE-BY.'
            ) from None
        return country

    @model_validator(mode="after")
    def _open_meteo_has_a_place(self) -> Self:
        if self.location is None and any(each.path == OPEN_METEO for each in self.data.weather_forecast.values()):
            raise KeyProblemError("Open-Meteo needs the site's `location`. Add it.", "data", "weather_forecast")
        return self

    @model_validator(mode="after")
    def _revisions_fall_on_steps(self) -> Self:
        every = self.control.replan_every
        if every is not None and (not self.step <= every <= DAY or every % self.step):
            raise KeyProblemError(
                f"it must be a whole number of the site's steps of {show_duration(self.step)}, and at most 24h. "
                "Change it or `step`, or leave the key out for no revisions.",
                "control",
                "replan_every",
            )
        return self

    @model_validator(mode="after")
    def _batteries_are_in_one_place(self) -> Self:
        if self.battery and self.batteries:
            raise KeyProblemError("give `battery` or `batteries`, not both. Move it into the list.", "battery")
        return self

    @model_validator(mode="after")
    def _events_are_distinct(self) -> Self:
        seen = set()
        for position, event in enumerate(self.events):
            if (event.begins, event.ends) in seen:
                raise KeyProblemError("an earlier event has the same times. Remove one.", "events", position)
            seen.add((event.begins, event.ends))
        return self

    @model_validator(mode="after")
    def _sources_name_real_stores(self) -> Self:
        for key in STORE_LISTS:
            names = [store.name for store in getattr(self, key)]
            feeds = self.control.mqtt.readings if self.control.mqtt else Feeds()
            for at, sources in ((("data",), self.data), (("control", "mqtt", "readings"), feeds)):
                for name in getattr(sources, key):
                    if name not in names:
                        hint = suggestion(name, names) if names else f"Add it under `{key}`."
                        raise KeyProblemError(f'nothing in `{key}` is named "{name}". {hint}', *at, key, name)
        return self

    @model_validator(mode="after")
    def _names_are_distinct(self) -> Self:
        for keys in (("shiftable_loads", "sheddable_loads"), ("generators",), *((key,) for key in STORE_LISTS)):
            seen = set()
            for key in keys:
                for position, item in enumerate(getattr(self, key)):
                    if item.name in seen:
                        raise KeyProblemError(f'the name "{item.name}" is used twice. Rename one.', key, position)
                    seen.add(item.name)
        return self

    @model_validator(mode="after")
    def _loads_fit_their_windows(self) -> Self:
        # Without a `step`, `solve` takes the step of its inputs, and checks the fit again.
        step = self.step if "step" in self.model_fields_set else MINUTE
        for key in ("shiftable_loads", "sheddable_loads", "vehicles"):
            for position, load in enumerate(getattr(self, key)):
                if misfit := load.misfit(step):
                    raise KeyProblemError(misfit, key, position)
        return self

    @model_validator(mode="after")
    def _prices_are_within_limits(self) -> Self:
        count, clocks = 0, set()
        for path, periods in self._period_lists():
            count += len(periods)
            clocks |= {period.clock for period in periods if period.clock}
            if count > MAX_PERIODS_IN_ALL or len(clocks) > MAX_CLOCKS:
                limits = f"{MAX_PERIODS_IN_ALL:,} price periods on {MAX_CLOCKS} clocks"
                raise KeyProblemError(f"the limit is {limits}. Give such prices as a file, under `data`.", *path)
        return self

    @model_validator(mode="after")
    def _calendars_are_complete(self) -> Self:
        for path, calendar in self._calendars():
            if calendar.needs_holidays and self.country is None:
                raise KeyProblemError("holidays and workdays need the site's `country`.", *path)
        for path, periods in self._whole_lists():
            if (gap := first_gap(periods, self.timezone, self.country)) is not None:
                raise KeyProblemError(
                    f"no period covers {gap:%H:%M on a %A in %B}. "
                    f"Add one, or end the list with a period that has only {'`kw`' if 'grid' in path else 'a price'}.",
                    *path,
                )
        return self

    def _period_lists(self) -> list[tuple[KeyPath, Sequence[Period]]]:
        lists = self._whole_lists()
        for at, battery in enumerate(self.every_battery):
            lists.append((("battery", "reserve") if self.battery else ("batteries", at, "reserve"), battery.reserve))
        for at, store in enumerate(self.heat_stores):
            lists.append((("heat_stores", at, "draw_kw"), [each for each in store.draw_kw if isinstance(each, Period)]))
        return lists

    def _whole_lists(self) -> list[tuple[KeyPath, Sequence[Period]]]:
        """Those that must cover every moment."""
        lists = self.tariff.typed_price_lists()
        for position, generator in enumerate(self.generators):
            for key in ("price_per_kw2h", "price_per_kwh", "price_per_hour"):
                lists.append((("generators", position, key), getattr(generator, key)))
        lists += [(("grid", key), getattr(self.grid, key)) for key in ("max_import_kw", "max_export_kw")]
        return [(path, periods) for path, periods in lists if periods]

    def _calendars(self) -> list[tuple[KeyPath, Calendar]]:
        found: list[tuple[KeyPath, Calendar]] = []
        for path, periods in self._period_lists():
            found += [((*path, position), period) for position, period in enumerate(periods)]
        for key in ("shiftable_loads", "sheddable_loads", "vehicles"):
            found += [((key, position), load) for position, load in enumerate(getattr(self, key))]
        for at, terms in self.tariff.as_typed():
            found += [((*at, *path), period) for path, period in terms.charge_periods()]
        return found
