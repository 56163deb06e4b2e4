"""What cycling a battery costs."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from gridahead.common.arrays import Floats
from gridahead.site.stores import Cells


class LevelWear:
    """Wear with a level W(SOC): a step costs the rise in W, so only discharge costs."""

    def level(self, soc: ArrayLike) -> Floats:
        raise NotImplementedError

    def cost(self, soc: ArrayLike) -> float:
        return float(np.maximum(np.diff(self.level(soc)), 0).sum())


@dataclass(frozen=True)
class ThroughputWear(LevelWear):
    price_per_full_discharge: float = 0.0

    def level(self, soc: ArrayLike) -> Floats:
        return np.asarray(self.price_per_full_discharge * (1 - np.asarray(soc, float)))


@dataclass(frozen=True)
class DepthWear(LevelWear):
    """Cycle life is α·ln(depth) + β (Witharama et al. 2024); above the shallowest point W falls linearly to 0."""

    replacement_cost: float
    alpha: float
    beta: float
    shallowest_depth: float

    def level(self, soc: ArrayLike) -> Floats:
        depth = np.clip(1 - np.asarray(soc, float), 0, 1)
        cycles = self.alpha * np.log(np.maximum(depth, self.shallowest_depth)) + self.beta
        return np.asarray(self.replacement_cost * np.minimum(depth / self.shallowest_depth, 1) / cycles)


@dataclass(frozen=True)
class RainflowWear:
    """A cycle of range r costs `price_per_full_cycle`·r^`exponent`, and a half cycle half of that."""

    price_per_full_cycle: float
    exponent: float

    def cost(self, soc: ArrayLike) -> float:
        return self.price_per_full_cycle * sum(count * span**self.exponent for span, count in count_cycles(soc))


Wear = ThroughputWear | DepthWear | RainflowWear


def wear_of(cells: Cells) -> Wear:
    wear = cells.wear
    if wear is None:
        return ThroughputWear()
    if wear.model == "throughput" or not wear.replacement_cost:
        return ThroughputWear((wear.price_per_kwh or 0.0) * cells.capacity_kwh)
    if wear.model == "depth":
        return DepthWear(wear.replacement_cost, *wear.logarithmic_fit(), min(p.depth for p in wear.cycle_life))
    slope, log_cycles_at_full_depth = wear.power_fit()
    return RainflowWear(wear.replacement_cost / math.exp(log_cycles_at_full_depth), -slope)


def count_cycles(soc: ArrayLike) -> list[tuple[float, float]]:
    """(range, 1 or 0.5) of each cycle and half cycle, by the three-point method of ASTM E1049."""
    path = np.asarray(soc, float)
    path = path[np.r_[True, np.diff(path) != 0]]
    turns = path if len(path) < 3 else path[np.r_[True, np.diff(np.sign(np.diff(path))) != 0, True]]
    cycles: list[tuple[float, float]] = []
    open_turns: list[float] = []
    for turn in turns.tolist():
        open_turns.append(turn)
        while len(open_turns) >= 3 and abs(turn - open_turns[-2]) >= (span := abs(open_turns[-2] - open_turns[-3])):
            if len(open_turns) == 3:
                cycles.append((span, 0.5))
                del open_turns[0]
            else:
                cycles.append((span, 1.0))
                del open_turns[-3:-1]
    return cycles + [(abs(second - first), 0.5) for first, second in pairwise(open_turns)]
