"""One scheduling problem, in steps and arrays: what every solver is given."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from gridahead.common.arrays import Bools, Floats, Ints, with_arrays
from gridahead.optim.assets.asset import Asset
from gridahead.optim.assets.battery import pooled
from gridahead.optim.assets.event import Event
from gridahead.optim.assets.flexible_load import Job, Load, Shed
from gridahead.optim.assets.generator import Unit
from gridahead.optim.assets.store import Store
from gridahead.optim.schedule import Schedule, Switching
from gridahead.tariffs.billing import Billing
from gridahead.tariffs.demand import DemandCharge, interval_lengths

ASSET_KINDS = ("stores", "loads", "units", "events")


@dataclass(frozen=True)
class Scenarios:
    """Other ways in which the horizon may turn out, a row each."""

    load_kw: Floats
    renewable_kw: Floats
    searched: Ints  # the rows over which loads and generators are chosen; the battery's rule is fitted to all
    risk_weight: float = 0.0  # the share of the search's objective that is the mean of the worst fifth
    days_beyond: int = 0
    outage_margin: float = 0.0
    peak_doubt: float = 0.0
    surprise_probability: float = 0.0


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
    stores: tuple[Store, ...] = ()
    loads: tuple[Load, ...] = ()
    units: tuple[Unit, ...] = ()
    events: tuple[Event, ...] = ()
    demand_charges: tuple[DemandCharge, ...] = ()  # for each billing period that the steps touch
    billing: Billing | None = None  # what the ledger bills by, if blocks, credit or a minimum bend these prices
    billing_day: int = 1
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
    def assets(self) -> list[Asset]:
        return [asset for kind in ASSET_KINDS for asset in getattr(self, kind)]

    @property
    def sole_store(self) -> Store | None:
        """For the compiled searches, which take only a problem that `is_plain`."""
        (store,) = self.stores or (None,)
        return store

    @property
    def is_plain(self) -> bool:
        """Whether it has no event, and no store but one plain battery at most."""
        return len(self.stores) <= 1 and not self.events and all(store.is_plain for store in self.stores)

    @property
    def batteries(self) -> tuple[Store, ...]:
        return tuple(store for store in self.stores if store.is_battery)

    @property
    def battery(self) -> Store | None:
        """All the batteries as one."""
        return pooled(self.batteries)

    @property
    def levels(self) -> dict[str, float]:
        """With which the stores start."""
        return {store.name: store.soc_initial for store in self.stores}

    @property
    def reward_price(self) -> Floats:
        """What a kWh of import forgoes in each step, if the site takes part in every event."""
        return sum((each.reward_per_kwh * each.hours / self.step_hours for each in self.events), np.zeros(self.steps))

    @property
    def jobs(self) -> tuple[Job, ...]:
        return tuple(job for load in self.loads for job in load.jobs)

    @property
    def sheds(self) -> tuple[Shed, ...]:
        return tuple(shed for load in self.loads for shed in load.sheds)

    @property
    def renewable_kw(self) -> Floats:
        return self.solar_kw + self.wind_kw

    @property
    def shortfall_price(self) -> float:
        """Half of the unserved price, so that serving load comes before the final SOC."""
        return self.unserved_price / 2

    @property
    def above_cap_price(self) -> Floats:
        """What a kWh costs in demand charge, in a step whose billing interval sets every peak. At most."""
        price = np.zeros(self.steps)
        for charge in self.demand_charges:
            for share, interval in [(1.0, charge.interval), *charge.lookbacks] if charge.is_billed else ():
                price[interval >= 0] += share * charge.price_per_kw / (interval_lengths(interval) * self.step_hours)
        return price

    def caps_kw(self, grid_kw: Floats) -> Floats:
        """For each step, the import that adds no more to any demand charge than `grid_kw` does."""
        return reduce(np.minimum, (each.caps_kw(grid_kw) for each in self.demand_charges), np.full(self.steps, np.inf))

    @property
    def price_scale(self) -> float:
        """A typical price of a kWh, for judging what is a small cost."""
        prices = np.maximum(np.abs(self.import_price), np.abs(self.export_price))[self.grid_up]
        if not prices.any() and self.units:
            prices = np.abs([unit.full_load_price for unit in self.units])
        return float(prices.mean()) if prices.any() else self.unserved_price / 100

    @property
    def power_scale_kw(self) -> float:
        """A typical power."""
        battery_kw = sum(store.capacity_kwh for store in self.stores) / 24
        return max(float(self.demand_kw(self.baseline_switching().loads_on).mean()), battery_kw, 1e-3)

    @property
    def money_scale(self) -> float:
        """About the money that changes hands."""
        return self.price_scale * self.power_scale_kw * self.steps * self.step_hours

    def time_at(self, step: int) -> pd.Timestamp:
        """When a step begins; for `steps`, when the horizon ends."""
        return self.times[0] + pd.Timedelta(minutes=round(60 * self.step_hours) * step)

    def part(self, steps: slice) -> "Problem":
        """Some steps alone, for running and pricing them. The assets keep their initial state."""
        if steps.stop - steps.start == self.steps:
            return self
        charges = tuple(charge.part(steps) for charge in self.demand_charges)
        part = with_arrays(self._with_assets(lambda asset: asset.part(steps, self.steps)), lambda each: each[steps])
        return replace(part, times=self.times[steps], demand_charges=charges, scenarios=None)

    def first(self, steps: int) -> "Problem":
        return self.part(slice(0, steps))

    def after(self, schedule: Schedule) -> "Problem":
        """The steps that follow a schedule of the first ones, starting from the state in which it ends."""
        if not (done := len(schedule.grid_kw)):
            return self
        charges = tuple(charge.after(schedule.grid_kw) for charge in self.demand_charges)
        billing = self.billing and self.billing.after(schedule.grid_kw)
        moved_on = replace(self, demand_charges=charges, billing=billing)._with_assets(
            lambda each: each.after(schedule, self.step_hours)
        )
        return moved_on.part(slice(done, self.steps))

    def _with_assets(self, change: Callable[[Any], Any]) -> "Problem":
        changed: dict[str, Any] = {kind: tuple(map(change, getattr(self, kind))) for kind in ASSET_KINDS}
        return replace(self, **changed)

    def baseline_switching(self) -> Switching:
        """Jobs at their usual start, nothing shed, and generators off as soon as they may be."""
        steps = np.arange(self.steps)
        return Switching(
            {load.name: load.baseline_on(self.steps) for load in self.loads},
            {unit.name: (steps < unit.held_steps) & unit.initially_on for unit in self.units},
        )

    def demand_kw(self, loads_on: dict[str, Bools]) -> Floats:
        """The load, with the flexible loads that are on."""
        return sum((np.where(loads_on[load.name], load.power_kw, 0.0) for load in self.loads), start=self.load_kw)
