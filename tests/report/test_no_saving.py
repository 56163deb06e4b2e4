import pytest

from gridahead.report.plan_page import render_plan

BATTERY = (
    "battery: {capacity_kwh: 20, max_charge_kw: 10, max_discharge_kw: 10, charge_efficiency: 0.8,"
    " discharge_efficiency: 1, wear: {model: throughput, price_per_kwh: 0.05}}\n"
)


def two_prices(night, day):
    return f"tariff: {{import: [{{from: 0:00, to: 6:00, price: {night}}}, {{price: {day}}}]}}\n"


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ("tariff: {import: 0.3}\n", "The site has no battery, vehicle"),
        ("tariff: {import: 0.3}\n" + BATTERY, "A kWh costs 0.3 EUR at all times"),
        # 0.20 / 0.8 + 0.05 = 0.30
        (two_prices(0.2, 0.28) + BATTERY, "costs 0.3 EUR after the battery's 20% losses and 0.05 EUR of wear"),
    ],
)
def test_a_plan_that_saves_nothing_says_why(planned, words, settings, reason):
    said = words(render_plan(*planned(settings)))
    assert "This saves nothing." in said
    assert reason in said


def test_a_plan_that_saves_makes_no_excuse(planned, words):
    assert "This saves" not in words(render_plan(*planned(two_prices(0.1, 0.4) + BATTERY)))


def test_a_trickle_is_not_listed_as_a_discharge(planned, words):
    site, plan = planned("tariff: {import: 0.3}\n" + BATTERY)
    plan.schedule.loc[plan.schedule.index[3], "battery_kw"] = -0.01
    assert "Discharge to" not in words(render_plan(site, plan))
