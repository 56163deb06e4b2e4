"""The past of each step, cut off at that step's own issue time.

Series are laid on the local wall clock, a row a day, so that "the same time yesterday" survives a clock change.
Every lag of every feature is read through `Lookback`, which is what keeps the future out.
"""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gridahead.common.arrays import Floats
from gridahead.features.place import DAY, Place

WINDOW_DAYS = 35


def day_ahead_issues(place: Place, times: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """For each step, the wall-clock time at which its day is planned."""
    return place.wall_clock(times).normalize() - DAY + pd.Timedelta(minutes=place.issue_minutes)


class Lookback:
    """Looks back from `times`. With no `issued_at`, each is seen from the evening before its day, as in training."""

    def __init__(self, place: Place, times: pd.DatetimeIndex, issued_at: pd.Timestamp | None = None) -> None:
        self.place = place
        self.times = times
        wall = place.wall_clock(times)
        if issued_at is None:
            issues = day_ahead_issues(place, times)
        else:
            issues = place.wall_clock(pd.DatetimeIndex([issued_at])).repeat(len(times))
        # Spare days on both sides keep every lag, and "tomorrow", inside the grid.
        self.first_day = min(issues.min(), wall.min()).normalize() - (WINDOW_DAYS + 2) * DAY
        self.days = pd.date_range(self.first_day, wall.max().normalize() + DAY, freq="D")
        self.day, self.slot = np.divmod(self._position(wall), place.steps_per_day)
        self._first_unknown = self._position(issues)
        latest_day = np.minimum((self._first_unknown - 1 - self.slot) // place.steps_per_day, self.day - 1)
        self.past_day = latest_day[:, None] - np.arange(WINDOW_DAYS)
        self.age_days = self.day[:, None] - self.past_day

    @property
    def hour(self) -> Floats:
        return np.asarray(self.slot * self.place.step_minutes / 60, dtype=float)

    @property
    def lead_hours(self) -> Floats:
        steps = self.day * self.place.steps_per_day + self.slot - self._first_unknown
        return np.asarray(np.maximum(steps, 0) * self.place.step_minutes / 60, dtype=float)

    def _position(self, wall: pd.DatetimeIndex) -> NDArray[np.int64]:
        since_first_day = wall.to_numpy("M8[s]") - self.first_day.to_datetime64()
        return np.asarray(since_first_day // np.timedelta64(self.place.step_minutes, "m"), dtype=np.int64)

    def span(self) -> pd.DatetimeIndex:
        """UTC steps that cover the grid."""
        first = self.times[0] - (int(self.day[0]) + 2) * DAY
        return pd.date_range(first, self.times[-1] + 3 * DAY, freq=self.place.step)

    def lay_out(self, series: pd.Series) -> Floats:
        """A series as days × steps of the day; NaN where it has no value. A repeated hour keeps its first pass."""
        grid = np.full(len(self.days) * self.place.steps_per_day, np.nan)
        if len(series):
            times = pd.DatetimeIndex(series.index)
            start = times.searchsorted(self.first_day.tz_localize("UTC") - DAY)
            values, positions = (
                series.to_numpy(dtype=float)[start:],
                self._position(self.place.wall_clock(times[start:])),
            )
            kept = ~np.isnan(values) & (positions >= 0) & (positions < len(grid))
            positions, first = np.unique(positions[kept], return_index=True)
            grid[positions] = values[kept][first]
        return grid.reshape(len(self.days), -1)

    def at(self, grid: Floats) -> Floats:
        """The value at each step itself: only for what is known ahead, such as forecast weather."""
        return grid[self.day, self.slot]

    def shifted(self, grid: Floats, steps: int) -> Floats:
        """The grid as it is `steps` later, staying within each day."""
        return grid[:, np.clip(np.arange(grid.shape[1]) + steps, 0, grid.shape[1] - 1)]

    def same_time(self, grid: Floats, shift_steps: int = 0, reach_steps: int = 0) -> Floats:
        """Steps × WINDOW_DAYS: the known values at each step's time of day, or a little off it, the latest first.

        Give `reach_steps` for a grid that was `smoothed`, whose values are known only that much later.
        """
        positions = self.past_day * self.place.steps_per_day + (self.slot[:, None] + shift_steps)
        values = np.asarray(grid.ravel()[positions])
        reach = np.minimum(reach_steps, self.place.steps_per_day - 1 - self.slot)
        values[positions[:, 0] + reach >= self._first_unknown, 0] = np.nan
        return values

    def recent_mean(self, grid: Floats, hours: float) -> Floats:
        """The mean over the hours that end at each step's issue time."""
        flat = grid.ravel()
        totals = np.concatenate([[0.0], np.cumsum(np.nan_to_num(flat))])
        counts = np.concatenate([[0.0], np.cumsum(~np.isnan(flat))])
        end = self._first_unknown
        start = np.maximum(end - self.place.steps_in(hours), 0)
        return ratio(totals[end] - totals[start], counts[end] - counts[start])

    def past_days(self, grid: Floats) -> tuple[Floats, NDArray[np.intp]]:
        """Issues × WINDOW_DAYS × steps: the 24 h spans before each issue time, the latest first; each step's issue."""
        ends, issue_of_step = np.unique(self._first_unknown, return_inverse=True)
        spans = grid.ravel()[ends[:, None] - 1 - np.arange(WINDOW_DAYS * self.place.steps_per_day)]
        return spans.reshape(len(ends), WINDOW_DAYS, -1), issue_of_step

    def fading(self, half_life_days: float) -> Floats:
        """Weights for `same_time` that halve with age."""
        return np.asarray(0.5 ** (np.arange(WINDOW_DAYS)[None, :] / half_life_days))


def ratio(top: Floats, bottom: Floats) -> Floats:
    """top / bottom, and NaN where bottom is not positive."""
    return np.asarray(top / np.where(bottom > 0, bottom, np.nan))


def weighted_mean(past: Floats, weights: Floats | NDArray[np.bool_]) -> Floats:
    missing = np.isnan(past)
    present = np.where(missing, 0.0, weights)
    return ratio(np.einsum("ij,ij->i", np.where(missing, 0.0, past), present), present.sum(axis=1))


def weighted_quantiles(past: Floats, weights: Floats, levels: tuple[float, ...]) -> list[Floats]:
    """Each row's quantiles, leaving out NaN."""
    order = np.argsort(past.astype(np.float32), axis=1)
    reached = np.cumsum(np.take_along_axis(np.where(np.isnan(past), 0.0, weights), order, axis=1), axis=1)
    rows = np.arange(len(past))
    return [past[rows, order[rows, (reached >= level * reached[:, -1:]).argmax(axis=1)]] for level in levels]


def latest(past: Floats) -> Floats:
    return np.asarray(past[np.arange(len(past)), (~np.isnan(past)).argmax(axis=1)])


def lagging(grid: Floats, steps: int) -> Floats:
    """The mean of the 2 × `steps` that end at each step, over midnight too."""
    return pd.Series(grid.ravel()).rolling(2 * steps, min_periods=1).mean().to_numpy().reshape(grid.shape)


def smoothed(grid: Floats, reach_steps: int) -> Floats:
    """A centred moving mean that stays within each day, since tomorrow's weather forecast ends at midnight."""
    columns = np.arange(grid.shape[1])
    near = (np.abs(columns[:, None] - columns) <= reach_steps).astype(float)
    return ratio(np.nan_to_num(grid) @ near, ~np.isnan(grid) @ near)
