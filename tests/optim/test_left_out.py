"""Inputs that hold only a part of a window. They begin on Monday, 2 June 2025."""

import pytest

from gridahead.optim.builder import InitialState
from tests.optim.sites import problem_of

NIGHT = {"name": "van", "from": "23:00", "to": "05:00"}
VAN = NIGHT | {"capacity_kwh": 10, "max_charge_kw": 5, "arrival_soc": 0.2, "departure_soc": 0.8}
KINDS = {
    "shiftable_loads": NIGHT | {"power_kw": 7, "duration": "2h"},
    "sheddable_loads": NIGHT | {"power_kw": 7, "penalty": 1},
    "vehicles": VAN,
}


def warnings_of(hours, start="2025-06-02", **settings):
    return problem_of({"load_kw": [1] * hours}, start=start, tariff={"import": 0.3}, **settings).warnings


@pytest.mark.parametrize("kind", KINDS)
def test_a_window_that_passes_either_end_is_named_with_its_day(kind):
    early, late = warnings_of(24, **{kind: [KINDS[kind]]})
    assert 'before the inputs begin: "van" (23:00-05:00 on 2025-06-01)' in early
    assert 'after the inputs end: "van" (23:00-05:00 on 2025-06-02)' in late


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("start", "hours"), [("23:00", 6), ("05:00", 18), ("05:00", 24)])
def test_a_window_that_is_wholly_inside_or_outside_is_not(kind, start, hours):
    assert warnings_of(hours, f"2025-06-02T{start}", **{kind: [KINDS[kind]]}) == ()


def test_a_visit_that_a_later_departure_takes_past_the_end_is_named():
    (late,) = warnings_of(24, "2025-06-02T12:00", vehicles=[VAN | {"departures": [{"at": "2025-06-03T15:00"}]}])
    assert "after the inputs end" in late


def test_a_plan_that_the_next_one_follows_on_from_needs_no_warning():
    assert warnings_of(24, vehicles=[VAN], initial=InitialState()) == ()
