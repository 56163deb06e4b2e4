"""One scheduling problem, in steps and arrays: what every solver is given."""

from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gridahead.optim.assets.wear import Wear

Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]
Ints = NDArray[np.int64]


@dataclass(frozen=True)
class Store:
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


@dataclass(frozen=True)
class Job:
    """One occurrence of a shiftable load's window."""

    load: str
    power_kw: float
    window: slice
    run_steps: int
    interruptible: bool
    usual_first_step: int

    @property
    def usual_steps(self) -> slice:
        return slice(self.usual_first_step, self.usual_first_step + self.run_steps)


@dataclass(frozen=True)
class Shed:
    """One occurrence of a sheddable load's window."""

    load: str
    power_kw: float
    window: slice
    penalty: float


@dataclass(frozen=True)
class Unit:
    """A generator. It must stay as it starts for `held_steps`."""

    name: str
    min_kw: float
    max_kw: float
    price_per_kw2h: Floats
    price_per_kwh: Floats
    price_per_hour: Floats
    start_cost: float
    stop_cost: float
    min_up_steps: int
    min_down_steps: int
    initially_on: bool
    held_steps: int = 0

    def cost_per_hour(self, power_kw: Floats | float, on: Bools | bool) -> Floats:
        return (self.price_per_kw2h * power_kw + self.price_per_kwh) * power_kw + self.price_per_hour * on

    def keeps_minimum_times(self, on: Bools) -> bool:
        switches = np.flatnonzero(on != np.concatenate([[self.initially_on], on[:-1]]))
        holds = np.where(on[switches], self.min_up_steps, self.min_down_steps)
        return bool((switches >= np.concatenate([[self.held_steps], switches + holds])[:-1]).all())


@dataclass(frozen=True)
class DemandCharge:
    """The demand charge of one billing period. `interval` numbers each step's billing interval; −1 is not billed."""

    price_per_kw: float
    so_far_kw: float
    interval: Ints
    later_kw: float = 0.0  # what a later day of the period is expected to reach anyway

    def highest_kw(self, grid_kw: Floats) -> float:
        """The highest mean import of a billing interval."""
        billed = self.interval >= 0
        imported = np.bincount(self.interval[billed], np.maximum(grid_kw[billed], 0))
        return float(np.max(imported / np.maximum(np.bincount(self.interval[billed]), 1), initial=0.0))


@dataclass(frozen=True)
class Scenarios:
    """Other ways in which the horizon may turn out, a row each."""

    load_kw: Floats
    renewable_kw: Floats
    searched: Ints  # the rows over which loads and generators are chosen; the battery's rule is fitted to all
    risk_weight: float = 0.0  # the share of the search's objective that is the mean of the worst fifth
    days_beyond: int = 0
    outage_margin: float = 0.0


@dataclass(frozen=True)
class Switching:
    """Which flexible loads and generators are on in each step."""

    loads_on: dict[str, Bools]
    generator_on: dict[str, Bools]


@dataclass(frozen=True)
class Problem:
    times: pd.DatetimeIndex  # on the site's clock
    step_hours: float
    load_kw: Floats
    solar_kw: Floats
    wind_kw: Floats
    import_price: Floats
    export_price: Floats
    grid_up: Bools
    max_import_kw: Floats  # infinite without a limit, zero in an outage
    max_export_kw: Floats
    unserved_price: float
    battery: Store | None = None
    load_power_kw: tuple[tuple[str, float], ...] = ()  # every flexible load, even one with no window in the horizon
    jobs: tuple[Job, ...] = ()
    sheds: tuple[Shed, ...] = ()
    units: tuple[Unit, ...] = ()
    peaks: tuple[DemandCharge, ...] = ()
    scenarios: Scenarios | None = None
    warnings: tuple[str, ...] = ()

    @classmethod
    def idle(cls) -> "Problem":
        """One hour of a site with nothing in it."""
        nothing, times = np.zeros(1), pd.DatetimeIndex([0], tz="UTC")
        return cls(times, 1.0, nothing, nothing, nothing, nothing, nothing, np.ones(1, bool), nothing, nothing, 1.0)

    @property
    def steps(self) -> int:
        return len(self.times)

    @property
    def renewable_kw(self) -> Floats:
        return self.solar_kw + self.wind_kw

    @property
    def shortfall_price(self) -> float:
        """Half of the unserved price, so that serving load comes before the final SOC."""
        return self.unserved_price / 2

    @property
    def above_cap_price(self) -> Floats:
        """What a kWh costs in demand charge, in a step whose billing interval sets the peak."""
        price = np.zeros(self.steps)
        for peak in self.peaks:
            billed = peak.interval[peak.interval >= 0]
            price[peak.interval >= 0] = peak.price_per_kw / (np.bincount(billed)[billed] * self.step_hours)
        return price

    @property
    def price_scale(self) -> float:
        """A typical price of a kWh, for judging what is a small cost."""
        prices = np.maximum(np.abs(self.import_price), np.abs(self.export_price))[self.grid_up]
        if not prices.any() and self.units:
            prices = np.abs([unit.cost_per_hour(unit.max_kw, True) / unit.max_kw for unit in self.units])
        return float(prices.mean()) if prices.any() else self.unserved_price / 100

    @property
    def power_scale_kw(self) -> float:
        """A typical power."""
        battery_kw = (self.battery.capacity_kwh if self.battery else 0.0) / 24
        return max(float(self.demand_kw(self.baseline_switching().loads_on).mean()), battery_kw, 1e-3)

    def time_at(self, step: int) -> pd.Timestamp:
        """When a step begins; for `steps`, when the horizon ends."""
        return self.times[0] + pd.Timedelta(minutes=round(60 * self.step_hours) * step)

    def part(self, steps: slice) -> "Problem":
        """Some steps alone, for pricing them. The final SOC binds at the end only, and jobs may be left unfinished."""
        if steps.stop - steps.start == self.steps:
            return self
        battery = self.battery
        if battery and steps.stop < self.steps:
            battery = replace(battery, soc_final=0.0)
        sheds = tuple(
            replace(shed, window=slice(shed.window.start - steps.start, shed.window.stop - steps.start))
            for shed in self.sheds
            if steps.start <= shed.window.start < steps.stop
        )
        units = tuple(_part(unit, steps) for unit in self.units)
        peaks = tuple(_part(peak, steps) for peak in self.peaks)
        return replace(
            _part(self, steps), battery=battery, jobs=(), sheds=sheds, units=units, peaks=peaks, scenarios=None
        )

    def baseline_switching(self) -> Switching:
        """Jobs at their usual start, nothing shed, and generators off as soon as they may be."""
        on = {name: np.zeros(self.steps, bool) for name, _ in self.load_power_kw}
        for job in self.jobs:
            on[job.load][job.usual_steps] = True
        for shed in self.sheds:
            on[shed.load][shed.window] = True
        steps = np.arange(self.steps)
        return Switching(on, {unit.name: (steps < unit.held_steps) & unit.initially_on for unit in self.units})

    def demand_kw(self, loads_on: dict[str, Bools]) -> Floats:
        """The load, with the flexible loads that are on."""
        return sum(
            (np.where(loads_on[name], power_kw, 0.0) for name, power_kw in self.load_power_kw), start=self.load_kw
        )


Stepped = TypeVar("Stepped", Problem, Unit, DemandCharge)


def _part(whole: Stepped, steps: slice) -> Stepped:
    series: dict[str, Any] = {
        name: value[steps] for name, value in vars(whole).items() if isinstance(value, np.ndarray | pd.Index)
    }
    return replace(whole, **series)
