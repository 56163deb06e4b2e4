"""A made-up Berlin workshop, hourly, in the autumn of 2025. The clocks go back on 26 October."""

import json
import shutil
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from gridahead.flows.orchestration.night import run_night
from gridahead.site.loading import load_site

ZONE = "Europe/Berlin"
FIRST_DAY = date(2025, 10, 6)
DAY = timedelta(days=1)
SETTINGS = """
name: workshop
timezone: Europe/Berlin
location: {latitude: 52.5, longitude: 13.4}
currency: EUR
step: 60min
tariff:
  import: 0.3
  export: 0.05
  demand_charge: {price_per_kw: 5}
battery: {capacity_kwh: 40, max_charge_kw: 10, max_discharge_kw: 10, soc_min: 0.1, soc_max: 0.9,
          charge_efficiency: 1, discharge_efficiency: 1, wear: {model: throughput, price_per_kwh: 0.02}}
shiftable_loads:
  - {name: pump, power_kw: 3, duration: 2h, from: "06:00", to: "18:00", usual_start: "09:00"}
  - {name: van, power_kw: 7, duration: 4h, from: "19:00", to: "06:00", interruptible: true}
  - {name: kiln, power_kw: 5, duration: 5h, from: "20:00", to: "03:00"}
data:
  load: {path: data/meter*.csv, column: load, unit: kW}
  solar: {path: data/meter*.csv, column: solar, unit: kW}
  import_price: {path: data/prices.csv, column: price}
  weather_forecast:
    irradiance: {path: data/weather.csv, column: irradiance}
"""


def local(text):
    return pd.Timestamp(text, tz=ZONE)


def simulated():
    random = np.random.default_rng(3)
    times = pd.date_range("2025-09-08", "2025-11-13", freq="1h", tz=ZONE, inclusive="left", name="time")
    hour, sun_hour = times.hour.to_numpy(), times.tz_convert("UTC").hour.to_numpy()
    clearness = random.uniform(0.3, 1, 366)[times.day_of_year]
    irradiance = 500 * np.maximum(1 - ((sun_hour - 10.5) / 4.5) ** 2, 0) * clearness
    at_work = (times.day_of_week < 5) & (hour >= 8) & (hour < 17)
    columns = {
        "load": 10 + 12 * at_work + random.normal(0, 0.7, len(times)),
        "solar": 0.02 * irradiance * random.normal(1, 0.05, len(times)),
        "price": 0.25 + 0.1 * np.cos((hour - 18) / 12 * np.pi) + random.normal(0, 0.02, len(times)),
        "irradiance": irradiance,
    }
    return pd.DataFrame(columns, times).round(3)


@dataclass
class Workshop:
    folder: Path
    truth: pd.DataFrame

    @classmethod
    def new(cls, folder):
        (folder / "data").mkdir(parents=True)
        (folder / "site.yaml").write_text(SETTINGS)
        made = cls(folder, simulated())
        made.deliver(FIRST_DAY)
        return made

    def copy(self, folder):
        return Workshop(Path(shutil.copytree(self.folder, folder)), self.truth.copy())

    @property
    def site(self):
        return load_site(self.folder)

    def configure(self, **keys):
        """Replace top-level keys of site.yaml. None takes one out."""
        settings = self.settings() | keys
        (self.folder / "site.yaml").write_text(yaml.safe_dump({k: v for k, v in settings.items() if v is not None}))

    def settings(self):
        return yaml.safe_load((self.folder / "site.yaml").read_text())

    def write(self, name, columns, until):
        rows = self.truth.loc[self.truth.index < until, columns]
        rows.set_axis(rows.index.map(pd.Timestamp.isoformat)).to_csv(self.folder / "data" / name)

    def deliver_meter(self, until):
        self.write("meter.csv", list(self.truth.columns.drop(["price", "irradiance"])), until)

    def deliver(self, day, *, meter=True, prices=True, weather=True):
        """The files as they stand at 22:00 on the evening before `day`."""
        if meter:
            self.deliver_meter(local(f"{day - DAY} 22:00"))
        if prices:
            self.write("prices.csv", ["price"], local(f"{day + DAY}"))
        if weather:
            self.write("weather.csv", ["irradiance"], local(f"{day + DAY}"))

    def night(self, day=FIRST_DAY, **delivered):
        self.deliver(day, **delivered)
        return run_night(self.site, day)

    def schedule(self, day, version="."):
        table = pd.read_csv(self.folder / "plans" / str(day) / version / "schedule.csv")
        return table.set_index(pd.DatetimeIndex(pd.to_datetime(table.pop("time"), utc=True)).tz_convert(ZONE))

    def summary(self, day):
        return json.loads((self.folder / "plans" / str(day) / "plan.json").read_text())

    def files(self, under):
        paths = (path for path in (self.folder / under).rglob("*") if path.is_file())
        return {str(path.relative_to(self.folder)): path.read_bytes() for path in paths}


def said(result, words):
    return any(words in warning for warning in result.warnings)


def check_day(schedule, day):
    """The rules of the workshop's schedule, worked out from its columns alone."""
    assert list(schedule.index) == list(pd.date_range(local(f"{day}"), local(f"{day + DAY}"), freq="1h")[:-1])
    supplied = schedule[["grid_kw", "solar_kw", "unserved_kw"]].sum(axis=1) - schedule["curtailed_kw"]
    assert np.allclose(supplied, schedule.filter(regex="^(load|battery)_").sum(axis=1), atol=1e-4)
    assert schedule["soc"].between(0.1 - 1e-5, 0.9 + 1e-5).all()
    assert (schedule["battery_kw"].abs() <= 10 + 1e-5).all()
    assert (schedule["unserved_kw"] == 0).all()


def check_jobs(schedules, days):
    """Each job that opens on one of `days` runs for its duration, once, and nothing runs outside a window."""
    for name, opens, closes, hours, in_one_piece in (
        ("pump", 6, 18, 2, True),
        ("van", 19, 30, 4, False),
        ("kiln", 20, 27, 5, True),
    ):
        on = schedules.index[schedules[f"load_{name}_kw"] > 0]
        for day in days:
            first, next_first = (local(f"{each} {opens}:00") for each in (day, day + DAY))
            ran = on[(on >= first) & (on < next_first)]
            assert len(ran) == hours, (name, day, ran)
            assert ran[-1] < local(f"{day + closes // 24 * DAY} {closes % 24}:00"), (name, day, ran)
            assert not in_one_piece or ran[-1] - ran[0] == pd.Timedelta(hours=hours - 1), (name, day, ran)
