"""A country's public holidays and weekends, and the years for which they are known."""

import warnings
from collections.abc import Iterable
from datetime import date
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

COMPLETE_YEARS = (2025, 2026)  # for these, `holidays` has the dates of every calendar


def is_holiday(local: pd.DatetimeIndex, country: str | None) -> NDArray[np.bool_]:
    """Whether each local time falls on a public holiday of `country`, such as `DE` or `DE-BY`."""
    if country is None:
        return np.zeros(len(local), bool)
    dates = _holidays(country, local.year.unique().tolist())
    return np.isin(local.tz_localize(None).to_numpy().astype("datetime64[D]"), np.array(list(dates), "datetime64[D]"))


def weekend_days(country: str) -> list[int]:
    """Counted from Monday as 0. They are Friday and Saturday in some countries."""
    return list(_holidays(country, []).weekend)


def is_weekend_off(days: pd.DatetimeIndex, country: str) -> NDArray[np.bool_]:
    """Whether each local day is on the country's weekend, and is not worked to make up for another day."""
    calendar = _holidays(country, days.year.unique().tolist())
    return np.array([calendar.is_weekend(day) and not calendar.is_working_day(day) for day in days.date], bool)


def holiday_warnings(country: str | None, years: Iterable[int]) -> list[str]:
    """A warning for each of the years that lies beyond the data of the country's holiday calendar."""
    gaps = [_gap_in_holidays(country, year) for year in years] if country else []
    effect = "so forecasts and tariff periods take them for ordinary days. For newer dates: pip install -U holidays"
    return [f"{gap}, {effect}" for gap in gaps if gap]


@cache
def _gap_in_holidays(country: str, year: int) -> str | None:
    """Few calendars state their last year. In the others, holidays whose dates come from a table just stop."""
    if year > _holidays(country, []).end_year:
        return f"No public holidays of {country} are known for {year}"
    if year <= max(COMPLETE_YEARS):
        return None
    first, second = (_yearly_holidays(country, each) for each in COMPLETE_YEARS)
    moving = {name for name in first.keys() & second.keys() if first[name] != second[name]}
    # A lunar holiday may skip one of our years, but not two.
    lost = moving.difference(_yearly_holidays(country, year), _yearly_holidays(country, year + 1))
    return f"Some public holidays of {country} are not known for {year}, such as {min(lost)}" if lost else None


def _yearly_holidays(country: str, year: int) -> dict[str, tuple[int, int]]:
    """The month and day of each by its name, without a remark like "(estimated)"."""
    calendar = _holidays(country, [], observed=False, language="en_US")
    calendar.has_special_holidays = False  # days off by decree, which do not come back
    with warnings.catch_warnings(action="ignore"):  # India's calendar warns of a year that is only looked at
        calendar.get(date(year, 1, 1))
    return {
        name.partition(" (")[0]: (day.month, day.day) for day in sorted(calendar) for name in calendar.get_list(day)
    }


def _holidays(country: str, years: list[int], **options: Any) -> Any:
    import holidays

    code, _, region = country.partition("-")
    return holidays.country_holidays(code, subdiv=region or None, years=years, **options)
