"""A published schedule's rule, ready to be asked about any moment."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from gridahead.common.arrays import Floats
from gridahead.common.errors import InputError
from gridahead.optim.assets.battery import Inverter, power_ranges_kw
from gridahead.optim.control.thresholds import BatteryLimits, Thresholds, keeping, power_kw

RULE_COLUMNS = [f"rule_{name}" for name in Thresholds._fields]
IMPORT_CAP, LOWEST, HIGHEST = map(Thresholds._fields.index, ("import_cap_kw", "lowest_cap_kw", "highest_cap_kw"))
GIVING_WAY = slice(Thresholds._fields.index("peak_soc"), None)
NO_LIMIT_KW = 1e12
SOC_ROUNDING = 1e-6  # an SOC that is summed from powers passes its limits by a rounding error
SHORTEST_SECONDS = 10.0  # a controller that asks at a step's very end still holds its answer for a while


def floor_column(store_name: str) -> str:
    return f"rule_floor_{store_name}"


def limits_of(battery: Any) -> BatteryLimits:
    return BatteryLimits(*(float(getattr(battery, name)) for name in BatteryLimits._fields))


def as_published(thresholds: Floats) -> Floats:
    """Steps × RULE_COLUMNS, with NaN for a cap that does not exist and for the terms of one that does not move."""
    values = np.where(thresholds < NO_LIMIT_KW, thresholds, np.nan)
    values[thresholds[:, LOWEST] >= thresholds[:, HIGHEST], GIVING_WAY] = np.nan
    return values


def rule_values(schedule: pd.DataFrame) -> Floats:
    """Steps × RULE_COLUMNS, with NaN in a column that the schedule lacks."""
    return schedule.reindex(columns=RULE_COLUMNS).to_numpy(float)


def thresholds_of(published: Floats) -> list[Thresholds]:
    """The reverse of `as_published`."""
    values, is_fixed = np.where(np.isnan(published), np.inf, published), np.isnan(published[:, LOWEST])
    values[is_fixed, HIGHEST] = values[is_fixed, IMPORT_CAP]
    return [Thresholds(*row) for row in values.tolist()]


def generated_kw(schedule: pd.DataFrame) -> Floats:
    return schedule.filter(regex="^generator_.*_kw$").sum(axis="columns").to_numpy(float)


class Rule:
    def __init__(
        self, schedule: pd.DataFrame, step_hours: float, battery: BatteryLimits, inverters: Sequence[Inverter] = ()
    ) -> None:
        self.battery, self._inverters = battery, inverters
        self._times = pd.DatetimeIndex(schedule.index)
        starts_s = self._times.tz_convert(None).to_numpy("M8[s]").astype(float).tolist()
        self._edges_s: list[float] = [*starts_s, starts_s[-1] + round(3600 * step_hours)]
        self._steps = thresholds_of(rule_values(schedule))
        self._generated_kw: list[float] = generated_kw(schedule).tolist()

    def battery_kw(
        self, time: datetime, soc: float, net_load_kw: float, solar_kw: float | None = None, kept_soc: float = 0.0
    ) -> float:
        for name, value in {"soc": soc, "net_load_kw": net_load_kw, "solar_kw": solar_kw or 0.0}.items():
            if not hasattr(value, "__float__"):
                raise InputError(f"{name}: {value!r} is not a number.")
        if not isinstance(time, datetime):
            raise InputError(f"time: {time!r} is not a datetime. Make one with datetime.fromisoformat.")
        if not -SOC_ROUNDING <= soc <= 1 + SOC_ROUNDING:
            raise InputError(f"soc: {soc} is not a fraction from 0 to 1.")
        if not math.isfinite(net_load_kw):
            raise InputError(
                f"net_load_kw: {net_load_kw} is not a reading. Without one, use the schedule's battery_kw."
            )
        if solar_kw is not None and not math.isfinite(solar_kw):
            raise InputError(f"solar_kw: {solar_kw} is not a reading. Without one, leave it out.")
        if time.tzinfo is None:
            raise InputError(f"time: {time} has no time zone. Give one, as a clock time can come twice in a day.")
        at_s = time.timestamp()
        step = bisect_right(self._edges_s, at_s) - 1
        if not 0 <= step < len(self._steps):
            raise InputError(
                f"time: {time} is outside the plan, which runs from {self._times[0]} to {self._times[-1]}."
            )
        hours_left = max(self._edges_s[step + 1] - at_s, SHORTEST_SECONDS) / 3600
        unclipped_kw, most_kw = -math.inf, math.inf
        if self._inverters:
            sun_kw = np.array(max(-net_load_kw if solar_kw is None else solar_kw, 0.0))  # a surplus shows this much
            unclipped_kw, most_kw = np.sum(list(power_ranges_kw(self._inverters, sun_kw, sun_kw)), axis=0).tolist()
        net_kw = net_load_kw - self._generated_kw[step]
        return power_kw(
            keeping(self._steps[step], kept_soc) if kept_soc else self._steps[step],
            self.battery,
            hours_left,
            soc,
            net_kw,
            unclipped_kw,
            most_kw,
        )
