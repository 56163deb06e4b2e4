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
    """The name that it has in reports and in the columns of the schedule. No other of its kind may have the same."""
    opens: ClockTime = Field(alias="from")
    """When the window opens. For a vehicle, this is when it arrives."""
    closes: ClockTime = Field(alias="to")
    """When the window closes, or the vehicle leaves. If this is not after `from`, it is on the next day."""
    in_meter: bool | None = None
    """Whether the metered load includes it. If so, it is taken out of the load's history, so that it is not counted
    twice. Default: `true` if the site has only a grid meter or a vehicle has a `power` source, otherwise `false`."""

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
    """The power that the load draws while it runs."""


class ShiftableLoad(FlexibleLoad):
    """A load that runs for its duration somewhere within a daily window, such as a pump. `days` and `months` say when
    the window opens. The load uses only steps that lie wholly within the window."""

    duration: Duration
    """How long it must run in each window. This is rounded up to whole steps."""
    usual_start: ClockTime | None = None
    """When it starts without gridahead. Savings are measured against this start. Default: the same as `from`."""
    interruptible: bool = False
    """Whether it may run in several pieces."""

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
    """A load that either runs through its whole daily window, or stays off for all of it at a penalty. `days` and
    `months` say when the window opens."""

    penalty: NonNegative
    """What it costs you each time that the load stays off for its window. Unit: money."""


class Generator(Section):
    """A generator that the plan may start and stop. An hour at P kW costs `price_per_kw2h`·P² + `price_per_kwh`·P +
    `price_per_hour`. Each of these prices may be a number or periods."""

    name: Name
    """The name that it has in reports and in the columns of the schedule. No other generator may have the same."""
    min_kw: NonNegative = 0.0
    """Its lowest output while it is on."""
    max_kw: Positive
    """Its highest output."""
    price_per_kw2h: Prices = FREE
    """The quadratic term of the fuel cost. It cannot be negative. Unit: money per kW²h. Default: 0."""
    price_per_kwh: Prices
    """The fuel cost of each kWh."""
    price_per_hour: Prices = FREE
    """The cost of each hour that it is on, whatever its output. Unit: money per hour. Default: 0."""
    start_cost: NonNegative = 0.0
    """The cost of each start. Unit: money."""
    stop_cost: NonNegative = 0.0
    """The cost of each stop. Unit: money."""
    min_up: Duration = timedelta(0)
    """How long it must stay on after a start."""
    min_down: Duration = timedelta(0)
    """How long it must stay off after a stop."""
    initially_on: bool = False
    """Whether it is running at the start of a plan that has no earlier plan to follow."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.min_kw > self.max_kw:
            raise KeyProblemError(f"min_kw ({self.min_kw:g}) is above max_kw ({self.max_kw:g}).", "min_kw")
        if any(period.price < 0 for period in self.price_per_kw2h):
            raise KeyProblemError("the quadratic fuel price cannot be negative.", "price_per_kw2h")
        return self
