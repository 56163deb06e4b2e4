from datetime import date

import numpy as np
import pandas as pd
import pytest

from gridahead.optim.builder import InitialState, build_problem
from gridahead.site.settings import Site
from gridahead.studies.sizing.candidates import Size, usual_kw, with_size
from gridahead.studies.sizing.economics import Investment, Terms, best_by_price, life_used
from gridahead.studies.sizing.figures import Choice
from gridahead.studies.sizing.year import Year

BATTERY = {"capacity_kwh": 10, "max_charge_kw": 2, "max_discharge_kw": 4}
POINTS = [{"depth": 0.5, "cycles": 8000}, {"depth": 1, "cycles": 2000}]


def site_with(**keys):
    return Site.model_validate({"timezone": "UTC", "step": "60min", **keys})


def test_a_size_keeps_the_sites_settings_and_scales_its_power_and_its_price():
    wear = {"model": "depth", "replacement_cost": 4000, "cycle_life": POINTS}
    site = site_with(battery=BATTERY | {"wear": wear, "soc_min": 0.2, "inverter_kw": 5, "reserve": 0.3})
    assert usual_kw(site, 30) == 12
    battery = with_size(site, Size(30, 8)).battery
    assert (battery.capacity_kwh, battery.max_charge_kw, battery.max_discharge_kw) == (30, 4, 8)
    assert (battery.wear.replacement_cost, battery.soc_min, battery.inverter_kw) == (12_000, 0.2, 5)
    assert battery.reserve == site.battery.reserve


def test_several_batteries_keep_their_shares_of_the_total():
    site = site_with(batteries=[BATTERY | {"name": "a"}, BATTERY | {"name": "b", "capacity_kwh": 30}])
    sized = with_size(site, Size(80, 4)).batteries
    assert [(each.name, each.capacity_kwh, each.max_discharge_kw) for each in sized] == [("a", 20, 2), ("b", 60, 2)]


@pytest.mark.parametrize(
    ("wear", "stated", "used"),
    [
        (None, None, None),
        ({"model": "throughput", "price_per_kwh": 0.1}, None, None),
        (None, 5000, 1 / 5000),
        ({"model": "throughput", "price_per_kwh": 0.1, "cycle_life": POINTS[:1]}, None, 1 / 4000),
        ({"model": "depth", "replacement_cost": 900, "cycle_life": POINTS}, None, 2 / 8000),
        ({"model": "rainflow", "replacement_cost": 0, "cycle_life": POINTS}, None, 2 / 8000),
        ({"model": "rainflow", "replacement_cost": 900, "cycle_life": POINTS}, 1000, 1 / 1000),
    ],
)
def test_two_half_deep_cycles_use_their_share_of_the_cycle_life(wear, stated, used):
    battery = site_with(battery=BATTERY | {"wear": wear}).battery
    assert life_used(battery, np.array([1, 0.5, 1, 0.5, 1]), stated) == pytest.approx(used)


def test_the_life_is_capped_by_the_calendar():
    terms = Terms(calendar_life_years=12)
    assert [terms.life_years(used) for used in (0.125, 0.01, 0.0)] == [8, 12, 12]


def test_a_replacement_is_bought_when_the_life_ends_and_what_is_left_of_it_is_credited():
    bought = Investment(Size(10, 5), 500, 2, Terms(cost_per_kwh=100, fixed_cost=200, years=3, discount_rate=0.1))
    assert (bought.purchase_cost, bought.payback_years, bought.replacements) == (1200, 2.4, 1)
    assert bought.npv == pytest.approx(454.55 + 413.22 + 375.66 - 1200 - 826.45 + 375.66, abs=0.02)
    assert bought.break_even_per_kwh == pytest.approx((1243.43 - 200) / (10 + 8.2645 - 3.7566), abs=0.01)


def test_a_life_that_ends_with_the_horizon_needs_no_replacement_and_upkeep_comes_off_the_saving():
    terms = Terms(cost_per_kwh=100, cost_per_kw=40, upkeep_per_kwh=10, years=10, discount_rate=0)
    bought = Investment(Size(10, 5), 500, 10, terms)
    assert (bought.replacements, bought.payback_years, bought.npv, bought.break_even_per_kwh) == (0, 3, 2800, 380)
    assert Investment(Size(10, 5), 100, 10, terms).payback_years is None


