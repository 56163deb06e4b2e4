"""A stand-in for Open-Meteo, and what its tests share."""

import json
from datetime import date
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pandas as pd

import gridahead
from gridahead.data.history import History
from gridahead.plans.history import known_for
from gridahead.site.loading import load_site
from tests.flows.workshop import local

KNOWN = (
    "shortwave_radiation",
    "temperature_2m",
    "precipitation",
    "wind_speed_10m",
    "wind_direction_10m",
    "cloud_cover",
)


class OpenMeteo:
    """Answers as the documented service does. The cloud cover tells the run: the local hour of a live one, or 30 +
    the days before. The temperature is the UTC hour of its stamp, and by day the irradiance is 10 times that."""

    def __init__(self):
        self.now, self.is_null = local("2025-10-25 22:00:20"), lambda name, at: at < local("2025-03-01")

    def __call__(self, request):
        address = urlsplit(request.path)
        query = request.query = dict(parse_qsl(address.query))
        names = query["hourly"].split(",")
        if address.path != "/v1/forecast" or {name.partition("_previous_day")[0] for name in names} - set(KNOWN):
            return 400, json.dumps({"error": True, "reason": "Cannot initialize WeatherVariable"}).encode(), {}
        first = pd.Timestamp(query.get("start_date", self.now.tz_convert("UTC").date()), tz="UTC")
        days = int(query.get("forecast_days", 0)) or (pd.Timestamp(query["end_date"], tz="UTC") - first).days + 1
        times = pd.date_range(first, periods=24 * days, freq="h")
        unix = query.get("timeformat") == "unixtime"
        hourly = {"time": [int(at.timestamp()) if unix else f"{at:%Y-%m-%dT%H:%M}" for at in times]}
        for name in names:
            variable, _, days_before = name.partition("_previous_day")
            values = {
                "shortwave_radiation": 10 * times.hour * (abs(times.hour - 11) < 5),
                "temperature_2m": times.hour,
                "cloud_cover": 30 + int(days_before) if days_before else self.now.hour,
                "wind_speed_10m": 5 if query.get("wind_speed_unit") == "ms" else 18,
            }.get(variable, 1)
            hourly[name] = np.where(self.is_null(name, times), None, values).tolist()
        return 200, json.dumps({"utc_offset_seconds": 0, "hourly_units": {}, "hourly": hourly}).encode(), {}


def seen_for(folder, day):
    """The forecast weather that the plan for that day of October, and its training, may use."""
    settings = load_site(folder)
    return known_for(settings, History.open(settings), date(2025, 10, day)).weather_forecast.tz_convert("Europe/Berlin")


def fetch_at(meteo, folder, time):
    meteo.answer.now, meteo.asked[:] = local(time), []
    return gridahead.ingest(folder).warnings
