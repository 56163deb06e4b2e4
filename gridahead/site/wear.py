"""How a battery wears."""

import math
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from gridahead.site.values import KeyProblemError, NonNegative, Positive, PositiveFraction, Section

MAX_CYCLE_LIFE_POINTS = 1000


class CycleLife(Section):
    depth: PositiveFraction
    cycles: Positive


class Wear(Section):
    model: Literal["depth", "throughput", "rainflow"]
    price_per_kwh: NonNegative | None = None
    replacement_cost: NonNegative | None = None
    cycle_life: tuple[CycleLife, ...] = Field((), max_length=MAX_CYCLE_LIFE_POINTS)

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
