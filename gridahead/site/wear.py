"""How a battery wears."""

import math
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from gridahead.site.values import KeyProblemError, NonNegative, Positive, PositiveFraction, Section

MAX_CYCLE_LIFE_POINTS = 1000


class CycleLife(Section):
    """One point of the datasheet's curve of cycle life against depth of discharge."""

    depth: PositiveFraction
    """The depth of discharge of each cycle."""
    cycles: Positive
    """How many cycles of that depth the battery lasts. Unit: cycles."""


class Wear(Section):
    """What it costs to cycle a battery. The plan cycles it only where that earns more than the wear.

    With `throughput`, each kWh that leaves the cells costs `price_per_kwh`.

    With `depth`, the cycle life is fitted as N(d) = α·ln d + β, where d is 1 − the state of charge. A discharge costs
    the rise in `replacement_cost` / N(d), which falls linearly to 0 below the shallowest point.

    With `rainflow`, cycles are counted as in ASTM E1049, and the cycle life is fitted as N(r) = a·r^−k. A cycle of
    range r costs `replacement_cost` / N(r).
    """

    model: Literal["depth", "throughput", "rainflow"]
    """How wear is priced."""
    price_per_kwh: NonNegative | None = None
    """The cost of each kWh that leaves the cells. The `throughput` model needs it."""
    replacement_cost: NonNegative | None = None
    """The price of a new battery. The `depth` and `rainflow` models need it. Unit: money."""
    cycle_life: tuple[CycleLife, ...] = Field((), max_length=MAX_CYCLE_LIFE_POINTS)
    """Two or more points from the datasheet. The `depth` and `rainflow` models need them."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.model == "throughput":
            if self.price_per_kwh is None:
                raise ValueError("throughput wear needs `price_per_kwh`.")
        elif self.replacement_cost is None:
            raise ValueError(f"{self.model} wear needs `replacement_cost`.")
        elif len({point.depth for point in self.cycle_life}) < 2:
            raise KeyProblemError(f"{self.model} wear needs the cycle life at two depths or more.", "cycle_life")
        elif (self.logarithmic_fit() if self.model == "depth" else self.power_fit())[0] >= -1e-9:
            raise KeyProblemError("cycle life must fall as depth grows. Check it against the datasheet.", "cycle_life")
        return self

    def logarithmic_fit(self) -> tuple[float, float]:
        """α and β of the cycle life N(d) = α·ln d + β."""
        return self._fit_to_log_depth([point.cycles for point in self.cycle_life])

    def power_fit(self) -> tuple[float, float]:
        """−k and ln a of the cycle life N(r) = a·r^−k."""
        return self._fit_to_log_depth([math.log(point.cycles) for point in self.cycle_life])

    def _fit_to_log_depth(self, values: list[float]) -> tuple[float, float]:
        slope, intercept = np.polyfit(np.log([point.depth for point in self.cycle_life]), values, 1)
        return float(slope), float(intercept)

    def check_depth(self, lowest_soc: float) -> None:
        """Refuse a fitted curve that has no cycles left at this SOC."""
        if self.model == "depth":
            alpha, beta = self.logarithmic_fit()
            deepest = max(1 - lowest_soc, min(point.depth for point in self.cycle_life))
            if alpha * math.log(deepest) + beta <= 0:
                raise KeyProblemError(
                    f"the curve fitted to these points reaches zero cycles before a depth of {deepest:g}. "
                    "Add deeper points, leave out the shallowest, or use `model: rainflow`.",
                    "wear",
                    "cycle_life",
                )
