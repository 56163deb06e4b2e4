"""The battery, the flexible loads and the generators."""

import math
from datetime import timedelta
from typing import Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from gridahead.site.periods import Calendar, PricePeriod, Prices, window_length
from gridahead.site.values import (
    DAY,
    ClockTime,
    Duration,
    Fraction,
    KeyProblemError,
    Name,
    NonNegative,
    Positive,
    PositiveFraction,
    Section,
    show_clock_time,
    show_duration,
)

MAX_CYCLE_LIFE_POINTS = 1000
FREE = (PricePeriod(price=0),)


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


class Battery(Section):
    capacity_kwh: Positive
    max_charge_kw: NonNegative
    max_discharge_kw: NonNegative
    charge_efficiency: PositiveFraction = 0.95
    discharge_efficiency: PositiveFraction = 0.95
    soc_min: Fraction = 0.0
    soc_max: Fraction = 1.0
    soc_initial: Fraction = 0.5
    soc_final: Fraction | None = None
    wear: Wear | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.soc_min > self.soc_max:
            raise KeyProblemError(f"soc_min ({self.soc_min:g}) is above soc_max ({self.soc_max:g}).", "soc_min")
        if self.wear and self.wear.model == "depth":
            alpha, beta = self.wear.logarithmic_fit()
            deepest = max(1 - min(self.soc_min, self.soc_initial), min(point.depth for point in self.wear.cycle_life))
            if alpha * math.log(deepest) + beta <= 0:
                raise KeyProblemError(
                    f"the curve fitted to these points reaches zero cycles before a depth of {deepest:g}. "
                    "Add deeper points, leave out the shallowest, or use `model: rainflow`.",
                    "wear",
                    "cycle_life",
                )
        return self

    @property
    def required_final_soc(self) -> float:
        return min(max(self.soc_initial if self.soc_final is None else self.soc_final, self.soc_min), self.soc_max)


class FlexibleLoad(Calendar):
    name: Name
    power_kw: Positive
    opens: ClockTime = Field(alias="from")
    closes: ClockTime = Field(alias="to")
    in_meter: bool | None = None

    @property
    def window(self) -> timedelta:
        return window_length(self.opens, self.closes)

    def show_window(self) -> str:
        return f"{show_clock_time(self.opens)}-{show_clock_time(self.closes)}"

    def misfit(self, step: timedelta) -> str | None:
        """Why the load cannot run in whole steps of its window on an ordinary day, if it cannot."""
        if self.whole_steps(step) < 1:
            return (
                f'the window {self.show_window()} of load "{self.name}" holds no whole step of {show_duration(step)}. '
                "Widen the window or use a shorter step."
            )
        return None

    def whole_steps(self, step: timedelta) -> int:
        return (self.opens + self.window) // step - math.ceil(self.opens / step)


class ShiftableLoad(FlexibleLoad):
    duration: Duration
    usual_start: ClockTime | None = None
    interruptible: bool = False

    @field_validator("duration")
    @classmethod
    def _takes_time(cls, duration: timedelta) -> timedelta:
        if duration <= timedelta(0):
            raise ValueError("a load must run for some time. Give it a duration, or remove the load.")
        return duration

    @property
    def usual_delay(self) -> timedelta:
        """How long after its window opens the load usually starts."""
        return timedelta(0) if self.usual_start is None else (self.usual_start - self.opens) % DAY

    def misfit(self, step: timedelta) -> str | None:
        needs = (
            f'shiftable load "{self.name}" needs {show_duration(self.duration)}, but its window {self.show_window()}'
        )
        if self.duration > self.window:
            return f"{needs} is {show_duration(self.window)} long. Widen the window or shorten the duration."
        if math.ceil(self.duration / step) > self.whole_steps(step):
            held = show_duration(max(self.whole_steps(step), 0) * step)
            return f"{needs} holds {held} in whole steps of {show_duration(step)}. Widen it or use a shorter step."
        if self.usual_delay >= self.window:
            return f'the usual_start of "{self.name}" is outside its window {self.show_window()}. Move one of them.'
        return None


class SheddableLoad(FlexibleLoad):
    penalty: NonNegative


class Generator(Section):
    name: Name
    min_kw: NonNegative = 0.0
    max_kw: Positive
    price_per_kw2h: Prices = FREE
    price_per_kwh: Prices
    price_per_hour: Prices = FREE
    start_cost: NonNegative = 0.0
    stop_cost: NonNegative = 0.0
    min_up: Duration = timedelta(0)
    min_down: Duration = timedelta(0)
    initially_on: bool = False

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.min_kw > self.max_kw:
            raise KeyProblemError(f"min_kw ({self.min_kw:g}) is above max_kw ({self.max_kw:g}).", "min_kw")
        if any(period.price < 0 for period in self.price_per_kw2h):
            raise KeyProblemError("the quadratic fuel price cannot be negative.", "price_per_kw2h")
        return self
