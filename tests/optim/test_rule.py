from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

from gridahead.common.errors import InputError
from gridahead.optim.control.rule import Rule, limits_of
from gridahead.optim.control.thresholds import soc_after
from gridahead.optim.scenarios import PlanningSettings, lowest_peaks_kw, scenarios_of
from tests.optim.sites import battery, hostile_problems, plan_of, problem_of

EXACTLY = PlanningSettings(days_beyond=0, outage_margin=0, surprise_probability=0)


def hedged(problem, load_paths_kw, solar_paths_kw=0.0, planning=EXACTLY):
    load_kw = np.array(load_paths_kw, float)
    paths_kw = {"load": load_kw, "solar": np.zeros_like(load_kw) + solar_paths_kw}
    return plan_of(replace(problem, scenarios=scenarios_of(problem, paths_kw, planning)))


def rule_of(plan):
    return Rule(plan.schedule, plan.step_hours, limits_of(plan.day.problem.sole_store))


def follow(plan, net_kw):
    """The battery's power in each step, and the SOC at its end."""
    powers_kw, socs, rule = [], [plan.soc_initial], rule_of(plan)
    for time, step_kw in zip(plan.schedule.index, net_kw, strict=True):
        powers_kw.append(rule.battery_kw(time, socs[-1], float(step_kw)))
        socs.append(soc_after(rule.battery, plan.step_hours, socs[-1], powers_kw[-1]))
    return np.array(powers_kw), np.array(socs[1:])


def test_a_plan_of_given_inputs_has_the_rule_that_repeats_it_and_takes_up_errors():
    inputs = {"load_kw": [1, 1, 3, 3], "solar_kw": [0, 3, 0, 0], "import_price": [0.1, 0.2, 0.5, 0.5]}
    plan = plan_of(problem_of(inputs, battery=battery(soc_initial=0)))
    assert follow(plan, [1, -2, 3, 3])[0] == pytest.approx([4, 2, -3, -3])
    assert follow(plan, [2, -3, 1, 4])[0] == pytest.approx([4, 3, -1, -4])


@pytest.mark.parametrize(("dear_price", "bought_kwh"), [(0.15, 2), (0.3, 4), (0.9, 5)])
def test_the_rule_buys_ahead_as_much_as_a_newsvendor_would(dear_price, bought_kwh):
    """A kWh at 0.1 pays while the chance of needing it is above 0.1 / dear_price."""
    problem = problem_of({"load_kw": [0, 3], "import_price": [0.1, dear_price]}, battery=battery(soc_initial=0))
    plan = hedged(problem, [[0, need_kwh] for need_kwh in (1, 2, 3, 4, 5)])
    assert follow(plan, [0, 3])[0][0] == pytest.approx(bought_kwh, abs=0.1)


def test_energy_is_kept_for_an_outage_that_draws_more_than_was_forecast():
    grid = {"outages": [{"from": "2025-06-02T02:00", "to": "2025-06-02T03:00"}]}
    inputs = {"load_kw": [3, 3, 2], "import_price": [0.5, 0.5, 0.1]}
    plan = hedged(problem_of(inputs, grid=grid, battery=battery(soc_final=0)), [[3, 3, 2]] * 19 + [[3, 3, 4]])
    assert follow(plan, [9, 9, 4])[0] == pytest.approx([-1, 0, -4], abs=0.2)


def test_a_peak_is_held_down_when_it_comes_at_another_hour():
    tariff = {"demand_charge": {"price_per_kw": 10}}
    worn = battery(wear={"model": "throughput", "price_per_kwh": 0.05})
    problem = problem_of({"load_kw": [4, 8, 4, 4], "import_price": [0.2] * 4}, tariff=tariff, battery=worn)
    plan = hedged(problem, [[4, 8, 4, 4], [4, 4, 8, 4], [4, 4, 4, 8]])
    net_kw = np.array([4, 4, 4, 8])
    assert (net_kw + follow(plan, net_kw)[0]).max() < 4.2


def test_stored_energy_is_not_sold_cheaply_because_the_horizon_ends():
    inputs = {"load_kw": [0.2] * 24, "import_price": [0.3] * 24, "export_price": [0.05] * 24}
    problem = problem_of(inputs, battery=battery(soc_initial=1, soc_final=0))
    assert follow(hedged(problem, [[0.2] * 24]), [0.2] * 24)[1][-1] < 0.03
    kept = follow(hedged(problem, [[0.2] * 24], planning=PlanningSettings()), [0.2] * 24)[1][-1]
    assert kept == pytest.approx(1 - 24 * 0.2 / 10)


def test_a_job_goes_where_it_is_cheapest_on_average_and_not_on_the_median():
    pump = {"name": "pump", "power_kw": 2, "duration": "1h", "from": "00:00", "to": "02:00"}
    inputs = {"load_kw": [0, 0], "solar_kw": [2, 0], "import_price": [1.0, 0.3]}
    problem = problem_of(inputs, shiftable_loads=[pump])
    assert plan_of(problem).schedule["load_pump_kw"].tolist() == [2, 0]
    plan = hedged(problem, np.zeros((4, 2)), np.array([[0, 0], [0, 0], [2, 0], [2, 0]]))
    assert plan.schedule["load_pump_kw"].tolist() == [0, 2]


