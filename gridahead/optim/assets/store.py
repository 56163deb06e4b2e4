"""A store of energy: the battery."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from gridahead.common.arrays import Floats
from gridahead.optim.assets.asset import KW_TOLERANCE, SOC_TOLERANCE, Check
from gridahead.optim.assets.wear import DepthWear, RainflowWear, ThroughputWear, Wear
from gridahead.optim.schedule import Schedule
from gridahead.site.equipment import Battery

BATTERY = "battery"


@dataclass(frozen=True)
class Store:
    name: str
    capacity_kwh: float
    max_charge_kw: float
    max_discharge_kw: float
    charge_efficiency: float
    discharge_efficiency: float
    soc_min: float
    soc_max: float
    soc_initial: float
    soc_final: float
    wear: Wear

    @classmethod
    def of(cls, battery: Battery, soc: float | None) -> "Store":
        """The battery of site.yaml, starting at `soc` if that is known."""
        start_soc = battery.soc_initial if soc is None else soc
        limits = battery.model_dump(exclude={"soc_initial", "soc_final", "wear"})
        return cls(BATTERY, **limits, soc_initial=start_soc, soc_final=battery.required_final_soc, wear=_wear(battery))

    def stored_kw(self, battery_kw: Floats) -> Floats:
        """Power that enters the cells; negative when discharging."""
        return np.where(battery_kw > 0, battery_kw * self.charge_efficiency, battery_kw / self.discharge_efficiency)

    def power_kw(self, stored_kw: Floats) -> Floats:
        """The power on the AC side that puts so much into the cells."""
        battery_kw = np.where(stored_kw > 0, stored_kw / self.charge_efficiency, stored_kw * self.discharge_efficiency)
        return np.where(np.abs(battery_kw) > 1e-9, battery_kw, 0.0)

    def soc_path(self, battery_kw: Floats, step_hours: float) -> Floats:
        """The SOC at the start, and at the end of each step."""
        change_kwh = np.cumsum(np.concatenate([[0.0], self.stored_kw(battery_kw)])) * step_hours
        return np.asarray(self.soc_initial + change_kwh / self.capacity_kwh)

    def possible_kw(self, wanted_kw: Floats, step_hours: float) -> Floats:
        """The wanted powers, cut back wherever they would pass a limit of power or of SOC."""
        soc_per_kw = step_hours / self.capacity_kwh
        changes = self.stored_kw(np.clip(wanted_kw, -self.max_discharge_kw, self.max_charge_kw)) * soc_per_kw
        path = [self.soc_initial]
        for change in changes.tolist():
            soc = path[-1]
            path.append(min(max(soc + change, min(soc, self.soc_min)), max(soc, self.soc_max)))
        return self.power_kw(np.diff(path) / soc_per_kw)

    def gained_kwh(self, schedule: Schedule, step_hours: float) -> float:
        """How much fuller it ends than it starts."""
        return step_hours * float(self.stored_kw(self.drawn_kw(schedule)).sum())

    def shortfall_kwh(self, schedule: Schedule, step_hours: float) -> float:
        """By how much it ends under its final SOC."""
        missing = self.soc_final - self.soc_path(self.drawn_kw(schedule), step_hours)[-1]
        return float(missing * self.capacity_kwh) if missing > SOC_TOLERANCE else 0.0

    def drawn_kw(self, schedule: Schedule) -> Floats:
        return schedule.store_kw[self.name]

    def checks(self, schedule: Schedule, step_hours: float) -> Iterator[Check]:
        power_kw, name = self.drawn_kw(schedule), f"the {self.name}"
        soc = self.soc_path(power_kw, step_hours)[1:]
        yield power_kw <= self.max_charge_kw + KW_TOLERANCE, f"{name} charges too fast"
        yield -power_kw <= self.max_discharge_kw + KW_TOLERANCE, f"{name} discharges too fast"
        yield (power_kw <= KW_TOLERANCE) | (soc <= self.soc_max + SOC_TOLERANCE), f"{name} charges above soc_max"
        yield (power_kw >= -KW_TOLERANCE) | (soc >= self.soc_min - SOC_TOLERANCE), f"{name} goes below soc_min"

    def costs(self, schedule: Schedule, step_hours: float) -> dict[str, float]:
        return {"wear": self.wear.cost(self.soc_path(self.drawn_kw(schedule), step_hours))}

    def columns(self, schedule: Schedule, step_hours: float) -> dict[str, ArrayLike]:
        return {"soc": self.soc_path(self.drawn_kw(schedule), step_hours)[1:]}

    def part(self, steps: slice, horizon_steps: int) -> "Store":
        """The final SOC binds at the horizon's end only."""
        return self if steps.stop == horizon_steps else replace(self, soc_final=0.0)

    def after(self, schedule: Schedule, step_hours: float) -> "Store":
        soc = self.soc_path(self.drawn_kw(schedule), step_hours)[-1]
        return replace(self, soc_initial=float(np.clip(soc, 0, 1)))  # rounding can pass either end


def _wear(battery: Battery) -> Wear:
    wear = battery.wear
    if wear is None:
        return ThroughputWear()
    if wear.model == "throughput" or not wear.replacement_cost:
        return ThroughputWear((wear.price_per_kwh or 0.0) * battery.capacity_kwh)
    if wear.model == "depth":
        return DepthWear(wear.replacement_cost, *wear.logarithmic_fit(), min(p.depth for p in wear.cycle_life))
    slope, log_cycles_at_full_depth = wear.power_fit()
    return RainflowWear(wear.replacement_cost / math.exp(log_cycles_at_full_depth), -slope)
