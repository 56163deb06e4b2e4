"""A store of energy. A battery, a vehicle and a heat store differ only in their limits and their duty."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gridahead.common.arrays import Bools, Floats, with_arrays
from gridahead.optim.assets.asset import KW_TOLERANCE, SOC_TOLERANCE, Check
from gridahead.optim.assets.wear import ThroughputWear, Wear
from gridahead.optim.schedule import Schedule

# A kWh under the reserve counts as this share of a missing kWh when it is taken, and again for each day that it is out.
# With the final SOC that stays under the price of unserved load.
RESERVE_TAKEN, RESERVE_OUT_PER_DAY = 0.5, 0.2


@dataclass(frozen=True)
class Duty:
    """What is asked of a store in each step."""

    present: Bools
    cop: Floats  # multiplies the charge efficiency
    draw_kw: Floats
    arrival_soc: Floats  # the level with which a visit begins; NaN in other steps
    due_soc: Floats  # the level with which a visit must end; zero in other steps
    reserve_soc: Floats  # the least level at the step's end
    margin_soc: Floats  # a level that is worth keeping, because the draw may be above its forecast

    @classmethod
    def none(cls, steps: int) -> "Duty":
        return cls(np.ones(steps, bool), np.ones(steps), np.zeros(steps), np.full(steps, np.nan), *np.zeros((3, steps)))

    def part(self, steps: slice) -> "Duty":
        return with_arrays(self, lambda each: each[steps])


class Course(NamedTuple):
    """What a series of powers does to a store, in each step, as shares of its capacity."""

    soc: Floats  # at the step's end
    lost: Floats  # to the standing loss
    unmet: Floats  # of the draw


@dataclass(frozen=True, kw_only=True)
class Store:
    name: str  # what its columns begin with
    label: str  # in a sentence
    level_column: str
    capacity_kwh: float
    max_charge_kw: float
    max_discharge_kw: float
    charge_efficiency: float = 1.0
    discharge_efficiency: float = 1.0
    soc_min: float = 0.0
    soc_max: float = 1.0
    soc_initial: float
    soc_final: float
    duty: Duty
    wear: Wear = field(default_factory=ThroughputWear)
    min_charge_kw: float = 0.0
    standing_loss_per_day: float = 0.0
    inverter_kw: float | None = None
    grid_charging: bool = True
    grid_export: bool = True
    usual_soc: float | None = None  # what the baseline fills it to; None for a battery, which it leaves idle
    duty_columns: tuple[tuple[str, str], ...] = ()  # columns of schedule.csv, each with the field of `duty` in it

    @property
    def is_battery(self) -> bool:
        return self.usual_soc is None

    @property
    def is_plain(self) -> bool:
        """Whether it is a battery with nothing but limits of power and SOC."""
        is_free = self.grid_charging and self.grid_export and self.inverter_kw is None
        return self.is_battery and is_free and not (self.standing_loss_per_day or self.duty.reserve_soc.any())

    @cached_property
    def kwh_per_electric_kwh(self) -> float:
        """Missing heat is priced as the electricity that it takes."""
        return float(self.duty.cop.max(initial=1.0))

    def mean_use_kw(self, step_hours: float) -> float:
        """About what its draws and visits take from the site."""
        filled = np.nansum(np.maximum((self.usual_soc or 0.0) - self.duty.arrival_soc, 0))
        visits_kw = filled * self.capacity_kwh / step_hours / len(self.duty.present)
        return float((visits_kw + np.mean(self.duty.draw_kw / self.duty.cop)) / self.charge_efficiency)

    def usual_kw(self, step_hours: float) -> Floats:
        """About its power in the baseline, were there no limit on the grid."""
        power_kw, full_kw = np.zeros(len(self.duty.present)), self.capacity_kwh / step_hours
        for steps, visit in () if self.usual_soc is None else self.visits():
            level, duty = self.usual_soc or 0.0, visit.duty
            wanted_kw = duty.draw_kw + level * (1 - self.kept_share(step_hours)) * full_kw
            wanted_kw[0] += max(level - visit.soc_initial, 0) * full_kw
            beyond_kw = np.cumsum(visit.power_kw(wanted_kw) - self.max_charge_kw)
            owed_kw = beyond_kw - np.minimum.accumulate(np.minimum(beyond_kw, 0))
            power_kw[steps] = visit.power_kw(wanted_kw) - np.diff(owed_kw, prepend=0)
        return np.where(power_kw > 1e-9, power_kw, 0.0)

    def kept_share(self, hours: float) -> float:
        return float((1 - self.standing_loss_per_day) ** (hours / 24))

    def stored_kw(self, power_kw: Floats) -> Floats:
        """Power that enters the store in its first steps; negative when discharging."""
        return np.where(power_kw > 0, power_kw * self._gain(len(power_kw)), power_kw / self.discharge_efficiency)

    def power_kw(self, stored_kw: Floats) -> Floats:
        """The power on the AC side that puts so much into the store."""
        gain = self._gain(len(stored_kw))
        power_kw = np.where(stored_kw > 0, stored_kw / gain, stored_kw * self.discharge_efficiency)
        return np.where(np.abs(power_kw) > 1e-9, power_kw, 0.0)

    def _gain(self, steps: int) -> Floats | float:
        return self.charge_efficiency if self.is_battery else self.charge_efficiency * self.duty.cop[:steps]

    def course(self, power_kw: Floats, step_hours: float) -> Course:
        steps, soc_per_kw, kept = len(power_kw), step_hours / self.capacity_kwh, self.kept_share(step_hours)
        if self.is_battery and kept == 1:
            return Course(self.soc_initial + np.cumsum(self.stored_kw(power_kw)) * soc_per_kw, *np.zeros((2, steps)))
        changes = (self.stored_kw(power_kw) - self.duty.draw_kw[:steps]) * soc_per_kw
        rows, soc = [], self.soc_initial
        duty = (each[:steps].tolist() for each in (self.duty.arrival_soc, self.duty.draw_kw))
        for change, arrival_soc, draw_kw in zip(changes.tolist(), *duty, strict=True):
            before = soc if arrival_soc != arrival_soc else arrival_soc
            soc = kept * before + change
            unmet = min(-soc, draw_kw * soc_per_kw) if soc < 0 else 0.0
            rows.append((soc := soc + unmet, before - kept * before, unmet))
        return Course(*np.array(rows).reshape(steps, 3).T)

    def soc_path(self, power_kw: Floats, step_hours: float) -> Floats:
        """The level at the start, and at the end of each step."""
        return np.concatenate([[self.soc_initial], self.course(power_kw, step_hours).soc])

    def possible_kw(self, wanted_kw: Floats, step_hours: float) -> Floats:
        """A battery's wanted powers, cut back wherever they would pass a limit of power or of SOC."""
        soc_per_kw, kept = step_hours / self.capacity_kwh, self.kept_share(step_hours)
        changes = self.stored_kw(np.clip(wanted_kw, -self.max_discharge_kw, self.max_charge_kw)) * soc_per_kw
        soc, possible = self.soc_initial, []
        for change in changes.tolist():
            before = kept * soc
            soc = min(max(before + change, min(before, self.soc_min)), max(before, self.soc_max))
            possible.append(soc - before)
        return self.power_kw(np.array(possible) / soc_per_kw)

    def visits(self) -> Iterator[tuple[slice, "Store"]]:
        """Each stretch in which it is there without a break, as a store of its own."""
        duty, steps = self.duty, len(self.duty.present)
        edges = np.flatnonzero(~np.isnan(duty.arrival_soc) | np.diff(duty.present, prepend=False))
        for first, end in pairwise([*edges.tolist(), steps]):
            if duty.present[first]:
                initial = self.soc_initial if np.isnan(duty.arrival_soc[first]) else float(duty.arrival_soc[first])
                final = max(float(duty.due_soc[end - 1]), self.soc_final * (end == steps))
                own = replace(duty.part(slice(first, end)), due_soc=np.zeros(end - first))
                yield slice(first, end), replace(self, soc_initial=initial, soc_final=final, duty=own)

    def stays_after(self, step: int) -> bool:
        return bool(self.duty.present[step] and not self.duty.due_soc[step])

    def gained_kwh(self, schedule: Schedule, step_hours: float) -> float:
        """What it took in, less what it gave back and what it lost by standing."""
        power_kw = self.drawn_kw(schedule)
        lost_kwh = self.course(power_kw, step_hours).lost.sum() * self.capacity_kwh if self.standing_loss_per_day else 0
        return float(step_hours * self.stored_kw(power_kw).sum() - lost_kwh) / self.kwh_per_electric_kwh

    def missing_kwh(self, schedule: Schedule, step_hours: float) -> dict[str, Floats]:
        """In each step, what it lacks for its `draw`, a `departure`, its `final` level and its `reserve`."""
        soc, _, unmet = self.course(self.drawn_kw(schedule), step_hours)
        final_soc = np.zeros(len(soc))
        final_soc[-1:] = self.soc_final
        targets = {"departure": self.duty.due_soc, "final": final_soc, "reserve": self.duty.reserve_soc}
        missing = {"draw": unmet} | {name: target - soc for name, target in targets.items()}
        return {name: np.where(each > SOC_TOLERANCE, each, 0.0) * self.capacity_kwh for name, each in missing.items()}

    def shortfall_kwh(self, schedule: Schedule, step_hours: float) -> float:
        """The electricity that it still needed. A reserve that was dipped into is not among it."""
        missing_kwh = self.missing_kwh(schedule, step_hours)
        return (
            float(sum(missing_kwh[name].sum() for name in ("draw", "departure", "final"))) / self.kwh_per_electric_kwh
        )

    def dipped_kwh(self, schedule: Schedule, step_hours: float) -> float:
        """What its dips under the reserve are priced as."""
        if not self.duty.reserve_soc.any():
            return 0.0
        under_kwh = self.missing_kwh(schedule, step_hours)["reserve"] / self.kwh_per_electric_kwh
        taken_kwh = np.maximum(np.diff(under_kwh, prepend=0), 0).sum()
        return float(RESERVE_TAKEN * taken_kwh + RESERVE_OUT_PER_DAY * under_kwh.sum() * step_hours / 24)

    def drawn_kw(self, schedule: Schedule) -> Floats:
        return schedule.store_kw[self.name]

    def checks(self, schedule: Schedule, step_hours: float) -> Iterator[Check]:
        power_kw, name = self.drawn_kw(schedule), self.label
        soc, charges = self.course(power_kw, step_hours).soc, power_kw > KW_TOLERANCE
        yield power_kw <= self.max_charge_kw + KW_TOLERANCE, f"{name} charges too fast"
        yield ~charges | (power_kw >= self.min_charge_kw - KW_TOLERANCE), f"{name} runs under its minimum power"
        yield -power_kw <= self.max_discharge_kw + KW_TOLERANCE, f"{name} discharges too fast"
        yield self.duty.present | (np.abs(power_kw) <= KW_TOLERANCE), f"{name} is used while it is away"
        yield ~charges | (soc <= self.soc_max + SOC_TOLERANCE), f"{name} charges above soc_max"
        yield (power_kw >= -KW_TOLERANCE) | (soc >= self.soc_min - SOC_TOLERANCE), f"{name} goes below soc_min"

    def costs(self, schedule: Schedule, step_hours: float) -> dict[str, float]:
        power_kw = self.drawn_kw(schedule)
        if isinstance(self.wear, ThroughputWear):  # it is for what is discharged, and not for the standing loss
            given_kwh = -step_hours * float(np.minimum(power_kw, 0).sum()) / self.discharge_efficiency
            return {"wear": self.wear.price_per_full_discharge * given_kwh / self.capacity_kwh + 0.0}
        return {"wear": sum(self.wear.cost(own.soc_path(power_kw[steps], step_hours)) for steps, own in self.visits())}

    def columns(self, schedule: Schedule, step_hours: float) -> dict[str, ArrayLike]:
        """The level of a vehicle that is away is empty."""
        power_kw = self.drawn_kw(schedule)
        level = np.where(self.duty.present, self.course(power_kw, step_hours).soc, np.nan)
        of_duty = {column: getattr(self.duty, name) for column, name in self.duty_columns}
        return {f"{self.name}_kw": power_kw, self.level_column: level, **of_duty}

    def part(self, steps: slice, horizon_steps: int) -> "Store":
        """The final SOC binds at the horizon's end only."""
        return replace(self, soc_final=self.soc_final * (steps.stop == horizon_steps), duty=self.duty.part(steps))

    def after(self, schedule: Schedule, step_hours: float) -> "Store":
        soc = self.soc_path(self.drawn_kw(schedule), step_hours)[-1]
        return replace(self, soc_initial=float(np.clip(soc, 0, 1)))  # rounding can pass either end
