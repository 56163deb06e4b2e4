"""What a plan pays for one more kW or kWh. Each figure is worked out on paper."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from gridahead.common.errors import InputError
from gridahead.optim.builder import InitialState
from gridahead.optim.options import SolveOptions
from gridahead.tariffs.usage import Usage
from tests.optim.sites import battery, plan_of, problem_of

WORN = battery(wear={"model": "throughput", "price_per_kwh": 0.05}, soc_initial=1)
STEPS = [{"up_to_kw": 5, "price": 210}, {"up_to_kw": 10, "price": 350}, {"price": 600}]
both_solvers = pytest.mark.parametrize("options", [SolveOptions("ga"), SolveOptions("exact")], ids=["ga", "exact"])


def day(usual_kw, by_hour=None):
    return [(by_hour or {}).get(hour, usual_kw) for hour in range(24)]


def after(grid_kw, until="2025-06-02"):
    """The state after some hours that end as the plan begins."""
    times = pd.date_range(end=until, periods=len(grid_kw) + 1, freq="h", tz="UTC")[:-1]
    return InitialState(usage=Usage(pd.Series(grid_kw, times, float)))


def charged(charges, load_kw, tariff=None, **more):
    return problem_of({"load_kw": load_kw}, tariff={"import": 0.2, "demand_charges": charges} | (tariff or {}), **more)


@pytest.mark.parametrize(
    ("charge", "cost"),
    [
        ({"price_per_kw": 3, "peak_so_far_kw": 8}, 3 * 4),
        ({"price_per_kva": 8, "power_factor": 0.8}, 10 * 12),
        ({"price_per_kw_day": 0.5}, 0.5 * 30 * 12),
        ({"price_per_kw": 3, "floor_kw": 11}, 3 * 1),
        ({"price_per_kw": 3, "ratchet": {"share": "50%"}, "earlier_peaks_kw": {"2024-07": 20, "2024-06": 99}}, 3 * 2),
        ({"price_per_kw": 3, "span": "year", "earlier_peaks_kw": {"2025-02": 9, "2024-12": 99}}, 3 * 3),
        ({"price_per_kw": 3, "top_days": 3, "peak_so_far_kw": 6}, 3 * (12 - 6) / 3),
        ({"tiers": [{"up_to_kw": 7, "price_per_kw": 1}, {"price_per_kw": 4}], "peak_so_far_kw": 5}, 2 * 1 + 5 * 4),
        ({"steps": STEPS, "peak_so_far_kw": 5}, 600 - 210),
        ({"steps": STEPS, "top_days": 3, "peak_so_far_kw": 4}, 350 - 210),
        ({"price_per_kw": 3, "months": "jul-sep"}, 0),
    ],
)
def test_a_peak_of_12_kw_costs_what_it_adds_to_the_charge(charge, cost):
    assert plan_of(charged([charge], day(1, {18: 12}))).day.cost.demand == pytest.approx(cost)


@both_solvers
def test_the_battery_goes_to_the_hour_that_two_charges_bill(options):
    """5 kWh lower the evening's 20 kW to 15, for 10 a kW. At noon they would save only 4, from 22 kW to 20."""
    charges = [{"price_per_kw": 4}, {"price_per_kw": 10, "from": "16:00", "to": "21:00"}]
    empty_at_the_end = battery(max_charge_kw=1e-9, soc_final=0)
    plan = plan_of(charged(charges, day(1, {12: 22, 18: 20}), battery=empty_at_the_end), options)
    assert plan.day.cost.demand == pytest.approx(4 * 22 + 10 * 15, abs=1e-3)


@both_solvers
@pytest.mark.parametrize("initial", [None, after(day(1, {9: 40}) + day(1) * 40)], ids=["stated", "metered"])
def test_under_a_ratchet_that_binds_the_battery_is_not_worn(options, initial):
    charge = {"price_per_kw": 20, "ratchet": {"share": "80%"}, "earlier_peaks_kw": {} if initial else {"2025-04": 40}}
    plan = plan_of(charged([charge], day(10, {18: 30}), battery=WORN, initial=initial), options)
    assert (plan.day.cost.wear, plan.day.cost.demand) == pytest.approx((0, 0), abs=1e-6)


@both_solvers
def test_only_what_passes_the_ratchet_is_shaved(options):
    charge = {"price_per_kw": 20, "ratchet": {"share": "80%"}, "earlier_peaks_kw": {"2025-04": 35}}
    plan = plan_of(charged([charge], day(10, {18: 30}), battery=WORN), options)
    assert (plan.day.peak_kw, plan.day.cost.wear) == pytest.approx((28, 2 * 0.05), abs=1e-4)


