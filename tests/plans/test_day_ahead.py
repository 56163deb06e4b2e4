import holidays
import pytest

import gridahead
from gridahead.site.holidays import _gap_in_holidays
from tests.flows.workshop import FIRST_DAY, said


@pytest.fixture
def calendar_that_ended(monkeypatch):
    monkeypatch.setattr(type(holidays.country_holidays("LK")), "end_year", FIRST_DAY.year - 1)
    yield "LK"
    _gap_in_holidays.cache_clear()


def test_a_plan_beyond_the_holiday_calendar_says_so(workshop, calendar_that_ended):
    _gap_in_holidays.cache_clear()
    workshop.configure(country=calendar_that_ended)
    assert said(gridahead.plan(workshop.folder, date=FIRST_DAY), "No public holidays of LK are known for 2025")
