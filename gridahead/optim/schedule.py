"""What a solver decides, and the table that it is published as."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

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

    def part(self, steps: slice) -> "Schedule":
        return _combined([self], lambda series: series[0][steps])

    @staticmethod
    def joined(parts: Sequence["Schedule"]) -> "Schedule":
        return _combined(parts, np.concatenate)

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
            columns[f"load_{name}_kw"] = np.where(self.loads_on[name], power_kw, 0.0)
        for unit in problem.units:
            columns[f"generator_{unit.name}_kw"] = self.generator_kw[unit.name]
            columns[f"generator_{unit.name}_on"] = self.generator_on[unit.name].astype(int)
        return pd.DataFrame(columns, index=problem.times.rename("time"))


def _combined(schedules: Sequence[Schedule], combine: Callable[[list[Any]], Any]) -> Schedule:
    """Apply `combine` to each series, taken from all the schedules."""

    def each(parts: list[Any]) -> Any:
        return (
            {name: each([part[name] for part in parts]) for name in parts[0]}
            if isinstance(parts[0], dict)
            else combine(parts)
        )

    return Schedule(**each([vars(schedule) for schedule in schedules]))


def runs(on: Bools) -> list[slice]:
    """Each unbroken stretch of steps that are on."""
    edges = np.flatnonzero(np.diff(np.concatenate([[0], on, [0]])))
    return [slice(int(first), int(end)) for first, end in zip(edges[::2], edges[1::2], strict=True)]