def investments(savings, **costs):
    terms = Terms(years=10, discount_rate=0, **costs)
    return {Size(kwh, 5): Investment(Size(kwh, 5), saving, 10, terms) for kwh, saving in savings.items()}, terms


def test_a_larger_size_is_best_once_a_kwh_costs_less_than_it_adds():
    # Over ten years the first 10 kWh earn 5,000, the next 20 earn 4,000, and 20 kWh lie under that line.
    ranges = best_by_price(investments({10: 500, 20: 550, 30: 900, 40: 890})[0])
    assert ranges == [(Size(10, 5), 500), (Size(30, 5), 200)]
    assert best_by_price(investments({10: 500, 20: 999})[0]) == [(Size(20, 5), 499)]


@pytest.mark.parametrize(
    ("price", "best_kwh", "words"),
    [
        (50, 30, "largest capacity tried"),
        (200, 20, "value of 4,000 over 10 years"),
        (400, 10, "smallest capacity tried"),
        (600, None, "The first to pay would be 10 kWh / 5 kW, once a kWh costs under 500."),
        (None, None, "100 a kWh, buy 30 kWh / 5 kW. From there to 300, buy 20 kWh / 5 kW. From there to 500, buy 10"),
    ],
)
def test_the_answer_names_the_best_size_an_edge_or_that_none_pays(price, best_kwh, words):
    kept, terms = investments({10: 500, 20: 800, 30: 900}, cost_per_kwh=price)
    choice = Choice(kept, kept, terms, "")
    assert choice.best == (best_kwh and Size(best_kwh, 5))
    assert bool(choice.edges) == (best_kwh in (10, 30))
    assert words in " ".join(choice.answer()).replace("\N{NO-BREAK SPACE}", " ")


def year_of(first_day, days, **charge):
    site = site_with(tariff={"import": 0.1, "demand_charges": [{"name": "peak", "price_per_kw": 10, **charge}]})
    times = pd.date_range(first_day, periods=24 * days, freq="1h", tz="UTC")
    return Year.of(site, build_problem(site, pd.DataFrame({"load_kw": 1.0}, times), InitialState()))


@pytest.mark.parametrize(
    ("first_day", "days", "charge", "by_period", "yearly", "warning"),
    [
        (date(2025, 4, 1), 45, {}, [200, 260], 12 * 200, "no days from June to March"),
        (date(2025, 4, 1), 61, {}, [200, 260], 12 * 230, "only 17% of a year"),
        (date(2025, 4, 1), 5, {}, [200], 12 * 200, "No whole billing period"),
        (date(2025, 2, 15), 28, {}, [100, 255], 12 * (100 * 14 / 28 + 255 * 14 / 31) / (14 / 28 + 14 / 31), "rough"),
        (date(2025, 5, 1), 61, {"months": [6, 7, 8]}, [200], 3 * 200, "only 17%"),
        (date(2025, 4, 1), 30, {"months": [6, 7, 8]}, [], 0, 'Nothing is billed under "peak"'),
        (date(2025, 1, 1), 59, {"span": "year"}, [900], 900, "No whole billing period"),
    ],
)
def test_energy_is_scaled_by_days_and_a_demand_charge_by_its_bills(first_day, days, charge, by_period, yearly, warning):
    year = year_of(first_day, days, **charge)
    assert year.of_all(2 * days + sum(by_period), by_period) == pytest.approx(730 + yearly)
    assert warning in " ".join(year.warnings(0.0))


def test_a_whole_year_is_taken_as_it_is():
    year = year_of(date(2025, 1, 1), 365)
    assert year.of_all(1000, list(range(12))) == pytest.approx(1000)
    assert (year.share_covered, year.months_missing, list(year.warnings(0.0))) == (1, [], [])
    assert "20% of the steps" in next(year.warnings(0.2))
