"""The demo's campus as meters and a battery that do what they are told, so that the loop runs with no broker."""

from collections.abc import Callable
from datetime import datetime

import numpy as np
import pandas as pd

from gridahead.data.live.journal import read_live
from gridahead.service.live.loop import LiveSite
from gridahead.site.clock import local_day
from gridahead.studies.demo.simulation import day_as_it_comes

FLICKER = 0.015


class SimulatedCampus:
    def __init__(self, now: Callable[[], datetime]) -> None:
        self._now, self._at, self._chance = now, now(), np.random.default_rng(0)
        self._soc: float | None = None

    def advance(self, live: LiveSite) -> None:
        now, site, told = self._now(), live.site, live.setpoint
        hours, self._at = max((now - self._at).total_seconds(), 0) / 3600, now
        truth = day_as_it_comes(local_day(site, pd.Timestamp(now)))
        row = truth.iloc[int(truth.index.searchsorted(pd.Timestamp(now).floor("s"), side="right")) - 1]
        load_kw, solar_kw = (row[["load_kw", "solar_kw"]].to_numpy(float) * self._chance.normal(1, FLICKER, 2)).tolist()
        readings: dict[str, float | str] = {"load": load_kw, "solar": solar_kw}
        battery_kw = (told and told.battery_kw) or 0.0
        if battery := site.battery:
            if self._soc is None:
                self._soc = float(next(iter(read_live(site.folder, "soc").value[::-1]), battery.soc_initial))
            efficiency = battery.charge_efficiency if battery_kw > 0 else 1 / battery.discharge_efficiency
            self._soc = min(max(self._soc + battery_kw * efficiency * hours / battery.capacity_kwh, 0.0), 1.0)
            readings |= {"soc": self._soc, "battery": battery_kw}
        others = (told.loads_kw, told.vehicles_kw, told.heat_stores_kw) if told else ()
        drawn_kw = load_kw + battery_kw + sum(kw or 0.0 for kind in others for kw in kind.values())
        readings["grid"] = max(
            drawn_kw - solar_kw, -told.export_cap_kw if told and told.export_cap_kw is not None else -np.inf
        )
        live.hear(readings, now)