@both_solvers
def test_a_peak_on_the_months_last_day_also_raises_the_next_months_ratchet(options):
    charge = {"price_per_kw": 20, "ratchet": {"share": "80%"}}
    problem = charged([charge], day(10, {18: 30}) + day(10), battery=WORN, start="2025-06-30", initial=InitialState())
    assert plan_of(problem, options).day.cost.demand == pytest.approx(20 * 25 + 20 * 0.8 * 25, abs=1e-3)


@both_solvers
@pytest.mark.parametrize(("peak_kw", "shaved_kwh", "demand"), [(12, 2, 0), (9, 0, 0), (16, 0, 250)])
def test_a_peak_is_shaved_to_a_steps_edge_or_not_at_all(options, peak_kw, shaved_kwh, demand):
    plan = plan_of(charged([{"steps": STEPS, "peak_so_far_kw": 6}], day(1, {18: peak_kw}), battery=WORN), options)
    assert (plan.day.cost.wear, plan.day.cost.demand) == pytest.approx((0.05 * shaved_kwh, demand), abs=1e-4)
    assert plan.day.unserved_kwh == 0


@both_solvers
def test_a_day_may_use_the_room_that_the_other_top_days_leave_under_a_step(options):
    """With days of 4, 3 and 2 kW so far, the mean stays at 5 if today has 8."""
    initial = after(day(1, {9: 4, 10: 4}) + day(1, {9: 3}) + day(1, {9: 2}), "2025-06-04")
    problem = charged(
        [{"steps": STEPS, "top_days": 3}], day(1, {18: 11}), battery=WORN, start="2025-06-04", initial=initial
    )
    plan = plan_of(problem, options)
    assert (plan.day.peak_kw, plan.day.cost.demand) == pytest.approx((8, 0), abs=1e-3)
    assert plan.schedule["rule_import_cap_kw"].max() == pytest.approx(8, abs=1e-3)


@both_solvers
def test_an_hours_allowance_goes_to_its_cheapest_quarter(options):
    """The hour's mean may be 2 kW, so 1 kWh is free to charge: all of it at 0.1."""
    problem = problem_of(
        {"load_kw": [1] * 4, "import_price": [0.12, 0.1, 0.11, 0.12]},
        minutes=15,
        tariff={"demand_charge": {"price_per_kw": 50, "interval": "60min", "peak_so_far_kw": 2}},
        battery=WORN | {"soc_initial": 0, "soc_final": 0.1},
    )
    assert plan_of(problem, options).schedule["battery_kw"].tolist() == pytest.approx([0, 4, 0, 0], abs=1e-4)


def test_a_peak_that_was_stated_for_an_earlier_period_sets_the_ratchet():
    initial = InitialState(usage=Usage(stated_kw={("demand", date(2025, 5, 1)): 40}))
    problem = charged([{"price_per_kw": 2, "ratchet": {"share": "80%"}}], day(1), initial=initial)
    assert problem.demand_charges[0].so_far_kw == pytest.approx(32)


def test_a_billing_period_keeps_its_peak_across_the_months_end_and_drops_it_on_its_own_day():
    earlier_kw = day(1, {9: 25}) + day(1) * 5
    costs = [
        plan_of(charged([{"price_per_kw": 2}], day(1, {18: 30}), {"billing_day": first}, initial=after(earlier_kw)))
        for first in (14, 2)
    ]
    assert [plan.day.cost.demand for plan in costs] == pytest.approx([2 * 5, 2 * 30])


def test_a_season_that_begins_inside_a_period_is_charged_by_its_days():
    """Of the 31 days from 14 May, 13 are in June."""
    problem = charged([{"price_per_kw": 31, "months": "jun-sep"}], day(10), {"billing_day": 14}, initial=InitialState())
    assert plan_of(problem).day.cost.demand == pytest.approx(13 * 10)


@pytest.mark.parametrize(("load_kw", "price"), [(0.5, 0.1), (1, 0.3)])
def test_energy_has_the_price_of_the_block_that_the_period_will_end_in(load_kw, price):
    """June has 720 hours, and its second day is still in the first block."""
    blocks = [{"up_to_kwh": 500, "price": 0.1}, {"price": 0.3}]
    problem = problem_of({"load_kw": day(load_kw)}, tariff={"import": {"blocks": blocks}}, initial=after(day(load_kw)))
    assert problem.import_price == pytest.approx(price)


