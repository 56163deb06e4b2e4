"""The few facts about a site that features depend on. A stored model keeps them, to know where it is valid."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gridahead.common import sun
from gridahead.common.arrays import Floats
from gridahead.site.holidays import is_holiday, is_weekend_off
from gridahead.site.settings import Site

DAY = pd.Timedelta(days=1)


@dataclass(frozen=True)
class Place:
    timezone: str
    step_minutes: int
    issue_minutes: int = 22 * 60
    latitude: float | None = None
    longitude: float | None = None
    country: str | None = None

    @classmethod
    def of(cls, site: Site) -> Place:
        return cls(
            timezone=site.timezone,
            step_minutes=int(site.step.total_seconds() // 60),
            issue_minutes=int(site.issue_time.total_seconds() // 60),
            latitude=site.location.latitude if site.location else None,
            longitude=site.location.longitude if site.location else None,
            country=site.country,
        )

    @property
    def step(self) -> pd.Timedelta:
        return pd.Timedelta(minutes=self.step_minutes)

    @property
    def steps_per_day(self) -> int:
        return 24 * 60 // self.step_minutes

    @property
    def located(self) -> bool:
        return self.latitude is not None and self.longitude is not None

    def steps_in(self, hours: float) -> int:
        return max(1, round(hours * 60 / self.step_minutes))

    def wall_clock(self, times: pd.DatetimeIndex) -> pd.DatetimeIndex:
        return times.tz_convert(self.timezone).tz_localize(None)

    def local_text(self, instant: pd.Timestamp) -> str:
        return f"{instant.tz_convert(self.timezone):%Y-%m-%d %H:%M}"

    def holidays_and_weekends(self, days: pd.DatetimeIndex) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Which of these consecutive local days are public holidays, and which are weekend days that are off."""
        if self.country is None:
            return np.zeros(len(days), dtype=bool), np.asarray(days.day_of_week >= 5)
        holiday, weekend = _holidays_and_weekends(self.country, days[0].year, days[-1].year)
        rows = slice(days[0].day_of_year - 1, days[0].day_of_year - 1 + len(days))
        return holiday[rows], weekend[rows]

    def sine_of_sun(self, instants: pd.DatetimeIndex) -> Floats:
        return sun.sine_of_elevation(instants, self.latitude or 0.0, self.longitude or 0.0)

    def sun_elevation_deg(self, instants: pd.DatetimeIndex) -> Floats:
        return np.asarray(np.degrees(np.arcsin(self.sine_of_sun(instants).clip(-1, 1))))

    def clear_sky_w_m2(self, times: pd.DatetimeIndex) -> Floats:
        """Each step's mean irradiance under a clear sky, zero if the sun stays down throughout."""
        start, middle, end = (sun.clear_sky_w_m2(self.sine_of_sun(times + self.step * part)) for part in (0, 0.5, 1))
        return np.asarray((start + 4 * middle + end) / 6)


@lru_cache(maxsize=16)
def _holidays_and_weekends(code: str, first_year: int, last_year: int) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    days = pd.date_range(f"{first_year}-01-01", f"{last_year}-12-31", freq="D")
    return is_holiday(days, code), is_weekend_off(days, code)
