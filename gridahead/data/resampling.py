"""Readings of any length as means over even steps."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridahead.common.arrays import Floats
from gridahead.data.readings import HOUR_S, Readings, Seconds

LEAST_COVER = 0.5
_SMOOTH = ("irradiance", "temperature", "wind_speed", "cloud_cover")


@dataclass(frozen=True)
class Steps:
    first_s: int
    step_s: int
    count: int

    def index(self) -> pd.DatetimeIndex:
        first = pd.Timestamp(self.first_s, unit="s", tz="UTC")
        return pd.date_range(first, periods=self.count, freq=pd.Timedelta(seconds=self.step_s), unit="us", name="time")


def even_steps(readings: Readings) -> Steps:
    """Steps that hold all the readings: their own if they keep to one, or else the usual step nearest to theirs."""
    start_s, length_s = readings.start_s, readings.length_s
    step_s, first_s, end_s = int(length_s.min()), int(start_s[0]), int(readings.end_s.max())
    keeps_to_it = np.mean(((start_s - first_s) % step_s == 0) & (length_s % step_s == 0)) >= 0.99
    if not keeps_to_it or not 60 <= step_s <= HOUR_S or np.mean(length_s == step_s) < 0.01 or step_s % 60:
        short = np.sort(np.minimum(length_s, HOUR_S))
        usual_s = short[np.searchsorted(np.cumsum(short), short.sum() / 2)]
        step_s = min((60, 300, 900, 1800, HOUR_S), key=lambda each: abs(np.log(each / usual_s)))
        first_s -= first_s % step_s
    return Steps(first_s, step_s, -((first_s - end_s) // step_s))


def to_steps(variable: str, readings: Readings, values: Floats, steps: Steps) -> Floats:
    """Short readings are averaged by time. Long ones are held, or interpolated if they are of smooth weather.

    A step less than half covered is NaN, and no gap is bridged.
    """
    if variable == "wind_direction":
        east, north = (_means(readings, part(np.radians(values)), steps, smooth=True) for part in (np.sin, np.cos))
        return np.asarray(np.degrees(np.arctan2(east, north)).round(9) % 360)
    return _means(readings, values, steps, smooth=variable in _SMOOTH, keep_means=variable == "irradiance")


def amounts_per_step(readings: Readings, steps: Steps) -> Floats:
    """For energy that was counted: a step that is partly covered gets what was counted in it, so the total holds."""
    return _means(readings, readings.value, steps, smooth=False, of_whole_step=True)


def _means(
    readings: Readings,
    values: Floats,
    steps: Steps,
    *,
    smooth: bool,
    keep_means: bool = False,
    of_whole_step: bool = False,
) -> Floats:
    present = ~np.isnan(values) & (readings.start_s >= steps.first_s)
    start_s, length_s, values = readings.start_s[present] - steps.first_s, readings.length_s[present], values[present]
    step, into_s = np.divmod(start_s, steps.step_s)
    cover_s = length_s
    if (into_s + length_s > steps.step_s).any():
        # Cut each reading into a piece for each step that it touches.
        pieces = (into_s + length_s - 1) // steps.step_s + 1
        owner = np.repeat(np.arange(len(values)), pieces)
        step = step[owner] + np.arange(len(owner)) - (np.cumsum(pieces) - pieces)[owner]
        from_s = np.maximum(start_s[owner], step * steps.step_s)
        cover_s = np.minimum((start_s + length_s)[owner], (step + 1) * steps.step_s) - from_s
        held = values[owner]
        if smooth:
            curve = _interpolated(start_s, length_s, values, owner, from_s + cover_s / 2)
            if keep_means:
                area = np.bincount(owner, curve * cover_s)
                curve *= np.divide(values * length_s, area, out=np.zeros(len(area)), where=area > 0)[owner]
            held = np.where(length_s[owner] > steps.step_s, curve, held)
        values = held
    # Weights that are shares of the step leave a reading that fills it unchanged to the last bit.
    share = cover_s / steps.step_s
    covered, total = (np.bincount(step, weight, steps.count)[: steps.count] for weight in (share, share * values))
    if of_whole_step:
        return np.where(covered > 0, total, np.nan)
    return np.where(covered >= LEAST_COVER - 1e-9, total / np.maximum(covered, 1e-9), np.nan)


def _interpolated(start_s: Seconds, length_s: Seconds, values: Floats, owner: Seconds, at_s: Floats) -> Floats:
    """On the lines between the middles of readings that touch; flat towards a gap."""
    middle_s = start_s + length_s / 2
    touching = start_s[1:] == (start_s + length_s)[:-1]
    slopes = np.divide(np.diff(values), np.diff(middle_s), out=np.zeros(len(touching)), where=touching)
    past_middle_s = at_s - middle_s[owner]
    return np.asarray(values[owner] + np.r_[0.0, slopes, 0.0][owner + (past_middle_s > 0)] * past_middle_s)
