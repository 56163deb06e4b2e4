"""Readings of any length as means over even steps."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridahead.data.readings import Floats, Readings, Seconds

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


def to_steps(variable: str, readings: Readings, values: Floats, steps: Steps) -> Floats:
    """Short readings are averaged by time. Long ones are held, or interpolated if they are of smooth weather.

    A step less than half covered is NaN, and no gap is bridged.
    """
    if variable == "wind_direction":
        east, north = (_means(readings, part(np.radians(values)), steps, smooth=True) for part in (np.sin, np.cos))
        return np.asarray(np.degrees(np.arctan2(east, north)).round(9) % 360)
    return _means(readings, values, steps, smooth=variable in _SMOOTH, keep_means=variable == "irradiance")


def _means(readings: Readings, values: Floats, steps: Steps, *, smooth: bool, keep_means: bool = False) -> Floats:
    present = ~np.isnan(values)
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
    return np.divide(total, covered, out=np.full(steps.count, np.nan), where=covered >= LEAST_COVER - 1e-9)


def _interpolated(start_s: Seconds, length_s: Seconds, values: Floats, owner: Seconds, at_s: Floats) -> Floats:
    """On the lines between the middles of readings that touch; flat towards a gap."""
    middle_s = start_s + length_s / 2
    touching = start_s[1:] == (start_s + length_s)[:-1]
    slopes = np.divide(np.diff(values), np.diff(middle_s), out=np.zeros(len(touching)), where=touching)
    past_middle_s = at_s - middle_s[owner]
    return np.asarray(values[owner] + np.r_[0.0, slopes, 0.0][owner + (past_middle_s > 0)] * past_middle_s)
