"""A site run on a schedule: its cost and its table. Plain code that shares nothing with any solver."""

from collections import defaultdict
from dataclasses import asdict, dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gridahead.optim.assets.battery import mean_soc
from gridahead.optim.problem import Problem
from gridahead.optim.schedule import Schedule
from gridahead.tariffs.energy import energy_charge

INPUT_COLUMNS = ["load_kw", "solar_kw", "wind_kw", "import_price", "export_price"]


@dataclass(frozen=True, kw_only=True)
class Cost:
    energy: float
    demand: float
    wear: float = 0.0
    shed: float = 0.0
    generation: float = 0.0
    events: float = 0.0
    unserved: float
    shortfall: float

    @property
    def total(self) -> float:
        return float(sum(vars(self).values()))

    def as_dict(self) -> dict[str, float]:
        return {**asdict(self), "total": self.total}


@dataclass(frozen=True, eq=False)
class Operation:
    problem: Problem
    schedule: Schedule

    @cached_property
    def cost(self) -> Cost:
        problem, grid_kw, hours = self.problem, self.schedule.grid_kw, self.problem.step_hours
        of_assets: defaultdict[str, float] = defaultdict(float)
        for asset in problem.assets:
            for part, amount in asset.costs(self.schedule, hours).items():
                of_assets[part] += amount
        dipped_kwh = sum(store.dipped_kwh(self.schedule, hours) for store in problem.stores)
        return Cost(
            energy=energy_charge(grid_kw, problem.import_price, problem.export_price, hours),
            demand=float(sum(charge.cost(grid_kw) for charge in problem.demand_charges)),
            unserved=problem.unserved_price * self.unserved_kwh,
            shortfall=problem.shortfall_price * (self.shortfall_kwh + dipped_kwh),
            **of_assets,
        )

    @property
    def unserved_kwh(self) -> float:
        return self.problem.step_hours * float(self.schedule.unserved_kw.sum())

    @property
    def shortfall_kwh(self) -> float:
        """What the stores lack for their draws, their departures and their final levels."""
        return float(sum(store.shortfall_kwh(self.schedule, self.problem.step_hours) for store in self.problem.stores))

    @property
    def peak_kw(self) -> float:
        """The highest import, over the intervals and in the hours that demand charges bill, if there are any."""
        grid_kw = self.schedule.grid_kw
        return max((charge.highest_kw(grid_kw) for charge in self.problem.demand_charges), default=float(grid_kw.max()))

    def part(self, steps: slice) -> "Operation":
        """Some steps alone, from the state in which the schedule reaches them."""
        rest = self.problem.after(self.schedule.part(slice(0, steps.start)))
        return Operation(rest.first(steps.stop - steps.start), self.schedule.part(steps))

    def table(self) -> pd.DataFrame:
        """The columns of schedule.csv, indexed by local time. Without a battery, `soc` is empty."""
        problem, schedule = self.problem, self.schedule
        columns: dict[str, ArrayLike] = {name: getattr(problem, name) for name in INPUT_COLUMNS}
        soc = mean_soc(problem.batteries, schedule, problem.step_hours)[1:] if problem.batteries else np.nan
        columns |= {"battery_kw": schedule.battery_kw, "soc": soc}
        columns |= {name: getattr(schedule, name) for name in ("grid_kw", "curtailed_kw", "unserved_kw")}
        for asset in problem.assets:
            columns |= asset.columns(schedule, problem.step_hours)
        return pd.DataFrame(columns, index=problem.times.rename("time"))
