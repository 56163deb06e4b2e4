"""The flexible loads and the generators."""

import math
from datetime import timedelta
from typing import Self

from pydantic import Field, field_validator, model_validator

from gridahead.site.periods import Calendar, PricePeriod, Prices, window_length
from gridahead.site.values import (
    DAY,
    ClockTime,
    Duration,
    KeyProblemError,
    Name,
    NonNegative,
    Positive,
    Section,
    show_clock_time,
    show_duration,
)

FREE = (PricePeriod(price=0),)


class DailyWindow(Calendar):
    """Something that uses power between two clock times."""

    name: Name
    opens: ClockTime = Field(alias="from")
    closes: ClockTime = Field(alias="to")
    in_meter: bool | None = None

    @property
    def window(self) -> timedelta:
        return window_length(self.opens, self.closes)

    def show_window(self) -> str:
        return f"{show_clock_time(self.opens)}-{show_clock_time(self.closes)}"

    def misfit(self, step: timedelta) -> str | None:
        """Why it cannot run in whole steps of its window on an ordinary day, if it cannot."""
        if self.whole_steps(step) < 1:
            return (
                f'the window {self.show_window()} of "{self.name}" holds no whole step of {show_duration(step)}. '
                "Widen the window or use a shorter step."
            )
        return None

    def whole_steps(self, step: timedelta) -> int:
        return (self.opens + self.window) // step - math.ceil(self.opens / step)


class FlexibleLoad(DailyWindow):
    power_kw: Positive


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
