import pandas as pd
import pytest

from gridahead.site.holidays import holiday_warnings
from gridahead.site.periods import first_covering


@pytest.fixture
def prices(read):
    def prices(periods, *local_times, timezone="Europe/Berlin", country="DE"):
        site = read(f"timezone: {timezone}\ncountry: {country}\ntariff:\n  import: {periods}")
        instants = pd.DatetimeIndex(local_times).tz_localize(timezone).tz_convert("UTC")
        periods = site.tariff.import_prices
        return [periods[at].price for at in first_covering(periods, instants, site.timezone, site.country)]

    return prices


def test_a_price_may_be_one_number_or_one_for_each_hour(prices):
    assert prices("-0.05", "2025-01-01 03:00") == [-0.05]
    assert prices(list(range(24)), "2025-01-01 00:00", "2025-01-01 07:59", "2025-01-01 23:59") == [0, 7, 23]


def test_a_period_holds_its_start_but_not_its_end_and_may_cross_midnight(prices):
    times = (f"2025-01-01 {clock}" for clock in ("22:29", "22:30", "00:00", "05:29", "05:30"))
    assert prices("[{from: 22:30, to: 5:30, price: 1}, {price: 2}]", *times) == [2, 1, 1, 1, 2]


def test_the_first_period_that_matches_counts(prices):
    periods = "[{from: 5pm, to: 7pm, price: 3}, {from: 6am, to: 10pm, price: 2}, {price: 1}]"
    assert prices(periods, "2025-01-01 18:00", "2025-01-01 20:00", "2025-01-01 23:00") == [3, 2, 1]


@pytest.mark.parametrize(
    ("days", "expected"),
    [
        ("mon-fri", "1111100"),
        ("weekends", "0000011"),
        ("[Tuesday, sun]", "0100001"),
        ("'sat-mon, wed'", "1010011"),
        ("holiday", "0000100"),
        ("workday", "1111000"),
        ("[weekend, holidays]", "0000111"),
    ],
)
def test_days_are_named_by_weekday_or_holiday(prices, days, expected):
    week = pd.date_range("2025-09-29 00:30", periods=7)  # Monday to Sunday; Friday is German Unity Day
    assert prices(f"[{{days: {days}, price: 1}}, {{price: 0}}]", *week) == [int(digit) for digit in expected]


def test_a_region_has_its_own_holidays(prices):
    periods, epiphany = "[{days: holiday, price: 1}, {price: 0}]", "2025-01-06 12:00"
    assert [prices(periods, epiphany, country=country) for country in ("DE", "de-by")] == [[0], [1]]


def test_workdays_follow_the_countrys_weekend(prices):
    friday, sunday = "2025-02-07 12:00", "2025-02-09 12:00"
    assert prices("[{days: workday, price: 1}, {price: 0}]", friday, sunday, country="EG") == [0, 1]


@pytest.mark.parametrize("months", ["nov-feb", "[11, 12, 1, 2]", "11-2", "[November, dec-feb]"])
def test_a_season_may_cross_the_new_year(prices, months):
    times = ("2025-10-31 23:59", "2025-11-01 00:00", "2026-02-28 23:59", "2026-03-01 00:00")
    assert prices(f"[{{months: {months}, price: 1}}, {{price: 0}}]", *times) == [0, 1, 1, 0]


def test_a_period_on_a_utc_clock_is_an_hour_later_in_londons_summer(prices):
    periods = "[{from: 00:30, to: 07:30, clock: UTC, price: 1}, {price: 2}]"
    clocks = ("01:29", "01:30", "08:29", "08:30")
    assert prices(periods, *(f"2025-08-01 {clock}" for clock in clocks), timezone="Europe/London") == [2, 1, 1, 2]
    assert prices(periods, *(f"2025-01-15 {clock}" for clock in clocks), timezone="Europe/London") == [1, 1, 2, 2]


@pytest.mark.parametrize(
    ("country", "year", "words"),
    [
        ("LK", 2090, "No public holidays of LK are known for 2090"),
        ("NP", 2090, "Some public holidays of NP are not known for 2090"),  # the library says nothing of these
        ("IN", 2090, "Some public holidays of IN are not known for 2090"),
        ("LK", 2025, None),
        ("CN", 2040, None),  # its days off by decree are never known so far ahead
        ("DE-BY", 2090, None),
        (None, 2090, None),
    ],
)
def test_a_year_beyond_the_holiday_calendars_data_is_named(country, year, words):
    warnings = holiday_warnings(country, [year])
    assert [warning[: len(words)] for warning in warnings] == ([words] if words else [])
