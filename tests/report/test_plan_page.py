from dataclasses import replace

import pandas as pd
import pytest

from gridahead.optim.builder import InitialState
from gridahead.optim.planner import ForecastBasis
from gridahead.report.charts import TimeAxis
from gridahead.report.plan_notes import notes
from gridahead.report.plan_page import render_plan
from tests.optim.sites import plan_of, problem_of

TARIFF = "tariff: {import: [{from: 2am, to: 4am, price: 0.1}, {from: 6pm, to: 8pm, price: 0.9}, {price: 0.2}]}\n"
BATTERY = """
battery: {capacity_kwh: 20, max_charge_kw: 10, max_discharge_kw: 10, charge_efficiency: 1, discharge_efficiency: 1,
          soc_initial: 0, wear: {model: throughput, price_per_kwh: 0.15}}
"""
LOADS = """
shiftable_loads: [{name: pump, power_kw: 5, duration: 2h, from: 1am, to: 11am, usual_start: 8am}]
sheddable_loads: [{name: sauna, power_kw: 4, from: 6pm, to: 8pm, penalty: 2}]
"""


def outage(begins, ends):
    return f"grid: {{outages: [{{from: 2025-01-15T{begins}, to: 2025-01-15T{ends}}}]}}\n"


def test_cost_savings_and_switching_come_in_words_before_the_pictures(planned, words):
    text = words(render_plan(*planned(TARIFF + BATTERY + LOADS)))
    # Usual: 10 kW × (2 × 0.1 + 2 × 0.9 + 20 × 0.2) + pump 2 + sauna 7.2. The battery moves 20 kWh from 0.1 to 0.9.
    expected = [
        "Plan for Wednesday 15 January 2025",
        "Cost 47.00 EUR usually 69.20 EUR",
        "Saved before wear 22.20 EUR 32.1% of the usual cost",
        "Saved after wear 19.20 EUR battery wear costs 3.00 EUR",
        "the battery saves 16.00 EUR, shifting loads saves 1.00 EUR and shedding loads saves 5.20 EUR.",
        "02:00–04:00 Run pump 5 kW, usually 08:00–10:00",
        "18:00–20:00 Shed sauna",
        "02:00–04:00 Charge to 100% 20 kWh, at up to 10 kW",
        "18:00–20:00 Discharge to 0%",
        *("Power flows", "Prices", "State of charge", "Flexible loads"),
        "Cost with wear 50.00 69.20 19.20",
        "Solver ga, seed 0",
    ]
    places = [text.index(phrase) for phrase in expected]
    assert places == sorted(places)


def test_a_site_without_equipment_hears_nothing_of_batteries(planned, words):
    text = words(render_plan(*planned(TARIFF)))
    assert "Nothing: the site has no battery" in text
    assert "Saved after wear" not in text
    assert "State of charge" not in text


def test_a_blackout_is_named_once_at_the_top_and_priced_as_if_bought(planned, words):
    text = words(render_plan(*planned(TARIFF + BATTERY + outage("17:00", "20:00"))))
    assert text.index("Not everything can be met 10 kWh of load go") < text.index("Cost")
    assert "Warnings" not in text
    assert "The grid is out 17:00–20:00. Run as usual, the site would leave 30 kWh unserved." in text
    assert "Missing energy, as if bought" in text


def test_an_outage_that_the_battery_covers_is_no_alarm(planned, words):
    text = words(render_plan(*planned(TARIFF + BATTERY + outage("18:00", "20:00"))))
    assert "The grid is out 18:00–20:00, and the plan rides through." in text
    assert "Not everything" not in text


def test_a_battery_that_ends_short_is_an_alarm(planned, words):
    settings = TARIFF + BATTERY.replace("soc_initial: 0", "soc_initial: 0, soc_final: 1").replace("kw: 10", "kw: 0.5")
    text = words(render_plan(*planned(settings)))
    assert "Not everything can be met The battery ends 8 kWh short" in text
    assert "the saving leaves that out" not in text


def test_an_island_shows_its_generator_and_no_prices(planned, words):
    settings = "grid: {connected: false}\ngenerators: [{name: diesel, max_kw: 50, price_per_kwh: 0.5}]"
    text = words(render_plan(*planned(settings)))
    assert "00:00–24:00 Run diesel generator at 10 kW, 240 kWh" in text
    assert "Generators 120.00 120.00 0.00" in text
    assert "Prices" not in text
    assert "Outage" not in text


