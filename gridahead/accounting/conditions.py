"""What the equipment depends on beside power and prices: the outdoor temperature, the grid's limits and heat draws.

Each is a column of a problem's inputs. Where it is NaN, site.yaml's value holds.
"""

import numpy as np
import pandas as pd

from gridahead.common.arrays import Floats
from gridahead.data.history import DataAsOf
from gridahead.optim.assets.heat_store import margin_column
from gridahead.site.settings import Site
from gridahead.site.stores import HeatStore
from gridahead.site.values import DAY, HOUR

PROFILE_DAYS = 28
LEAST_LIKE_DAYS = 3
TIMING_SLACK = HOUR  # by which a draw may come earlier or later than it ever has


def measured_conditions(site: Site, known: DataAsOf, times: pd.DatetimeIndex) -> pd.DataFrame:
    """On these UTC steps. A temperature that is neither measured nor forecast is the last known day's."""
    draws = known.meters.filter([each.draw_column for each in site.heat_stores])
    table = known.limits.reindex(times).join(draws.reindex(times))
    if any(each.follows_temperature for each in site.heat_stores):
        table["temperature"] = _temperature(known, times)
    return table


def expected_conditions(site: Site, known: DataAsOf, times: pd.DatetimeIndex) -> tuple[pd.DataFrame, list[str]]:
    """For the coming steps, with the warnings."""
    table, warnings, first_day = measured_conditions(site, known, times), [], times < times[0] + DAY
    if (
        "temperature" in table
        and known.weather_forecast.reindex(times[first_day], columns=["temperature"]).isna().any().any()
    ):
        warnings.append(
            "The temperature forecast does not cover the day, so heat stores go by the last day that is known."
        )
    for key in known.limits:
        if table[key][first_day].isna().any():
            warnings.append(f"data.{key} does not cover the day. Where it has no value, grid.{key} holds, or no limit.")
    for heat in site.heat_stores:
        if heat.draw_column in table:
            draw_kw = known.meters[heat.draw_column].loc[known.issued_at - PROFILE_DAYS * DAY :]
            table[heat.draw_column] = _profile_kw(site, draw_kw, times)
            table[margin_column(heat)] = _margin_kwh(site, heat, draw_kw, times)
            if table[heat.draw_column].isna().any():
                warnings.append(
                    f'The draw of "{heat.name}" has too few recent readings, so its draw_kw fills the gaps.'
                )
    return table, warnings


def _temperature(known: DataAsOf, times: pd.DatetimeIndex) -> Floats:
    given = [each["temperature"] for each in (known.weather, known.weather_forecast) if "temperature" in each]
    if not given:
        return np.full(len(times), np.nan)
    celsius = given[0].combine_first(given[-1])
    celsius = celsius.reindex(celsius.index.union(times))
    by_time_of_day = pd.DatetimeIndex(celsius.index).time
    filled = celsius.groupby(by_time_of_day).ffill().groupby(by_time_of_day).bfill().ffill().bfill()
    return filled.reindex(times).to_numpy(float)


def _clock(site: Site, times: pd.Index) -> pd.MultiIndex:
    local = pd.DatetimeIndex(times).tz_convert(site.timezone)
    return pd.MultiIndex.from_arrays(
        [local.day_of_week >= 5, local.hour * 60 + local.minute], names=["weekend", "minute"]
    )


def _profile_kw(site: Site, draw_kw: pd.Series, times: pd.DatetimeIndex) -> Floats:
    """The mean at that time on like days, or on all days if those are too few."""
    past_kw, coming = draw_kw.set_axis(_clock(site, draw_kw.index)), _clock(site, times)
    like = past_kw.groupby(level=["weekend", "minute"])
    like_kw = like.mean().where(like.count() >= LEAST_LIKE_DAYS).reindex(coming).to_numpy(float)
    any_kw = past_kw.groupby(level="minute").mean().reindex(coming.get_level_values("minute")).to_numpy(float)
    return np.where(np.isnan(like_kw), any_kw, like_kw)


def _margin_kwh(site: Site, heat: HeatStore, draw_kw: pd.Series, times: pd.DatetimeIndex) -> Floats:
    """The most heat that any recent day needed in store at about that time, with the heater at full power from then."""
    least_cop = min(point.cop for point in heat.cop) if isinstance(heat.cop, tuple) else heat.cop
    excess_kwh = np.cumsum(draw_kw.fillna(0.0).to_numpy(float) - heat.max_power_kw * least_cop) * (site.step / HOUR)
    needed_kwh = pd.Series(np.maximum.accumulate(excess_kwh[::-1])[::-1] - excess_kwh, _clock(site, draw_kw.index))
    nearby_kwh = needed_kwh.rolling(2 * (TIMING_SLACK // site.step) + 1, center=True, min_periods=1).max()
    return (
        nearby_kwh.groupby(level="minute").max().reindex(_clock(site, times).get_level_values("minute")).to_numpy(float)
    )
