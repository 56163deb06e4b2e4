"""A generator, which is switched on and off and has a fuel curve."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gridahead.common.arrays import Bools, Floats, Ints, with_arrays
from gridahead.optim.assets.asset import KW_TOLERANCE, Check
from gridahead.optim.schedule import Schedule
from gridahead.site.equipment import Generator
from gridahead.site.settings import Site
from gridahead.tariffs.energy import step_prices


def output_column(name: str) -> str:
    return f"generator_{name}_kw"


def on_column(name: str) -> str:
    return f"generator_{name}_on"


@dataclass(frozen=True)
class GeneratorState:
    on: bool
    since: timedelta | None  # None: for longer than any minimum time

    @classmethod
    def at(cls, start: pd.Timestamp, generator: Generator, ran: pd.DataFrame) -> "GeneratorState | None":
        """From the rows of schedule.csv that lead up to `start`; None if the last lacks this generator."""
        planned = ran.reindex(columns=[on_column(generator.name)]).iloc[:, 0]
        if planned.empty or np.isnan(planned.iloc[-1]):
            return None
        on = planned.dropna() > 0
        switches = on.index[on != on.shift(fill_value=generator.initially_on)]
        return cls(bool(on.iloc[-1]), start - switches[-1] if len(switches) else None)


@dataclass(frozen=True)
class Unit:
    """A generator. It must stay as it starts for `held_steps`."""

    name: str
    min_kw: float
    max_kw: float
    price_per_kw2h: Floats
    price_per_kwh: Floats
    price_per_hour: Floats
    start_cost: float
    stop_cost: float
    min_up_steps: int
    min_down_steps: int
    initially_on: bool
    held_steps: int = 0

    @classmethod
    def of(
        cls, site: Site, unit: Generator, state: GeneratorState | None, times: pd.DatetimeIndex, step: timedelta
    ) -> "Unit":
        state = state or GeneratorState(unit.initially_on, None)
        held = timedelta(0) if state.since is None else (unit.min_up if state.on else unit.min_down) - state.since
        return cls(
            name=unit.name,
            min_kw=unit.min_kw,
            max_kw=unit.max_kw,
            price_per_kw2h=step_prices(site, unit.price_per_kw2h, times, step),
            price_per_kwh=step_prices(site, unit.price_per_kwh, times, step),
            price_per_hour=step_prices(site, unit.price_per_hour, times, step),
            start_cost=unit.start_cost,
            stop_cost=unit.stop_cost,
            min_up_steps=math.ceil(unit.min_up / step),
            min_down_steps=math.ceil(unit.min_down / step),
            initially_on=state.on,
            held_steps=min(max(math.ceil(held / step), 0), len(times)),
        )

    def cost_per_hour(self, power_kw: Floats | float, on: Bools | bool) -> Floats:
        return (self.price_per_kw2h * power_kw + self.price_per_kwh) * power_kw + self.price_per_hour * on

    @property
    def full_load_price(self) -> Floats:
        """What a kWh costs at its highest output."""
        return self.cost_per_hour(self.max_kw, True) / self.max_kw

    def keeps_minimum_times(self, on: Bools) -> bool:
        switches, free_from = self._switches(on)
        return bool((switches >= free_from[:-1]).all())

    def committed(self, wanted: Bools) -> Bools:
        """On where it is wanted, as far as its minimum times allow."""
        on, state, held_until = wanted.copy(), self.initially_on, self.held_steps
        for step in range(len(on)):
            # It stops only if it will not be needed before it may start again.
            wish = wanted[step] or (state and wanted[step : step + self.min_down_steps].any())
            if step >= held_until and wish != state:
                state, held_until = not state, step + (self.min_down_steps if state else self.min_up_steps)
            on[step] = state
        return on

    def _switches(self, on: Bools) -> tuple[Ints, Ints]:
        """The steps in which it switches, and the first in which it may do so at the start and after each."""
        switches = np.flatnonzero(on != np.concatenate([[self.initially_on], on[:-1]]))
        holds = np.where(on[switches], self.min_up_steps, self.min_down_steps)
        return switches, np.concatenate([[self.held_steps], switches + holds])

    def drawn_kw(self, schedule: Schedule) -> Floats:
        return -schedule.generator_kw[self.name]

    def checks(self, schedule: Schedule, step_hours: float) -> Iterator[Check]:
        power_kw, on = schedule.generator_kw[self.name], schedule.generator_on[self.name]
        yield power_kw >= self.min_kw * on - KW_TOLERANCE, f"{self.name} is below its minimum"
        yield power_kw <= self.max_kw * on + KW_TOLERANCE, f"{self.name} is above its maximum"
        yield self.keeps_minimum_times(on), f"{self.name} switches too soon"

    def costs(self, schedule: Schedule, step_hours: float) -> dict[str, float]:
        on = schedule.generator_on[self.name]
        running = step_hours * self.cost_per_hour(schedule.generator_kw[self.name], on).sum()
        switching = np.where(on[self._switches(on)[0]], self.start_cost, self.stop_cost).sum()
        return {"generation": float(running + switching)}

    def columns(self, schedule: Schedule, step_hours: float) -> dict[str, ArrayLike]:
        on = schedule.generator_on[self.name]
        return {output_column(self.name): schedule.generator_kw[self.name], on_column(self.name): on.astype(int)}

    def part(self, steps: slice, horizon_steps: int) -> "Unit":
        return with_arrays(self, lambda prices: prices[steps])

    def after(self, schedule: Schedule, step_hours: float) -> "Unit":
        on = schedule.generator_on[self.name]
        free_from = int(self._switches(on)[1][-1])
        return replace(self, initially_on=bool(on[-1]), held_steps=max(free_from - len(on), 0))


def released(units: tuple[Unit, ...], room_kw: Floats) -> tuple[Unit, ...]:
    """A generator held on by `min_up` may stop once its minimum has nowhere to go, so that a schedule exists."""
    room_kw, free = room_kw.copy(), []
    for unit in units:
        stranded = np.flatnonzero(room_kw[: unit.held_steps] < unit.min_kw)
        if unit.initially_on and stranded.size:
            unit = replace(unit, held_steps=int(stranded[0]))
        room_kw[: unit.held_steps] -= unit.min_kw * unit.initially_on
        free.append(unit)
    return tuple(free)
