"""Whole paths around a forecast, which err as real days did: over time, and between load, solar and wind.

An error is counted in half-bands, so that −1 is p10 and +1 is p90. Days of out-of-sample errors in that unit are
laid over the present bands, the same days for every series.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gridahead.common.arrays import Bools, Floats
from gridahead.features.lookback import Lookback
from gridahead.features.place import Place
from gridahead.models.scores import QUANTILES

MIN_ERROR_DAYS = 7
MAX_HALF_BANDS = 6.0
NORMAL_P90 = 1.2816
# Stand-in errors: a part that lasts all day and a part that fades in hours.
LASTING_SHARE = 0.3
FADING_HOURS = 2.0
REPEAT_NOISE_SHARE = 0.15
MIN_PATHS, MOST_STRETCH, BISECTIONS = 20, 5.0, 12


@dataclass(frozen=True)
class Outlook:
    """One series over a horizon."""

    quantiles_kw: Floats
    """Steps × (p10, p50, p90)."""
    lowest_kw: float
    highest_kw: Floats
    errors: pd.DataFrame
    """As `errors_in_half_bands` gives them."""
    energy_widening: tuple[float, float] | None = None
    """How far a day's energy strays below and above p50's, as factors on the sum of its steps' half-bands."""


def errors_in_half_bands(place: Place, series: str, validation: pd.DataFrame) -> pd.DataFrame:
    """Local days × steps of the day, with a tenth beyond ±1 on each side. NaN where a step tells nothing."""
    low, median, high = (validation[name] for name in QUANTILES)
    error = validation["measured"] - median
    half_band = (high - median).where(error > 0, median - low)
    # Nights and calms have no band to measure an error in.
    telling = high - low > (0.0 if series == "load" else 0.02 * (high - low).max())
    scaled = (error / np.maximum(half_band, 0.1 * (high - low)))[telling]
    if place.wall_clock(pd.DatetimeIndex(scaled.index)).normalize().nunique() < MIN_ERROR_DAYS:
        return pd.DataFrame(index=pd.DatetimeIndex([]), columns=range(place.steps_per_day), dtype=float)
    scaled -= scaled.median()
    below, above = np.maximum(np.abs(scaled.quantile([0.1, 0.9]).to_numpy()), 0.2)
    scaled = (scaled / np.where(scaled > 0, above, below)).clip(-MAX_HALF_BANDS, MAX_HALF_BANDS)
    look = Lookback(place, pd.DatetimeIndex(scaled.index))
    return pd.DataFrame(look.lay_out(scaled), look.days).dropna(how="all")


def draw_scenarios(
    place: Place, times: pd.DatetimeIndex, outlooks: dict[str, Outlook], count: int, seed: int
) -> dict[str, Floats]:
    random = np.random.default_rng(seed)
    look = Lookback(place, times, times[0])
    days = _error_days(outlooks)
    real: dict[str, Floats] = {}
    if len(days):
        following = (np.arange(len(days))[:, None] + look.day - look.day[0]) % len(days)
        real = {name: each.errors.reindex(days).to_numpy()[following, look.slot] for name, each in outlooks.items()}
        # Evenly through the days, ranked by their error in net load, so that even a few paths span the range.
        net_kw = [
            (1 if name == "load" else -1) * _in_kw(each, np.nan_to_num(real[name])) for name, each in outlooks.items()
        ]
        ranked = np.argsort(np.sum(net_kw, axis=(0, 2)), kind="stable")
        picks = random.permutation(ranked[((np.arange(count) + random.random(count)) * len(days) / count).astype(int)])
    paths = {}
    for name, outlook in outlooks.items():
        errors = _stand_in_errors(random, count, len(times), place.step_minutes / 60)
        if real:
            share = REPEAT_NOISE_SHARE * pd.Index(picks).duplicated()[:, None]
            mixed = np.sqrt(1 - share) * real[name][picks] + np.sqrt(share) * errors
            errors = np.where(np.isnan(mixed), errors, mixed)
        for day in np.unique(look.day) if outlook.energy_widening and count >= MIN_PATHS else ():
            errors[:, look.day == day] += _energy_shifts(outlook, errors, look.day == day)[:, None]
        paths[name] = _in_kw(outlook, errors)
    return paths


def _energy_shifts(outlook: Outlook, errors: Floats, steps: Bools) -> Floats:
    """For each path, the half-bands to add all day so that a tenth of the energies pass each side of their band."""
    day = replace(outlook, quantiles_kw=outlook.quantiles_kw[steps], highest_kw=outlook.highest_kw[steps])
    low, median, high = day.quantiles_kw.sum(axis=0)
    band = median + np.array([low - median, high - median]) * day.energy_widening
    drawn = _in_kw(day, errors[:, steps]).sum(axis=1)
    drawn_low, drawn_high = np.quantile(drawn, [0.1, 0.9])
    wanted = band[0] + (drawn - drawn_low) * min((band[1] - band[0]) / max(drawn_high - drawn_low, 1e-9), MOST_STRETCH)
    shifts = np.zeros(len(errors))
    for halving in range(1, BISECTIONS):  # the limits make it no straight line
        energies = _in_kw(day, errors[:, steps] + shifts[:, None]).sum(axis=1)
        shifts += np.sign(wanted - energies) * MAX_HALF_BANDS / 2**halving
    return shifts


def _error_days(outlooks: dict[str, Outlook]) -> pd.Index:
    """The days of the first series that has any: load's, as a rule."""
    return next((each.errors.index for each in outlooks.values() if len(each.errors)), pd.DatetimeIndex([]))


def _in_kw(outlook: Outlook, errors: Floats) -> Floats:
    low, median, high = outlook.quantiles_kw.T
    kw = median + errors * np.where(errors > 0, high - median, median - low)
    return np.asarray(np.clip(kw, outlook.lowest_kw, outlook.highest_kw))


def _stand_in_errors(random: np.random.Generator, count: int, steps: int, step_hours: float) -> Floats:
    kept = np.exp(-step_hours / FADING_HOURS)
    fading = random.standard_normal((steps, count))
    for step in range(1, steps):
        fading[step] = kept * fading[step - 1] + np.sqrt(1 - kept**2) * fading[step]
    lasting = random.standard_normal((count, 1))
    return np.asarray((np.sqrt(1 - LASTING_SHARE) * fading.T + np.sqrt(LASTING_SHARE) * lasting) / NORMAL_P90)
