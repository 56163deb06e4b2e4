"""What a solver decides, and the table that it is published as."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridahead.optim.problem import Bools, Floats, Problem, Switching


@dataclass(frozen=True)
class Schedule:
    battery_kw: Floats  # positive on charge
    grid_kw: Floats  # positive on import
    curtailed_kw: Floats
    unserved_kw: Floats
    loads_on: dict[str, Bools]
    generator_kw: dict[str, Floats]
    generator_on: dict[str, Bools]

    @property
    def switching(self) -> Switching:
        return Switching(self.loads_on, self.generator_on)

    def first(self, steps: int) -> "Schedule":
        return Schedule(
            self.battery_kw[:steps],
            self.grid_kw[:steps],
            self.curtailed_kw[:steps],
            self.unserved_kw[:steps],
            {name: on[:steps] for name, on in self.loads_on.items()},
            {name: power[:steps] for name, power in self.generator_kw.items()},
            {name: on[:steps] for name, on in self.generator_on.items()},
        )

    def table(self, problem: Problem) -> pd.DataFrame:
        """The columns of schedule.csv, indexed by local time. Without a battery, `soc` is empty."""
        battery = problem.battery
        columns = {
            "load_kw": problem.load_kw,
            "solar_kw": problem.solar_kw,
            "wind_kw": problem.wind_kw,
            "import_price": problem.import_price,
            "export_price": problem.export_price,
            "battery_kw": self.battery_kw,
            "soc": battery.soc_path(self.battery_kw, problem.step_hours)[1:] if battery else np.nan,
            "grid_kw": self.grid_kw,
            "curtailed_kw": self.curtailed_kw,
            "unserved_kw": self.unserved_kw,
        }
        for name, power_kw in problem.load_power_kw:
            columns[f"load_{name}_kw"] = power_kw * self.loads_on[name]
        for unit in problem.units:
            columns[f"generator_{unit.name}_kw"] = self.generator_kw[unit.name]
            columns[f"generator_{unit.name}_on"] = self.generator_on[unit.name].astype(int)
        return pd.DataFrame(columns, index=problem.times.rename("time"))


def runs(on: Bools) -> list[slice]:
    """Each unbroken stretch of steps that are on."""
    edges = np.flatnonzero(np.diff(np.concatenate([[0], on, [0]])))
    return [slice(int(first), int(end)) for first, end in zip(edges[::2], edges[1::2], strict=True)]
