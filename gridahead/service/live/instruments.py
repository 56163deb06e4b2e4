"""All of a site's live readings together: which can be believed, and whether the rule can run on those.

Times are seconds since 1970.
"""

import math
from collections import deque
from collections.abc import Mapping

from gridahead.common.formats import quantity
from gridahead.data.live.bounds import PlannedSizes, bounds_of
from gridahead.data.live.sensors import Sensor
from gridahead.service.live.recorder import Recorder
from gridahead.site.live_series import feeds_of
from gridahead.site.settings import Site

# A meter with the wrong sign makes the loop swing, and is then right every second time.
DENIALS, WITHIN_SECONDS, DISTRUST_SECONDS = 3, 60, 300
NEGATIVE_SHARE, UNSEEN_MARGIN = 0.1, 2.0


class Instruments:
    def __init__(self, site: Site) -> None:
        self.sensors: dict[str, Sensor] = {}
        self.recorder = Recorder(site.folder)
        self._site, self._bounds, self._planned_renewable_kw = site, bounds_of(site, PlannedSizes()), math.inf
        self._awaited: set[str] = set()
        self._together: dict[str, float] = {}
        self._denials: deque[float] = deque(maxlen=DENIALS)
        self._distrust = -math.inf, ""

    def adopt(self, site: Site, planned: PlannedSizes) -> None:
        gone = feeds_of(self._site).keys() - feeds_of(site).keys()
        self._site, self._bounds = site, bounds_of(site, planned)
        self._planned_renewable_kw = planned.highest_renewable_kw
        self.sensors = {name: each for name, each in self.sensors.items() if name in self._bounds and name not in gone}

    def hear(self, values: Mapping[str, float | str], at: float) -> None:
        for name in values.keys() & self._bounds.keys():
            sensor, bounds = self.sensors.setdefault(name, Sensor()), self._bounds[name]
            sensor.hear(values[name], at, bounds)
            self.recorder.add(name, None if sensor.fault(at, bounds) else sensor.value, at, bounds.stale_seconds)
        self._awaited -= values.keys()
        if not self._awaited:
            self._take_together(at)

    def faults(self, at: float) -> dict[str, str | None]:
        """For each reading that has come or should, why it is not used."""
        feeds = feeds_of(self._site)
        names = [name for name in self._bounds if name in self.sensors or name in feeds]
        return {name: self._fault(name, at) for name in names}

    def usable(self, at: float) -> tuple[dict[str, float], str | None]:
        """Those that can be believed, and why the rule cannot run on them, if it cannot."""
        site, faults = self._site, {name: self._fault(name, at) for name in self.sensors}
        readings = {name: self.sensors[name].value for name, fault in faults.items() if not fault}
        needed = ["load", *(name for name in ("solar", "wind") if getattr(site.data, name) or name in faults)]
        has_load, has_grid = (all(name in readings for name in names) for names in (needed, self._by_grid))
        if not has_load and (has_grid or ("grid" in faults and "load" not in faults)):
            readings.pop("load", None)
            needed, readings = self._by_grid, readings | (self._together if has_grid else {})
        own = [f"batteries.{each.name}.soc" for each in site.batteries]
        socs = own if own and ("soc" not in faults or all(name in readings for name in own)) else ["soc"]
        for name in [*needed, *socs * bool(site.every_battery)]:
            if name not in readings:
                return readings, f"the {name} reading {self._fault(name, at)}"
        return readings, None

    @property
    def _by_grid(self) -> list[str]:
        return ["grid", *["battery"] * bool(self._site.every_battery)]

    def _fault(self, name: str, at: float) -> str | None:
        since, words = self._distrust
        distrust = words if name == "grid" and 0 <= at - since < DISTRUST_SECONDS else None
        return self.sensors.get(name, Sensor()).fault(at, self._bounds[name]) or distrust

    def _take_together(self, at: float) -> None:
        """The grid less the battery is the net load only at one moment, so both count as the slower one found them."""
        good = {name: each.value for name, each in self.sensors.items() if not each.fault(at, self._bounds[name])}
        self._together = {name: good[name] for name in self._by_grid if name in good}
        if len(self._together) < len(self._by_grid):
            return
        self._awaited = set(self._by_grid)
        renewable_kw = good["solar"] + good.get("wind", 0.0) if "solar" in good else None
        supply_kw = UNSEEN_MARGIN * self._planned_renewable_kw if renewable_kw is None else renewable_kw
        supply_kw += sum(unit.max_kw for unit in self._site.generators)
        grid_kw, battery_kw = good["grid"], good.get("battery", 0.0)
        if (load_kw := grid_kw - battery_kw + supply_kw) < -NEGATIVE_SHARE * (abs(grid_kw) + abs(battery_kw) + 1):
            self._denials.append(at)
            if len(self._denials) == DENIALS and 0 <= at - self._denials[0] <= WITHIN_SECONDS:
                words = (
                    f"and the battery's leave a load of {quantity(load_kw, 'kW')}; import and charging must be positive"
                )
                self._distrust = at, words
