"""Open-Meteo's forecast and previous-runs services. Its data is CC BY 4.0."""

import hashlib
import json
import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date
from urllib.parse import urlencode

import numpy as np

from gridahead.data.live.download import Downloads
from gridahead.data.live.refusals import DownloadError
from gridahead.data.readings import DAY_S, HOUR_S, Readings
from gridahead.site.settings import Site
from gridahead.site.sources import OPEN_METEO

KEY_VARIABLE = "GRIDAHEAD_OPEN_METEO_KEY"
FORECAST_DAYS = 5  # so that plans still have weather after a few nights with no answer
# A day's last hours are more than 24 h after its issue time, so the run of one day before them came too late.
DAYS_BEFORE = (1, 2)
NAMES = {
    "irradiance": "shortwave_radiation",
    "temperature": "temperature_2m",
    "rainfall": "precipitation",
    "wind_speed": "wind_speed_10m",
    "wind_direction": "wind_direction_10m",
    "cloud_cover": "cloud_cover",
}
_OF_THE_HOUR_BEFORE = ("irradiance", "rainfall")


@dataclass(frozen=True)
class Service:
    """Each question names all of the site's variables, so one answer serves them all."""

    site: Site
    downloads: Downloads

    @property
    def account(self) -> str:
        """Changes with the key or the hosts, and shows neither."""
        chosen = os.environ.get(KEY_VARIABLE, "").strip() + self.site.data.open_meteo.model_dump_json()
        return hashlib.sha256(chosen.encode()).hexdigest()[:8]

    def forecast(self, variable: str, issued_s: int) -> Readings:
        """The hours that end after `issued_s`."""
        reply = self._ask(self.site.data.open_meteo.host, "api", [""], forecast_days=FORECAST_DAYS)
        hours = _hours(reply, variable, NAMES[variable])
        return replace(hours, issued_s=np.full(len(hours), issued_s))[hours.end_s > issued_s]

    def previous_runs(self, variable: str, first_day: date, last_day: date) -> Readings:
        """What was forecast one and two days before each hour of those days, in UTC."""
        endings = [f"_previous_day{days}" for days in DAYS_BEFORE]
        settings = self.site.data.open_meteo
        host = settings.previous_runs_host or settings.host
        reply = self._ask(host, "previous-runs-api", endings, start_date=first_day, end_date=last_day)
        runs = []
        for days, ending in zip(DAYS_BEFORE, endings, strict=True):
            hours = _hours(reply, variable, NAMES[variable] + ending)
            runs.append(replace(hours, issued_s=hours.end_s - days * DAY_S))
        return Readings.joined(runs)

    def _ask(self, host: str | None, service: str, endings: Iterable[str], **period: object) -> bytes:
        data, location = self.site.data, self.site.location
        assert location is not None
        has_key = bool(os.environ.get(KEY_VARIABLE, "").strip())
        variables = [variable for variable, source in data.weather_forecast.items() if source.path == OPEN_METEO]
        query = {
            "latitude": location.latitude,
            "longitude": location.longitude,
            "hourly": ",".join(NAMES[variable] + ending for ending in endings for variable in variables),
            "wind_speed_unit": "ms",
            "timeformat": "unixtime",  # its local times keep one offset across a clock change
            **({"models": data.open_meteo.model} if data.open_meteo.model else {}),
            **period,
        }
        host = (host or f"https://{'customer-' if has_key else ''}{service}.open-meteo.com").rstrip("/")
        key = f"&apikey=${{{KEY_VARIABLE}}}" if has_key else ""
        return self.downloads.get(f"{host}/v1/forecast?{urlencode(query, safe=',')}{key}", {})


def _hours(reply: bytes, variable: str, name: str) -> Readings:
    """Hourly means. A null leaves its hour out."""
    try:
        hourly = json.loads(reply)["hourly"]
        time_s, value = np.array(hourly["time"], np.int64), np.array(hourly[name], float)
        if time_s.shape != value.shape or (np.diff(time_s) != HOUR_S).any():
            raise ValueError
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
        raise DownloadError(f"Open-Meteo's answer holds no hourly {name}. Check `data.open_meteo`.") from None
    if variable in _OF_THE_HOUR_BEFORE:
        time_s = time_s - HOUR_S
    elif variable != "wind_direction":  # the mean of 350° and 10° is not 180°
        time_s, value = time_s[:-1], (value[:-1] + value[1:]) / 2
    return Readings.of(time_s, np.full(len(time_s), HOUR_S), value)[np.isfinite(value)]