def test_the_peak_is_the_one_that_is_billed(planned, words):
    settings = "tariff: {import: 0.2, demand_charge: {price_per_kw: 9, interval: 30min, from: 00:00, to: 00:30}}"
    page = render_plan(*planned(settings, steps=12, step="5min", load_kw=[60] + [0] * 10 + [900]))
    assert "Billed import peaks at 10 kW, against the usual 10 kW. A month's peak" in words(page)


def test_a_repeated_hour_is_told_apart_by_its_offset(planned, words):
    settings = "shiftable_loads: [{name: pump, power_kw: 5, duration: 1h, from: 1am, to: 5am}]"
    text = words(render_plan(*planned(settings, "2025-10-26", 25, import_price=[1, 1, 1, 0.1] + [1] * 21)))
    assert "The clocks go back by 1h on Sun 26 Oct." in text
    assert "02:00 (UTC+01:00)–03:00 Run pump" in text


def test_a_plan_of_several_days_lists_each(planned, words):
    text = words(render_plan(*planned(TARIFF + LOADS, steps=72)))
    assert "Plan for Wednesday 15 January 2025 to Friday 17 January 2025" in text
    assert text.count("Run pump") == 3


@pytest.mark.parametrize(("bound", "within"), [(60, "0.01%"), (59.9, "0.17%"), (-1, "61.00 EUR")])
def test_the_distance_from_the_best_possible_is_rounded_up(planned, words, bound, within):
    site, plan = planned(TARIFF)
    assert f"within {within} of the best possible" in words(render_plan(site, replace(plan, lower_bound=bound)))


def test_energy_that_crosses_midnight_is_named_with_its_worth(planned, words):
    site, plan = planned(TARIFF + BATTERY)
    text = words(
        render_plan(site, replace(plan, saving=replace(plan.saving, stored_kwh=-5, stored_value=-0.5, deferred_kwh=30)))
    )
    assert (
        "ends with 5 kWh less than at the start. That is worth 0.50 EUR in the cheapest hours, and is taken off" in text
    )
    assert "leave 30 kWh to another day. The usual cost is for the same work" in text


def test_a_forecast_is_shown_with_its_band_issue_time_and_model(planned, words):
    site, plan = planned(TARIFF)
    quantiles = pd.DataFrame({"load_p10_kw": 8, "load_p50_kw": 10, "load_p90_kw": 13}, plan.schedule.index)
    forecast = ForecastBasis(pd.Timestamp("2025-01-14 21:00Z"), quantiles, {"load": "3"})
    text = words(render_plan(site, replace(plan, forecast=forecast)))
    assert "Load forecast kW p10 to p90 Median" in text
    assert "issued Tuesday 14 January 2025, 22:00 Load model version 3" in text


def a_day_of_10_kw(start, **tariff):
    """The plan, and its notes."""
    tariff = {"import": 0.2, **tariff}
    plan = plan_of(problem_of({"load_kw": [10] * 24}, start=start, tariff=tariff, initial=InitialState()))
    axis = TimeAxis(pd.date_range(plan.schedule.index[0], periods=25, freq="h"))
    return plan, " ".join(notes(plan, axis, "{:.2f}".format))


def test_the_day_that_bears_a_floor_says_how_much_of_its_cost_that_is():
    plan, text = a_day_of_10_kw("2025-06-01", demand_charge={"price_per_kw": 3, "floor_kw": 40})
    assert plan.day.cost.demand == pytest.approx(3 * 40)
    assert "The least that the month can be charged, 120.00, is counted in this day's cost." in text


def test_a_charge_whose_price_changes_within_the_month_is_described_once():
    later = {"from": "2025-06-20", "demand_charge": {"price_per_kw": 5}}
    _, text = a_day_of_10_kw("2025-06-02", demand_charge={"price_per_kw": 3}, changes=[later])
    assert text.count("Billed import peaks at") == 1


def test_a_floor_whose_price_changes_within_the_month_is_stated_as_one_amount():
    later = {"from": "2025-06-16", "demand_charge": {"price_per_kw": 5, "floor_kw": 40}}
    plan, text = a_day_of_10_kw("2025-06-01", demand_charge={"price_per_kw": 3, "floor_kw": 40}, changes=[later])
    assert plan.day.cost.demand == pytest.approx(40 * (3 + 5) / 2)
    assert text.count("The least that") == text.count("The least that the month can be charged, 160.00,") == 1
