"""The stored series, cleaned and at the site's step, as they stood at any moment."""

from dataclasses import dataclass, field, replace
from datetime import timedelta
from functools import cached_property

import numpy as np
import pandas as pd

from gridahead.common.errors import InputError
from gridahead.data.balance import DENIED_SOLAR, denied_solar, derived_load_kw
from gridahead.data.catalogue import Group, Series, site_series
from gridahead.data.cleaning import clean, with_dark_nights
from gridahead.data.live.journal import read_live
from gridahead.data.merging import overlaid
from gridahead.data.readings import DAY_S, NOT_ISSUED, Readings, Seconds
from gridahead.data.resampling import Steps, to_steps
from gridahead.data.set_aside import RECENT_S, set_aside_warnings
from gridahead.data.store import read_stored, series_path
from gridahead.site.settings import Site

AHEAD: tuple[Group, ...] = ("weather_forecast", "prices", "limits")


@dataclass(frozen=True)
class DataAsOf:
    """A site's data as it stood at `issued_at`.

    Every frame has a regular UTC index at the site's step, aligned with local midnight, with
    steps named by their start. NaN is a missing value. A frame has only the columns that the
    site has, so it may have none.
    """

    issued_at: pd.Timestamp
    measured: pd.DataFrame
    """load, solar and wind in kW, for the steps that end by `issued_at`."""
    weather: pd.DataFrame
    """Weather as measured, for the steps that end by `issued_at`."""
    weather_forecast: pd.DataFrame
    """Weather as forecast, for past and coming steps."""
    prices: pd.DataFrame
    """import_price and export_price per kWh, for past and coming steps."""
    meters: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Each meter in kW as it was read, for the steps that end by `issued_at`. A store's has its schedule's column."""
    limits: pd.DataFrame = field(default_factory=pd.DataFrame)
    """max_import_kw and max_export_kw, for past and coming steps."""
    warnings: list[str] = field(default_factory=list)
    """On the recent readings that were set aside."""


@dataclass(frozen=True)
class History:
    site: Site
    readings: dict[str, Readings]
    """By the series' name, before cleaning."""

    @classmethod
    def open(cls, site: Site) -> "History":
        """The store as it stands. A series that has never been read has no readings."""
        check_has_load(site)
        paths = {series.name: series_path(site, series.name) for series in site_series(site)}
        held = {name: read_stored(path).readings if path.exists() else Readings.none() for name, path in paths.items()}
        return cls.with_live(site, held)

    @classmethod
    def with_live(cls, site: Site, from_files: dict[str, Readings]) -> "History":
        """Where a file and the live readings both have a value, the file's counts."""
        live = {name: readings for name in from_files if len(readings := read_live(site.folder, name))}
        return cls(site, from_files | {name: overlaid([each, from_files[name]])[0] for name, each in live.items()})

    def known_at(self, issued_at: pd.Timestamp, until: pd.Timestamp) -> DataAsOf:
        """Measurements that had ended by `issued_at`, and forecast weather and prices for the steps up to `until`.

        Later readings are cut off before anything is cleaned, so they cannot bear on the result.
        """
        issued_s, until_s = int(issued_at.timestamp()), int(until.timestamp())

        warnings: list[str] = []

        def past(group: Group) -> pd.DataFrame:
            ended = [(each, held.ended_by(issued_s)) for each, held in self._group(group)]
            return self._frame(ended, issued_s, warnings)

        def ahead(group: Group) -> pd.DataFrame:
            published = [(each, self._published(held, issued_s, until_s)) for each, held in self._group(group)]
            return self._frame(published, until_s, warnings)

        meters = past("meters")
        return DataAsOf(
            issued_at=issued_at,
            measured=load_and_generation(meters),
            weather=past("weather"),
            weather_forecast=ahead("weather_forecast"),
            prices=ahead("prices"),
            meters=meters.join(past("stores")) if self._group("stores") else meters,
            limits=ahead("limits"),
            warnings=warnings,
        )

    def with_newest(self, known: DataAsOf, at: pd.Timestamp, since: pd.Timestamp, until: pd.Timestamp) -> DataAsOf:
        """`known`, with the newest forecast weather and prices that were out by `at` for the steps from `since` on.

        Those with no issue time count as out up to `until`.
        """
        at_s, since_s, until_s = (int(each.timestamp()) for each in (at, since, until))
        end_s = max(until_s, since_s + 3 * DAY_S)

        def newest(held: Readings) -> Readings:
            is_out = np.where(held.issued_s == NOT_ISSUED, held.start_s < until_s, held.start_s < end_s)
            return self._published(held[is_out], at_s, end_s, since_s)

        weather, prices, limits = (
            self._frame([(each, newest(held)) for each, held in self._group(group)], end_s) for group in AHEAD
        )
        return replace(known, weather_forecast=weather, prices=prices, limits=limits)

    def has_news(self, group: Group, after: pd.Timestamp, by: pd.Timestamp) -> bool:
        """Whether any of a group's values was issued between these instants."""
        before, until = np.searchsorted(self._issues_s[group], [after.timestamp(), by.timestamp()], side="right")
        return bool(until > before)

    def ahead(self) -> list[Readings]:
        """Of the forecast weather, the prices and the limits."""
        return [held for group in AHEAD for _, held in self._group(group)]

    @cached_property
    def _issues_s(self) -> dict[Group, Seconds]:
        none = np.zeros(0, np.int64)
        return {
            group: np.unique(np.concatenate([none, *(held.issued_s for _, held in self._group(group))]))
            for group in AHEAD
        }

    def measured(self) -> pd.DataFrame:
        """All of the load, solar and wind in kW, cleaned with hindsight: for scoring, not for forecasting."""
        return load_and_generation(self.cleaned("meters"))

    def cleaned(self, group: Group) -> pd.DataFrame:
        """All of a group's series, cleaned with hindsight, with a column for each variable."""
        return self._frame(self._group(group), self.end_s(group))

    def end_s(self, group: Group) -> int:
        """When the last of a group's readings ends, in seconds since 1970."""
        return max((int(readings.end_s.max()) for _, readings in self._group(group) if len(readings)), default=0)

    def _group(self, group: Group) -> list[tuple[Series, Readings]]:
        return [(series, self.readings[series.name]) for series in site_series(self.site) if series.group == group]

    def _frame(
        self, members: list[tuple[Series, Readings]], end_s: int, warnings: list[str] | None = None
    ) -> pd.DataFrame:
        """What is set aside is added to `warnings`."""
        first_s = min((int(readings.start_s[0]) for _, readings in members if len(readings)), default=end_s)
        steps = site_steps(self.site, first_s, end_s)
        columns, timezone = {}, self.site.timezone
        for series, readings in members:
            values, flags = clean(series, readings)
            columns[series.variable] = to_steps(series.variable, readings, values, steps)
            if warnings is not None:
                said = set_aside_warnings(series, readings, flags, timezone, end_s)
                warnings += [f"data.{series.name}: {warning}" for warning in said]
        times = steps.index()
        if "solar" in columns:
            columns["solar"] = with_dark_nights(columns["solar"], times, timezone)
        frame = pd.DataFrame(columns, index=times, dtype=float)
        if "grid" in frame and "solar" in frame:
            frame["solar"] = frame["solar"].mask(is_denied := denied_solar(self.site, frame))
            if warnings is not None and is_denied[times >= times.max() - timedelta(seconds=RECENT_S)].any():
                warnings.append(f"data.solar: {DENIED_SOLAR}")
        return frame

    def _published(self, readings: Readings, issued_s: int, until_s: int, newest_s: float = np.inf) -> Readings:
        """For each interval, the last forecast made before its day was planned: training sees what planning will.

        From `newest_s` on, it is the last one made by `issued_s`.
        """
        readings = readings.starting_before(until_s)
        if not readings.issued_s.any():
            return readings
        latest_s = np.where(readings.start_s < newest_s, self._planned_s(readings.start_s), issued_s)
        readings = readings[readings.issued_s <= np.minimum(issued_s, latest_s)]
        return readings[np.diff(readings.start_s, append=-1) != 0]

    def _planned_s(self, start_s: Seconds) -> Seconds:
        wall = pd.to_datetime(start_s, unit="s", utc=True).tz_convert(self.site.timezone).tz_localize(None)
        issue = (wall.normalize() - timedelta(seconds=DAY_S) + self.site.issue_time).tz_localize(
            self.site.timezone, ambiguous=np.ones(len(wall), bool), nonexistent="shift_forward"
        )
        return issue.tz_convert(None).to_numpy("M8[s]").astype(np.int64)


def site_steps(site: Site, from_s: int, to_s: int) -> Steps:
    """The site's steps from the one that holds `from_s` to the last that has ended by `to_s`."""
    step_s = int(site.step.total_seconds())
    lead = pd.Timestamp(to_s, unit="s", tz="UTC").tz_convert(site.timezone).utcoffset() or timedelta(0)
    first_s = from_s - (from_s + int(lead.total_seconds())) % step_s
    return Steps(first_s, step_s, max(0, (to_s - first_s) // step_s))


def check_has_load(site: Site) -> None:
    if not (site.data.load or site.data.grid):
        raise InputError(
            f"The site in {site.folder} names no meter data. Add `load` or `grid` under `data:` in site.yaml, "
            "like `load: {path: data/meter.csv, column: Power, unit: kW}`."
        )


def load_and_generation(meters: pd.DataFrame) -> pd.DataFrame:
    """Without a load meter, the load is what the others leave; it is missing wherever one of them is."""
    generation = [name for name in ("solar", "wind") if name in meters]
    if "load" not in meters:
        meters = meters.assign(load=derived_load_kw(meters))
    return meters[["load", *generation]]
