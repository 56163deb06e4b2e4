from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
import yaml

from gridahead.data.history import DataAsOf
from gridahead.models.forecaster import train_forecaster
from gridahead.models.settings import ForecastSettings
from gridahead.site.clock import day_steps, issue_instant
from gridahead.site.loading import load_site

QUICK = ForecastSettings(trees=30, learning_rate=0.2)


@dataclass(frozen=True)
class World:
    """A made-up Berlin office with an array and a turbine, hourly, from January to April 2025."""

    site: object
    measured: pd.DataFrame
    weather: pd.DataFrame
    day: date = date(2025, 3, 20)
    curtailed: pd.DatetimeIndex = field(default_factory=lambda: pd.DatetimeIndex([], tz="UTC"))

    def but(self, **changes):
        return replace(self, **changes)

    @property
    def issued_at(self):
        return issue_instant(self.site, self.day)

    @property
    def steps(self):
        return day_steps(self.site, self.day)

    @property
    def known(self):
        measured = self.measured[self.measured.index < self.issued_at]
        return DataAsOf(self.issued_at, measured, measured[[]], self.weather.loc[: self.steps[-1]], measured[[]])

    def train(self):
        return train_forecaster(self.site, self.known, dict.fromkeys(self.measured, QUICK), self.curtailed)

    def forecast(self, forecaster=None):
        horizon = pd.date_range(self.issued_at, day_steps(self.site, self.day, 2)[-1], freq=self.site.step)
        return (forecaster or self.train()).forecast(self.site, self.known, horizon)


def write_site(folder, series=("load", "solar", "wind"), rating_kw=None, **keys):
    rating = {"rating_kw": rating_kw} if rating_kw else {}
    data = {
        name: {"path": "meter.csv", "column": name, "unit": "kW"} | (rating if name != "load" else {})
        for name in series
    }
    location = {"latitude": 52.5, "longitude": 13.4}
    settings = {"timezone": "Europe/Berlin", "location": location, "country": "DE", "step": "60min", "data": data}
    folder.mkdir(parents=True, exist_ok=True)
    given = {key: value for key, value in (settings | keys).items() if value is not None}
    (folder / "site.yaml").write_text(yaml.safe_dump(given))
    return load_site(folder)


@pytest.fixture(scope="session")
def make_site():
    return write_site


@pytest.fixture(scope="session")
def world(tmp_path_factory):
    random = np.random.default_rng(1)
    times = pd.date_range("2025-01-01", "2025-05-01", freq="1h", tz="UTC", inclusive="left")
    local = times.tz_convert("Europe/Berlin")

    def daily(low, high):
        return np.repeat(random.uniform(low, high, len(times) // 24), 24)

    holiday = local.strftime("%m-%d").isin(["01-01", "04-18", "04-21"])
    at_work = (local.day_of_week < 5) & ~holiday & (local.hour >= 8) & (local.hour < 18)
    irradiance = 600 * np.maximum(np.cos((times.hour.to_numpy() - 10.7) / 4 * np.pi / 2), 0) * daily(0.2, 1)
    irradiance[np.abs(times.hour.to_numpy() - 10.7) > 4] = 0
    temperature, wind_speed = daily(-5, 15), daily(2, 12) + random.normal(0, 0.5, len(times))
    measured = {
        "load": 60 + 50 * at_work - 1.5 * temperature + random.normal(0, 2, len(times)),
        "solar": 0.05 * irradiance * random.normal(1, 0.08, len(times)),
        "wind": np.clip(0.02 * wind_speed**3 * random.normal(1, 0.1, len(times)), 0, 30),
    }
    weather = {"irradiance": irradiance, "temperature": temperature, "wind_speed": wind_speed}
    site = write_site(tmp_path_factory.mktemp("office"))
    return World(site, pd.DataFrame(measured, times), pd.DataFrame(weather, times))


@pytest.fixture(scope="session")
def forecaster(world):
    return world.train()
