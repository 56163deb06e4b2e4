"""The parts of a scenario: which past day it repeats, a made-up error where there is none, and calm days."""

import numpy as np

from gridahead.common.arrays import Floats, Ints
from gridahead.features.recent_errors import ErrorHistory
from gridahead.models.outlook import Outlook

MIN_ERROR_DAYS, LEAST_MEASURED_SHARE = 7, 0.7
SHIFTS_HOURS = (0, 1, -1, 0.5, -0.5, 1.5, -1.5)  # a day that is drawn again comes a little earlier or later
NORMAL_P90 = 1.2816
# Stand-in errors: a part that lasts all day and a part that fades in hours.
LASTING_SHARE, FADING_HOURS = 0.3, 2.0
MIN_PATHS, MOST_STRETCH, MOST_SHIFT_HALF_BANDS, BISECTIONS = 20, 5.0, 6.0, 12


def like_origins(load: ErrorHistory, origin: int, leads: Ints, count: int) -> tuple[Ints, Ints]:
    """The same time on `count` past days, and those times a little shifted. Empty if too few days are known.

    A day whose load forecast was like this one's is drawn more often, which tells workdays from days off.
    """
    place = load.place
    shifts = np.round(np.array(SHIFTS_HOURS) * 60 / place.step_minutes).astype(np.int64)
    origins = np.arange(origin - place.steps_per_day, shifts.max(), -place.steps_per_day)
    origins = origins[origins + leads[-1] + shifts.max() < origin]
    origins = origins[np.isfinite(load.error_kw[origins[:, None] + leads]).mean(axis=1) >= LEAST_MEASURED_SHARE]
    if len(origins) < MIN_ERROR_DAYS:
        return origins[:0], origins[:0]
    past = origins[:, None] + leads
    distance_kw = np.nanmean(np.abs(load.forecast_kw[past] - load.forecast_kw[origin + leads]), axis=1)
    weights = np.cumsum((distance_kw + np.nanmean(np.abs(load.error_kw[past])) + 1e-9) ** -2)
    drawn = np.searchsorted(weights, (np.arange(count) + 0.5) / count * weights[-1])
    repeats = np.arange(count) - np.searchsorted(drawn, drawn)
    return origins[drawn], origins[drawn] + shifts[repeats % len(shifts)]


def stand_in_errors(random: np.random.Generator, count: int, steps: int, step_hours: float) -> Floats:
    """Scenarios × steps, in half-bands."""
    kept = np.exp(-step_hours / FADING_HOURS)
    fading = random.standard_normal((steps, count))
    for step in range(1, steps):
        fading[step] = kept * fading[step - 1] + np.sqrt(1 - kept**2) * fading[step]
    lasting = random.standard_normal((count, 1))
    return np.asarray((np.sqrt(1 - LASTING_SHARE) * fading.T + np.sqrt(LASTING_SHARE) * lasting) / NORMAL_P90)


def with_calm_days(outlook: Outlook, paths_kw: Floats, day: slice) -> Floats:
    """One day's paths, with the lower half moved down until a tenth of the energies lie under their band.

    A past day's errors cannot show how calm a day may be, since on a calm day wind can only err upwards.
    """
    if outlook.energy_widening is None or len(paths_kw) < MIN_PATHS:
        return paths_kw
    low, median, _ = outlook.quantiles_kw[day].sum(axis=0)
    band_low, drawn = median + (low - median) * outlook.energy_widening[0], paths_kw.sum(axis=1)
    drawn_low, middle = np.quantile(drawn, [0.1, 0.5])
    stretch = np.clip((middle - band_low) / max(middle - drawn_low, 1e-9), 1, MOST_STRETCH)
    wanted = np.minimum(middle + (drawn - middle) * stretch, drawn)
    half_band_kw, shifts, moved_kw = np.ptp(outlook.quantiles_kw[day], axis=1) / 2, np.zeros(len(drawn)), paths_kw
    for halving in range(1, BISECTIONS):  # the limits make it no straight line
        shifts += np.sign(wanted - moved_kw.sum(axis=1)) * MOST_SHIFT_HALF_BANDS / 2**halving
        moved_kw = outlook.within_limits(paths_kw + shifts[:, None] * half_band_kw, day)
    return moved_kw