def test_a_weight_on_the_worst_scenarios_buys_safety():
    pump = {"name": "pump", "power_kw": 2, "duration": "1h", "from": "00:00", "to": "02:00"}
    problem = problem_of({"load_kw": [0, 0], "solar_kw": [2, 0], "import_price": [1.0, 0.3]}, shiftable_loads=[pump])
    solar_kw = np.array([[0, 0], [2, 0], [2, 0], [2, 0]])
    plans = [hedged(problem, np.zeros((4, 2)), solar_kw, replace(EXACTLY, risk_weight=weight)) for weight in (0, 0.5)]
    assert [plan.schedule["load_pump_kw"].tolist() for plan in plans] == [[2, 0], [0, 2]]


def test_no_peak_is_fought_that_a_later_day_will_pass():
    worn = battery(wear={"model": "throughput", "price_per_kwh": 0.05})
    inputs = {"load_kw": [4, 8, 4], "import_price": [0.2] * 3}
    problem = problem_of(inputs, tariff={"demand_charge": {"price_per_kw": 10}}, battery=worn)
    later_kw = lowest_peaks_kw(problem, np.tile([4, 20, 4], (10, 1)))[:, None]
    assert later_kw == pytest.approx(20 - 5)
    assert plan_of(problem).day.cost.wear > 0
    assert (
        plan_of(replace(problem, demand_charges=(replace(problem.demand_charges[0], later_kw=later_kw),))).day.cost.wear
        == 0
    )


def long_peak(tariff, hours=6):
    """The load is about 14 kW for six hours, with 12 kWh in store and 11 kW paid for already."""
    worn = battery(
        capacity_kwh=12, max_discharge_kw=12, soc_initial=1, wear={"model": "throughput", "price_per_kwh": 0.05}
    )
    problem = problem_of({"load_kw": [14] * hours, "import_price": [0.2] * hours}, tariff=tariff, battery=worn)
    return hedged(problem, np.linspace(12, 16, 21)[:, None] * np.ones(hours))


LINEAR = {"demand_charge": {"price_per_kw": 10, "peak_so_far_kw": 11}}


@pytest.mark.parametrize("load_kw", [13.5, 15, 19])
def test_a_long_peak_is_shaved_evenly_however_high_it_turns_out(load_kw):
    """12 kWh take 2 kW off six hours. A fixed cap would leave the last hours of the highest load unshaved."""
    net_kw = np.full(6, load_kw)
    assert (net_kw + follow(long_peak(LINEAR), net_kw)[0]).max() == pytest.approx(load_kw - 2, abs=0.7)


def test_the_cap_rises_as_the_battery_drains_and_never_falls_under_the_peak_so_far():
    plan = long_peak(LINEAR)
    grid_kw = [14 + rule_of(plan).battery_kw(plan.schedule.index[3], soc, 14) for soc in (1, 0.5, 0.25, 0)]
    assert grid_kw == pytest.approx([11, 12, 13, 14], abs=0.3)


def test_a_plan_without_the_columns_of_giving_way_holds_its_import_cap():
    plan = long_peak(LINEAR)
    first_columns = plan.schedule.drop(columns=plan.schedule.loc[:, "rule_peak_soc":].columns)
    rule, cap_kw = Rule(first_columns, 1.0, rule_of(plan).battery), plan.schedule["rule_import_cap_kw"].iloc[0]
    assert 11 <= cap_kw <= 14
    assert 15 + rule.battery_kw(plan.schedule.index[0], 1.0, 15) == pytest.approx(cap_kw)


def test_the_cap_of_a_stepped_charge_is_a_steps_edge_and_does_not_give_way():
    steps = [{"up_to_kw": 10, "price": 10}, {"up_to_kw": 14.5, "price": 20}, {"price": 90}]
    net_kw = np.full(6, 16.0)
    plan = long_peak({"demand_charges": [{"name": "capacity", "steps": steps}]})
    assert plan.schedule["rule_import_cap_kw"].to_numpy() == pytest.approx(14.5)
    assert plan.schedule["rule_give_way_kw"].isna().all()
    assert (net_kw + follow(plan, net_kw)[0]).max() <= 14.5


def test_an_soc_that_reads_under_soc_min_does_not_charge_into_a_peak():
    inputs, tariff = {"load_kw": [16] * 6, "import_price": [0.1] * 6}, LINEAR
    plan = hedged(problem_of(inputs, tariff=tariff, battery=battery(soc_min=0.1)), [[15] * 6, [17] * 6])
    for time in plan.schedule.index:
        assert rule_of(plan).battery_kw(time, 0.05, 30) <= max(rule_of(plan).battery_kw(time, 0.1, 30), 0)


