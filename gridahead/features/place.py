"""The few facts about a site that features depend on. A stored model keeps them, to know where it is valid."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pvlib import clearsky, solarposition

from gridahead.common.arrays import Floats
from gridahead.site.periods import is_holiday, is_weekend_off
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
        return _holidays_and_weekends(self.country, days[0], len(days))

    def sun_elevation_deg(self, instants: pd.DatetimeIndex) -> Floats:
        """Spencer's (1971) series: within a degree of the full algorithm, and many times quicker."""
        utc = instants.tz_convert(None).to_numpy("M8[s]")
        day = utc.astype("M8[D]")
        day_of_year, hours = (day - utc.astype("M8[Y]")).astype(float) + 1, (utc - day).astype(float) / 3600
        hour_angle_deg = 15 * (hours - 12) + self.longitude + solarposition.equation_of_time_spencer71(day_of_year) / 4
        zenith = solarposition.solar_zenith_analytical(
            np.radians(self.latitude or 0.0),
            np.radians(hour_angle_deg),
            solarposition.declination_spencer71(day_of_year),
        )
        return np.asarray(90 - np.degrees(zenith), dtype=float)

    def clear_sky_w_m2(self, times: pd.DatetimeIndex) -> Floats:
        """Each step's mean irradiance under a clear sky (Haurwitz), zero if the sun stays down throughout."""
        instants = times.append([times + self.step / 2, times + self.step])
        zenith_deg = pd.Series(90 - self.sun_elevation_deg(pd.DatetimeIndex(instants)))
        start, middle, end = clearsky.haurwitz(zenith_deg)["ghi"].to_numpy().reshape(3, -1)
        return np.asarray((start + 4 * middle + end) / 6, dtype=float)


@lru_cache(maxsize=16)
def _holidays_and_weekends(
    code: str, first_day: pd.Timestamp, count: int
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    days = pd.date_range(first_day, periods=count, freq="D")
    return is_holiday(days, code), is_weekend_off(days, code)
