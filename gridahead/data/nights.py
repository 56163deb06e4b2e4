"""Many inverters switch off at dusk and log nothing until dawn. Those hours are zero, not missing."""

import numpy as np
import pandas as pd

from gridahead.common.arrays import Floats
from gridahead.data.readings import runs

LONGEST_NIGHT_HOURS = 20
DUSK_SHARE_OF_HIGH = 0.25
DUSK_HOUR, DAWN_HOUR = 16, 9


def with_dark_nights(solar_kw: Floats, times: pd.DatetimeIndex, timezone: str) -> Floats:
    """Only for a gap from dusk to dawn, and only if the series has one on most nights."""
    missing = np.isnan(solar_kw)
    firsts, lengths = runs(missing)
    gaps = missing[firsts] & (firsts > 0)
    firsts, ends = firsts[gaps], (firsts + lengths)[gaps]
    if len(firsts) < 2:
        return solar_kw
    local = times[firsts].tz_convert(timezone)
    begins_hour = np.asarray(local.hour + local.minute / 60)
    hours = (ends - firsts) * ((times[1] - times[0]) / pd.Timedelta(hours=1))
    low = np.r_[solar_kw, 0.0] <= DUSK_SHARE_OF_HIGH * np.nanquantile(solar_kw, 0.99)
    ends_hour = begins_hour + hours - 24
    # The last gap may still be open: it is this evening's.
    until_dawn = (ends_hour < 12) & ((ends_hour > 2) | (ends == len(solar_kw)))
    nights = (begins_hour >= 13) & until_dawn & (hours <= LONGEST_NIGHT_HOURS) & low[firsts - 1] & low[ends]
    days_with_readings = len(np.unique(times[~missing].tz_convert(None).to_numpy("M8[D]")))
    if 2 * nights.sum() < days_with_readings:
        return solar_kw
    # Around dusk and dawn an inverter wakes for a moment, logs a zero, and sleeps again.
    beside_zero = (solar_kw[firsts - 1] == 0) | (np.r_[solar_kw, 0.0][ends] == 0)
    in_the_dark = (begins_hour - DUSK_HOUR) % 24 + hours <= (DAWN_HOUR - DUSK_HOUR) % 24
    nights |= beside_zero & in_the_dark & low[firsts - 1] & low[ends]
    filled = solar_kw.copy()
    for first, end in zip(firsts[nights], ends[nights], strict=True):
        filled[first:end] = 0
    return filled
