"""Prices that come from data: through the tariff's formulas, and for steps that are not published yet."""

from datetime import timedelta

import numpy as np
import pandas as pd

from gridahead.common.arrays import Floats, Ints
from gridahead.common.errors import InputError
from gridahead.site.energy_prices import Formula
from gridahead.site.settings import Site
from gridahead.site.tariff import SIDES
from gridahead.site.values import DAY, show_duration
from gridahead.tariffs.energy import mean_of_parts, period_positions, step_parts, terms_on

RECENT = 7 * DAY


def charged_prices(site: Site, given: pd.DataFrame, step: timedelta) -> pd.DataFrame:
    """`given`, with its market prices put through the tariff's formulas. Export with no market of its own has import's.

    A price is NaN where the market's is missing, and on days when the tariff has no formula.
    """
    times, charged = pd.DatetimeIndex(given.index), {}
    for column, key in SIDES.items():
        if site.tariff.follows_market(column):
            charged[column] = prices = np.full(len(times), np.nan)
            for _, terms, steps in terms_on(site, times):
                if isinstance(formula := getattr(terms, key), Formula):
                    prices[steps] = _by_formula(site, formula, _market(given, column).iloc[steps], step)
    return given.assign(**charged)


def _market(given: pd.DataFrame, column: str) -> pd.Series:
    if column not in given and "import_price" not in given:
        raise InputError(
            f"site.yaml: tariff.{column.removesuffix('_price')} is a formula, which needs a market price. "
            "Add data.import_price, or for `solve` an import_price column."
        )
    return given[column if column in given else "import_price"]


def _by_formula(site: Site, formula: Formula, market: pd.Series, step: timedelta) -> Floats:
    times = pd.DatetimeIndex(market.index)
    parts = step_parts(site, formula.scale + formula.add, times, step)
    scale, add = (
        np.array([period.price for period in periods])[period_positions(site, periods, times, step, parts)]
        for periods in (formula.scale, formula.add)
    )
    lowest, highest = -np.inf if formula.min is None else formula.min, np.inf if formula.max is None else formula.max
    return mean_of_parts(np.clip(scale * market.to_numpy(float)[:, None] + add, lowest, highest) * (1 + formula.tax))


def horizon_prices(
    site: Site, published: pd.DataFrame, times: pd.DatetimeIndex, published_steps: int
) -> tuple[pd.DataFrame, list[str]]:
    """The charged prices that come from data, and a warning for each gap in the published steps.

    They are NaN only where the tariff has a price of its own.
    """
    columns, warnings = {}, []
    for name in SIDES:
        if getattr(site.data, name) is None:
            continue
        given = published.reindex(columns=[name])[name].loc[: times[-1]].dropna()
        prices = given.reindex(times).astype(float)
        missing = times[:published_steps][prices.isna().to_numpy()[:published_steps]]
        if prices.isna().any():
            stand_in, source = _stand_in(site, name, given, times)
            prices = prices.fillna(stand_in)
            if len(missing):
                warnings.append(
                    f"The {name.replace('_', ' ')} is missing for {show_duration(len(missing) * site.step)}, first at "
                    f"{missing[0].tz_convert(site.timezone):%Y-%m-%d %H:%M}, so the plan uses {source} there."
                )
        columns[name] = prices
    return charged_prices(site, pd.DataFrame(columns, index=times), site.step), warnings


def _stand_in(site: Site, name: str, given: pd.Series, times: pd.DatetimeIndex) -> tuple[pd.Series, str]:
    """A price for every step, and the words for where it comes from."""
    has_periods = all(isinstance(getattr(terms, SIDES[name]), tuple) for _, terms, _ in terms_on(site, times))
    if has_periods and (given.empty or given.index[-1] < times[0] - RECENT):
        return pd.Series(np.nan, times), "the tariff in site.yaml"
    if given.empty:
        fallback = f", or give tariff.{name.removesuffix('_price')} to fall back on"
        raise InputError(
            f"site.yaml: data.{name} has no price for {times[0].tz_convert(site.timezone):%Y-%m-%d} or earlier. "
            f"Add the prices to its files{'' if site.tariff.follows_market(name) else fallback}."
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
