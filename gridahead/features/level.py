"""Find a lasting step in a series, such as a lost string or a new tenant, and restate the days before it."""

import numpy as np
from numpy.typing import NDArray

from gridahead.common.arrays import Floats
from gridahead.features.lookback import WINDOW_DAYS, Lookback, latest, ratio, weighted_mean, weighted_quantiles

MIN_DAYS_SINCE = 3
MIN_DAYS_BEFORE = 5
MIN_T_STATISTIC = 6.0
MIN_LOG_STEP = 0.2
# A plant that is off, or under snow, has no level to restate other days by.
MAX_LOG_STEP = 2.0


def solar_factors(look: Lookback, output_kw: Floats, references: list[Floats]) -> Floats:
    """Factors for `look.same_time` that bring past days to the present level; 1 unless there has been a step.

    Each day's peak is set against each reference's (clear sky, forecast irradiance). Clouds move it against the
    one and forecast errors against the other, so the reference that leaves the least scatter decides.
    """
    output, issue_of_step = look.past_days(output_kw)
    factors = np.ones((len(output), WINDOW_DAYS))
    least_scatter = np.full(len(output), np.inf)
    for grid in references:
        reference, _ = look.past_days(grid)
        paired = ~np.isnan(output + reference)
        gain = ratio(np.where(paired, output, 0).max(axis=2), np.where(paired, reference, 0).max(axis=2))
        usable = (paired.mean(axis=2) > 0.8) & (gain > 0)
        days_since, log_step, scatter = _likeliest_step(np.log(np.where(usable, gain, np.nan)))
        better = scatter < least_scatter
        restated = np.where(np.arange(WINDOW_DAYS) >= days_since[:, None], np.exp(log_step)[:, None], 1.0)
        factors[better], least_scatter[better] = restated[better], scatter[better]
    return np.asarray(factors[issue_of_step])


def load_factors(look: Lookback, load_kw: Floats, rest_days: NDArray[np.bool_]) -> Floats:
    """The same for load.

    Each day's energy is set against that of its own kind, work or rest.
    """
    load, issue_of_step = look.past_days(load_kw)
    rest = look.past_days(np.broadcast_to(rest_days[:, None], load_kw.shape).astype(float))[0].mean(axis=2) > 0.5
    mean_kw = ratio(np.nansum(load, axis=2), (~np.isnan(load)).sum(axis=2).astype(float))
    log_kw = np.log(np.where((np.isnan(load).mean(axis=2) < 0.1) & (mean_kw > 0), mean_kw, np.nan))
    for kind in (rest, ~rest):
        log_kw = log_kw - np.where(kind, weighted_quantiles(log_kw, kind * 1.0, (0.5,))[0][:, None], 0.0)
    days_since, log_step, _ = _likeliest_step(log_kw)
    before = np.arange(WINDOW_DAYS) >= days_since[:, None]
    moved = (log_kw - weighted_mean(log_kw, before)[:, None]) * np.sign(log_step[:, None]) - np.abs(
        log_step[:, None]
    ) / 2
    # One day back at the old level ends it: a shutdown is not a new level once it is over.
    lasting = (latest(moved) > 0) & (((moved > 0) & ~before).sum(axis=1) >= MIN_DAYS_SINCE)
    return np.asarray(np.where(before & lasting[:, None], np.exp(log_step)[:, None], 1.0)[issue_of_step])


def _likeliest_step(log_gain: Floats) -> tuple[Floats, Floats, Floats]:
    """For each row, the split with the greatest two-sample t: its place, its size (0 if in doubt) and the scatter."""
    values = np.nan_to_num(log_gain)
    count_since, sum_since = np.cumsum(~np.isnan(log_gain), axis=1, dtype=float), np.cumsum(values, axis=1)
    count, total = count_since[:, -1:], sum_since[:, -1:]
    count_before = count - count_since
    step = ratio(sum_since, count_since) - ratio(total - sum_since, count_before)
    allowed = (count_since >= MIN_DAYS_SINCE) & (count_before >= MIN_DAYS_BEFORE)
    explained = np.where(allowed, step**2 * ratio(count_since * count_before, count), 0.0)
    rows, split = np.arange(len(values)), explained.argmax(axis=1)
    best, size = explained[rows, split], step[rows, split]
    squares = (values**2).sum(axis=1) - ratio(total**2, count)[:, 0]
    variance = ratio(np.maximum(squares - best, 0), count[:, 0] - 2)
    sure = (best > MIN_T_STATISTIC**2 * variance) & (np.abs(size) > MIN_LOG_STEP) & (np.abs(size) < MAX_LOG_STEP)
    return split + 1.0, np.where(sure, size, 0.0), np.where(allowed.any(axis=1), variance, np.inf)
