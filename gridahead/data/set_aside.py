"""Why readings are set aside, in words."""

import numpy as np
import pandas as pd

from gridahead.data.catalogue import Series
from gridahead.data.readings import DAY_S, Flag, Flags, Readings

RECENT_S = 2 * DAY_S
CAUSES = {
    Flag.IMPOSSIBLE: "outside the possible range",
    Flag.SPIKE: "in a spike",
    Flag.STUCK: "from a stuck meter",
    Flag.DROPOUT: "of zero or next to it, in a load that never is",
    Flag.OFF_SCALE: "a hundred or a thousand times off the series' usual level",
    Flag.PLACEHOLDER: "of zero for hours on end",
    Flag.IN_THE_DARK: "of days with solar power at midnight",
    Flag.SPREAD: "that a counter gave across a gap or a reset",
    Flag.ESTIMATED: "that the file marks as estimated",
}
_IF_TRUE = "If they are true, set `trusted: true`."
_ADVICE = {
    Flag.IMPOSSIBLE: "Check the sensor, `unit` and `scale`.",
    Flag.SPIKE: _IF_TRUE,
    Flag.STUCK: f"Check the sensor. {_IF_TRUE}",
    Flag.DROPOUT: f"The sensor may be dead. {_IF_TRUE}",
    Flag.OFF_SCALE: f"The unit may have changed, or the sensor be dead. {_IF_TRUE}",
    Flag.IN_THE_DARK: "Check the sensor, `column`, `timezone` and the site's `location`.",
    Flag.PLACEHOLDER: f"They look like placeholders for values that are missing or not published yet. {_IF_TRUE}",
}


def set_aside_warnings(series: Series, readings: Readings, flags: Flags, timezone: str, since_s: float) -> list[str]:
    """One for each fault that shows after `since_s`, or in the last two days of the readings."""
    if not flags.any():
        return []
    since_s = min(since_s, readings.start_s[-1] - RECENT_S)
    warnings = []
    for flag, advice in _ADVICE.items():
        start_s = readings.start_s[flags == flag]
        if not len(start_s) or start_s[-1] < since_s:
            continue
        # The latest stretch is named, so that every command words one fault alike.
        first_s = start_s[np.r_[0, np.flatnonzero(np.diff(start_s) > DAY_S) + 1][-1]]
        first = pd.Timestamp(first_s, unit="s", tz="UTC").tz_convert(timezone)
        cause = f"beyond {series.most_set_by}" if _is_beyond(series, readings, flag) else CAUSES[flag]
        warnings.append(f"set aside readings {cause}, most recently from {first:%Y-%m-%d %H:%M}. {advice}")
    return warnings


def _is_beyond(series: Series, readings: Readings, flag: Flag) -> bool:
    return flag == Flag.IMPOSSIBLE and bool((np.abs(readings.value) > series.most).any())