def test_an_unfinished_interval_sets_only_the_peak_that_it_has_made_certain_and_a_tie_goes_to_the_first():
    tariff = {"demand_charge": {"price_per_kw": 1, "interval": "60min"}}
    (charge,) = problem_of({"load_kw": [1] * 8}, minutes=15, tariff=tariff).demand_charges
    assert charge.after(np.array([40.0])).so_far_kw == 10
    assert charge.after(np.repeat([5, 5 + 1e-13], 4)).peaks[0].interval == charge.interval[0]


def test_once_the_top_step_is_reached_there_is_no_cap():
    steps = [{"up_to_kw": 10, "price": 10}, {"price": 90}]
    plan = long_peak({"demand_charges": [{"name": "capacity", "steps": steps, "peak_so_far_kw": 11}]})
    assert plan.schedule["rule_import_cap_kw"].isna().all()


@pytest.mark.parametrize(("price_per_kw", "traded_kw"), [(0.01, 5), (100, 0)])
def test_energy_is_traded_only_if_the_peak_can_spare_it(price_per_kw, traded_kw):
    """A kWh gains 0.1 in the first hour. One day in ten needs all five of them for a peak in the second."""
    tariff = {"demand_charge": {"price_per_kw": price_per_kw, "peak_so_far_kw": 6}}
    problem = problem_of({"load_kw": [5, 5], "import_price": [0.3, 0.2]}, tariff=tariff, battery=battery(soc_final=0))
    assert follow(hedged(problem, [[5, 5]] * 9 + [[5, 11]]), [6, 5])[0][0] == pytest.approx(-traded_kw, abs=0.2)


def test_a_charges_expected_amount_is_that_of_the_highest_days_known_and_to_come():
    charges = [{"name": "top", "price_per_kw": 10, "top_days": 2, "peak_so_far_kw": 6}]
    (charge,) = problem_of({"load_kw": [1, 1]}, tariff={"demand_charges": charges}).demand_charges
    charge = replace(charge, later_kw=np.array([[5.0, 4.0], [10.0, 8.0]]))
    at_0_kw, at_9_kw = (6 + 6) / 2 + (10 + 8) / 2, (9 + 6) / 2 + (10 + 9) / 2
    assert charge.expected_amounts(charge.day[0], np.array([0.0, 9.0])) == pytest.approx([5 * at_0_kw, 5 * at_9_kw])


@settings(derandomize=True, deadline=None, database=None, max_examples=40)
@given(st.booleans().flatmap(hostile_problems).filter(lambda problem: problem.sole_store), st.booleans())
def test_whatever_the_meter_says_the_rule_keeps_the_batterys_and_the_grids_limits(problem, with_scenarios):
    random, storage = np.random.default_rng(0), problem.sole_store
    paths_kw = problem.load_kw * random.uniform(0.5, 1.5, (6, problem.steps))
    planning = PlanningSettings(search_scenarios=1)
    plan = hedged(problem, paths_kw, problem.solar_kw, planning) if with_scenarios else plan_of(problem)
    net_kw = problem.power_scale_kw * random.normal(0, 2, problem.steps)
    power_kw, soc = follow(plan, net_kw)
    charges, discharges = power_kw > 0, power_kw < 0
    assert (-storage.max_discharge_kw <= power_kw).all()
    assert (power_kw <= storage.max_charge_kw).all()
    assert (soc[charges] <= storage.soc_max + 1e-6).all()
    assert (soc[discharges] >= storage.soc_min - 1e-6).all()
    if not problem.units:
        assert (net_kw + power_kw <= problem.max_import_kw + 1e-6)[charges].all()
        assert (-net_kw - power_kw <= problem.max_export_kw + 1e-6)[discharges].all()


@pytest.mark.parametrize(
    ("time", "soc", "net_kw", "cause"),
    [
        ("2025-06-02 02:00Z", 0.5, 1, "outside the plan"),
        ("2025-06-02 01:00", 0.5, 1, "no time zone"),
        ("2025-06-02 01:00Z", 55, 1, "not a fraction"),
        ("2025-06-02 01:00Z", 0.5, np.nan, "not a reading"),
    ],
)
def test_a_question_that_the_rule_cannot_answer_is_refused(time, soc, net_kw, cause):
    plan = plan_of(problem_of({"load_kw": [1, 1], "import_price": [1, 1]}, battery=battery()))
    with pytest.raises(InputError, match=cause):
        rule_of(plan).battery_kw(pd.Timestamp(time), soc, net_kw)


@pytest.mark.parametrize(("soc", "net_kw"), [(-2.8e-17, 1), (1 + 2.2e-16, -1)])
def test_an_empty_or_full_battery_rests_though_rounding_puts_it_past_its_limit(soc, net_kw):
    plan = plan_of(problem_of({"load_kw": [1, 1], "import_price": [1, 1]}, battery=battery()))
    assert rule_of(plan).battery_kw(pd.Timestamp("2025-06-02 01:00Z"), soc, net_kw) == 0
