"""Market prices for every step of a horizon, of which the later ones are not published yet."""

import numpy as np
import pandas as pd

from gridahead.common.arrays import Ints
from gridahead.common.errors import InputError
from gridahead.site.periods import Prices
from gridahead.site.settings import Site
from gridahead.site.values import DAY, show_duration
from gridahead.tariffs.energy import step_prices

RECENT = 7 * DAY


def horizon_prices(
    site: Site, published: pd.DataFrame, times: pd.DatetimeIndex, published_steps: int
) -> tuple[pd.DataFrame, list[str]]:
    """A full column for each price that comes from data, and a warning for each gap in the published steps."""
    columns, warnings = {}, []
    for name, tariff in (("import_price", site.tariff.import_prices), ("export_price", site.tariff.export_prices)):
        if getattr(site.data, name) is None:
            continue
        given = published.reindex(columns=[name])[name].loc[: times[-1]].dropna()
        prices = given.reindex(times).astype(float)
        missing = times[:published_steps][prices.isna().to_numpy()[:published_steps]]
        if prices.isna().any():
            stand_in, source = _stand_in(site, name, given, tariff, times)
            prices = prices.fillna(stand_in)
            if len(missing):
                warnings.append(
                    f"The {name.replace('_', ' ')} is missing for {show_duration(len(missing) * site.step)}, first at "
                    f"{missing[0].tz_convert(site.timezone):%Y-%m-%d %H:%M}, so the plan uses {source} there."
                )
        columns[name] = prices
    return pd.DataFrame(columns, index=times), warnings


def _stand_in(
    site: Site, name: str, given: pd.Series, tariff: Prices | None, times: pd.DatetimeIndex
) -> tuple[pd.Series, str]:
    """A price for every step, and the words for where it comes from."""
    if tariff is not None and (given.empty or given.index[-1] < times[0] - RECENT):
        return pd.Series(step_prices(site, tariff, times, site.step), times), "the tariff in site.yaml"
    if given.empty:
        raise InputError(
            f"site.yaml: data.{name} has no price for {times[0].tz_convert(site.timezone):%Y-%m-%d} or earlier. "
            f"Add the prices to its files, or give tariff.{name.removesuffix('_price')} to fall back on."
        )
    recent = given.loc[given.index[-1] - RECENT :]
    by_minute = recent.groupby(_minute_of_day(site, pd.DatetimeIndex(recent.index))).last()
    whole_day = by_minute.reindex(range(24 * 60)).ffill().bfill()
    last_day = given.index[-1].tz_convert(site.timezone)
    return (
        pd.Series(whole_day.to_numpy()[_minute_of_day(site, times)], times),
        f"the last known price at that time of day (the data ends on {last_day:%Y-%m-%d})",
    )


def _minute_of_day(site: Site, times: pd.DatetimeIndex) -> Ints:
    local = times.tz_convert(site.timezone)
    return np.asarray(local.hour * 60 + local.minute, np.int64)
