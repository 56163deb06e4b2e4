"""What a solver decides."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridahead.common.arrays import Bools, Floats


@dataclass(frozen=True)
class Switching:
    """Which flexible loads and generators are on in each step."""

    loads_on: dict[str, Bools]
    generator_on: dict[str, Bools]


@dataclass(frozen=True)
class Schedule:
    """The power or state of each asset in each step, by the asset's name."""

    store_kw: dict[str, Floats]  # positive on charge
    grid_kw: Floats  # positive on import
    curtailed_kw: Floats
    unserved_kw: Floats
    loads_on: dict[str, Bools]
    generator_kw: dict[str, Floats]
    generator_on: dict[str, Bools]

    @property
    def battery_kw(self) -> Floats:
        """Of all the batteries together."""
        of_batteries = (kw for name, kw in self.store_kw.items() if name.startswith("battery"))
        return sum(of_batteries, start=np.zeros(len(self.grid_kw)))

    @property
    def stores_kw(self) -> Floats:
        """Of all the stores together."""
        return sum(self.store_kw.values(), start=np.zeros(len(self.grid_kw)))

    @property
    def switching(self) -> Switching:
        return Switching(self.loads_on, self.generator_on)

    def part(self, steps: slice) -> "Schedule":
        return _combined([self], lambda series: series[0][steps])

    @staticmethod
    def joined(parts: Sequence["Schedule"]) -> "Schedule":
        return _combined(parts, np.concatenate)


def _combined(schedules: Sequence[Schedule], combine: Callable[[list[Any]], Any]) -> Schedule:
    """Apply `combine` to each series, taken from all the schedules."""

    def each(parts: list[Any]) -> Any:
        return (
            {name: each([part[name] for part in parts]) for name in parts[0]}
            if isinstance(parts[0], dict)
            else combine(parts)
        )

    return Schedule(**each([vars(schedule) for schedule in schedules]))