def test_blocks_in_kwh_per_kw_put_a_price_on_the_peak():
    """A kW moves 200 kWh from 0.04 to 0.10, which is 12."""
    blocks = [{"up_to_kwh_per_kw": 200, "price": 0.1}, {"price": 0.04}]
    plan = plan_of(problem_of({"load_kw": day(10, {18: 20})}, tariff={"import": {"blocks": blocks}}, battery=WORN))
    assert (plan.day.peak_kw, plan.saving.demand) == pytest.approx((15, 5 * 12), abs=1e-3)


def test_under_a_minimum_bill_the_battery_rests_and_the_plan_says_why():
    prices = [{"from": "17:00", "to": "20:00", "price": 0.5}, {"price": 0.1}]
    tariff = {"import": prices, "demand_charge": {"price_per_kw": 1}, "minimum_per_month": 5000}
    plan = plan_of(problem_of({"load_kw": day(10, {18: 20})}, tariff=tariff, battery=WORN))
    assert plan.day.cost.wear == pytest.approx(0, abs=1e-6)
    assert "under the minimum" in plan.warnings[0]


@pytest.mark.parametrize(("net_metering", "price"), [(True, 0.3), ({"credit_expires": "jun"}, 0.003)])
def test_under_a_minimum_bill_a_kwh_keeps_its_price_if_its_credit_is_carried_forward(net_metering, price):
    tariff = {"import": 0.3, "net_metering": net_metering, "minimum_per_month": 10}
    problem = problem_of({"load_kw": day(1), "solar_kw": day(0, {12: 60})}, tariff=tariff)
    assert problem.import_price == pytest.approx(price)


@pytest.mark.parametrize(("so_far_kw", "warns"), [(0, True), (4, False)])
def test_solve_says_when_top_days_that_it_cannot_know_count_as_zero(so_far_kw, warns):
    plan = plan_of(charged([{"steps": STEPS, "top_days": 3, "peak_so_far_kw": so_far_kw}], day(1)))
    assert any("the inputs hold only 1, so the others count as 0 kW" in each for each in plan.warnings) == warns


def test_net_metering_credits_export_at_the_import_price():
    tariff = {"import": [{"from": "10:00", "to": "14:00", "price": 0.1}, {"price": 0.3}], "net_metering": True}
    plan = plan_of(problem_of({"load_kw": day(1), "solar_kw": day(0, {12: 6})}, tariff=tariff))
    assert plan.day.cost.energy == pytest.approx(20 * 0.3 + (3 - 5) * 0.1)


def test_each_formula_is_applied_to_the_market_price():
    add = [{"from": "01:00", "to": "02:30", "price": 0.12}, {"price": 0}]
    tariff = {"import": {"scale": 2, "add": add, "max": 1, "tax": "5%"}, "export": {"scale": 0.9, "min": 0}}
    problem = problem_of({"load_kw": [1] * 4, "import_price": [-0.1, 0.1, 0.1, 0.7]}, tariff=tariff)
    assert problem.import_price == pytest.approx(1.05 * np.array([-0.2, 0.32, 0.26, 1]))
    assert problem.export_price == pytest.approx([0, 0.09, 0.09, 0.63])


def test_a_formula_without_a_market_price_is_refused():
    with pytest.raises(InputError, match=r"tariff\.import is a formula, which needs a market price"):
        problem_of({"load_kw": [1, 1]}, tariff={"import": {"add": 0.1}})


def test_a_change_holds_from_its_day_and_keeps_the_keys_that_it_does_not_give():
    tariff = {"import": 0.2, "export": 0.05, "changes": [{"from": date(2025, 6, 3), "import": {"add": 0.1}}]}
    problem = problem_of({"load_kw": [1] * 48, "import_price": [0.4] * 48}, tariff=tariff)
    assert problem.import_price == pytest.approx([0.2] * 24 + [0.5] * 24)
    assert problem.export_price == pytest.approx(0.05)


def test_a_published_solver_takes_several_plain_charges_and_refuses_steps():
    charges = [{"price_per_kw": 4}, {"price_per_kw": 10, "from": "16:00", "to": "21:00"}]
    assert plan_of(charged(charges, day(1, {18: 20}), battery=WORN), SolveOptions("pso")).saving.demand > 0
    with pytest.raises(InputError, match='"capacity" has tiers, steps'):
        plan_of(charged([{"name": "capacity", "steps": STEPS}], day(1), battery=WORN), SolveOptions("pso"))
