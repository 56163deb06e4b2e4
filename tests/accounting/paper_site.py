"""A site so plain that its bills can be worked out on paper: hourly, on UTC, and the same every day."""

import json
from datetime import date, timedelta

import numpy as np
import pandas as pd

from gridahead.flows.orchestration.night import run_night
from gridahead.plans.scores import read_scores
from gridahead.site.loading import load_site

DAY = timedelta(days=1)
FIRST = date(2025, 6, 1)
LOSSLESS = {"capacity_kwh": 20, "max_charge_kw": 10, "max_discharge_kw": 10}
LOSSLESS |= {"charge_efficiency": 1, "discharge_efficiency": 1}


def at(day, hour=0):
    return pd.Timestamp(day, tz="UTC") + pd.Timedelta(hours=hour)


class PaperSite:
    """`series` holds what the files will say. Its history is too short for LightGBM, so forecasts are exact."""

    def __init__(self, folder):
        self.folder = folder
        self.series = pd.DataFrame(index=pd.date_range(at(FIRST - 6 * DAY), at(FIRST + 8 * DAY), freq="h", name="time"))
        (folder / "data").mkdir(parents=True)

    def daily(self, name, usual, by_hour=None, since=None):
        """Give a series one value all day but for some hours: on every day, or from the day `since` on."""
        values = np.array([(by_hour or {}).get(hour, usual) for hour in self.series.index.hour], float)
        self.series[name] = np.where(self.series.index >= at(since), values, self.series[name]) if since else values

    def configure(self, **keys):
        sources = {name: {"path": f"data/{name}.csv"} for name in self.series}
        sources = {name: each if "price" in name else each | {"unit": "kW"} for name, each in sources.items()}
        (self.folder / "site.yaml").write_text(json.dumps({"timezone": "UTC", "step": "60min", "data": sources} | keys))

    def deliver(self, day, hour=22):
        """The files as they stand on the evening before `day`. Prices are published a day ahead."""
        for name, values in self.series.items():
            known = values[values.index < (at(day + DAY) if "price" in name else at(day - DAY, hour))].dropna()
            known.set_axis(known.index.map(pd.Timestamp.isoformat)).to_csv(self.folder / "data" / f"{name}.csv")

    def night(self, day, soc=None):
        self.deliver(day)
        result = run_night(load_site(self.folder), day, soc)
        assert not [warning for warning in result.warnings if "could not" in warning or "failed" in warning]
        return result

    def nights(self, count, first=FIRST):
        """A day is scored by the night that plans the second day after it."""
        return [self.night(first + number * DAY) for number in range(count)]

    def scores(self):
        return read_scores(load_site(self.folder))

    def realised(self, name="after_wear"):
        return [score.scores[f"realised_{name}"] for score in self.scores().values()]

    def summary(self, day):
        return json.loads((self.folder / "plans" / str(day) / "plan.json").read_text())
