from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

from gridahead.data.soc import Reading
from gridahead.optim.builder import build_problem
from gridahead.plans.carried_state import carry_to
from gridahead.plans.in_force import at_step
from gridahead.site.clock import day_steps, issue_instant, midnight
from gridahead.site.settings import Site
from gridahead.tariffs.usage import Usage
from tests.flows.workshop import DAY, ZONE, local

TODAY = date(2025, 3, 12)
BATTERY = {"capacity_kwh": 100, "max_charge_kw": 50, "max_discharge_kw": 50, "charge_efficiency": 0.9, "soc_max": 0.8}
QUARTER = timedelta(minutes=15)


def carry(site, start, plans, reading=None, real_grid_kw=None):
    planned = pd.concat(plans).tz_convert("UTC")
    return carry_to(
        site,
        start,
        planned,
        {"battery": reading} if reading else {},
        Usage() if real_grid_kw is None else Usage(real_grid_kw),
    )


def carry_into(site, day, plans, soc=None):
    return carry(site, midnight(site, day), plans, None if soc is None else Reading(soc, issue_instant(site, day)))


def site_with(**keys):
    return Site.model_validate({"timezone": ZONE, **keys})


def load(**keys):
    return site_with(shiftable_loads=[{"name": "job", "power_kw": 1} | keys])


def plan_of(day, **stretches):
    """Each keyword is a column, with its value from one clock time until another."""
    times = pd.date_range(local(f"{day}"), local(f"{day + DAY}"), freq=QUARTER)[:-1]
    table = pd.DataFrame({"battery_kw": 0.0, "grid_kw": 0.0, "soc": 0.3}, times)
    for column, (first, end, value) in stretches.items():
        clock = times.strftime("%H:%M")
        table[column] = np.where((clock >= first) & (clock < end), value, 0.0)
    return table


def charging(kw):
    """A plan with no load, whose rule fills the battery from the grid under an import cap."""
    plan = plan_of(TODAY)
    plan[["curtailed_kw", "unserved_kw", "rule_store_to_soc", "rule_ceiling_soc"]] = 0.0
    plan[["rule_charge_to_soc", "rule_import_cap_kw"]] = 0.8, kw
    plan[["rule_export_to_soc", "rule_cover_to_soc", "rule_reserve_soc"]] = 1.0
    return plan


def problem_from(site, clock, plans):
    start = local(f"{TODAY} {clock}")
    times = pd.date_range(start, local(f"{TODAY + 2 * DAY}"), freq=QUARTER)[:-1]
    return build_problem(site, pd.DataFrame({"load_kw": 1.0}, times), carry(site, start, plans).initial)


def test_a_two_hour_job_that_has_run_30_minutes_goes_on_for_90_more():
    site = load(duration="2h", **{"from": "06:00", "to": "18:00"})
    job = problem_from(site, "10:30", [plan_of(TODAY, load_job_kw=("10:00", "12:00", 1))]).jobs[0]
    assert (job.window, job.run_steps) == (slice(0, 6), 6)


def test_a_job_with_3_of_4_hours_done_gets_one_more_today():
    site = load(duration="4h", interruptible=True, **{"from": "06:00", "to": "18:00"})
    job = problem_from(site, "09:00", [plan_of(TODAY, load_job_kw=("06:00", "10:00", 1))]).jobs[0]
    assert (job.window, job.run_steps) == (slice(0, 36), 4)


def test_a_job_that_is_done_is_not_run_again():
    site = load(duration="2h", **{"from": "06:00", "to": "18:00"})
    (job,) = problem_from(site, "12:00", [plan_of(TODAY, load_job_kw=("10:00", "12:00", 1))]).jobs
    assert job.window.start == 18 * 4  # tomorrow's


def test_a_window_from_23_to_5_is_still_open_at_one_and_owes_what_has_not_run():
    site = load(duration="3h", interruptible=True, **{"from": "23:00", "to": "05:00"})
    plans = [plan_of(TODAY - DAY, load_job_kw=("23:30", "24:00", 1)), plan_of(TODAY, load_job_kw=("00:00", "00:30", 1))]
    job = problem_from(site, "01:00", plans).jobs[0]
    assert (job.window, job.run_steps) == (slice(0, 16), 8)


def test_a_job_that_the_first_plan_owed_only_a_share_of_owes_no_more_later():
    site = load(duration="4h", interruptible=True, **{"from": "20:00", "to": "04:00"})
    job = problem_from(site, "01:00", [plan_of(TODAY, load_job_kw=("00:00", "02:00", 1))]).jobs[0]
    assert job.run_steps == 4


def test_a_generator_that_stopped_an_hour_ago_stays_off_for_two_more():
    site = site_with(generators=[{"name": "g", "max_kw": 5, "price_per_kwh": 1, "min_down": "3h"}])
    (unit,) = problem_from(site, "10:00", [plan_of(TODAY, generator_g_on=("05:00", "09:00", 1))]).units
    assert (unit.initially_on, unit.held_steps) == (False, 8)


@pytest.mark.parametrize(("power_kw", "runs"), [(1, True), (0, False)])
def test_a_sheddable_load_ends_its_window_as_it_began_it(power_kw, runs):
    site = site_with(sheddable_loads=[{"name": "s", "power_kw": 1, "from": "13:00", "to": "16:00", "penalty": 1}])
    problem = problem_from(site, "14:00", [plan_of(TODAY, load_s_kw=("13:00", "16:00", power_kw))])
    assert [job.window for job in problem.jobs] == [slice(0, 8)] * runs
    assert len(problem.sheds) == 1  # tomorrow's


@pytest.mark.parametrize(("soc", "at_midnight"), [(0.4, 0.4 + 20 * 2 * 0.9 / 100), (0.7, 0.8), (0.95, 0.95)])
def test_the_soc_follows_the_running_plan_until_the_battery_is_full(soc, at_midnight):
    plans = [charging(20)]
    carried = carry_into(site_with(battery=BATTERY), TODAY + DAY, plans, soc)
    assert carried.initial.levels.get("battery") == pytest.approx(at_midnight)
    assert carried.warnings == []


def test_a_reading_inside_a_step_counts_only_the_rest_of_that_step():
    reading, plans = Reading(0.5, local(f"{TODAY} 10:05")), [charging(30)]
    carried = carry(site_with(battery=BATTERY), local(f"{TODAY} 10:15"), plans, reading)
    assert carried.initial.levels.get("battery") == pytest.approx(0.5 + 30 / 6 * 0.9 / 100)


def test_with_no_reading_the_soc_is_the_last_plans_and_a_missed_day_is_named():
    carried = carry_into(site_with(battery=BATTERY), TODAY + 2 * DAY, [plan_of(TODAY)])
    assert carried.initial.levels.get("battery") == 0.3
    assert "no plan for 2025-03-13," in carried.warnings[0]
    assert "30%" in carried.warnings[1]


def peak_so_far_kw(site, day, carried):
    inputs = pd.DataFrame({"load_kw": 1.0}, day_steps(site, day))
    (charge,) = build_problem(site, inputs, carried.initial).demand_charges
    return charge.so_far_kw


def test_the_peak_resets_with_the_month():
    site = site_with(tariff={"demand_charge": {"price_per_kw": 1}})
    march = date(2025, 3, 1)
    plans = [plan_of(march - DAY, grid_kw=("09:00", "10:00", 90)), plan_of(march, grid_kw=("09:00", "10:00", 40))]
    assert peak_so_far_kw(site, march, carry_into(site, march, plans)) == 0
    assert peak_so_far_kw(site, march + DAY, carry_into(site, march + DAY, plans)) == 40


def test_the_meter_takes_the_place_of_the_planned_peak_and_is_billed_by_the_interval():
    site = site_with(tariff={"demand_charge": {"price_per_kw": 1, "interval": "30min"}})
    metered_kw = pd.Series([60.0, 20.0], pd.date_range(local(f"{TODAY} 09:00"), periods=2, freq=QUARTER))
    plans = [plan_of(TODAY, grid_kw=("09:00", "09:30", 90))]
    carried = carry(site, local(f"{TODAY + DAY}"), plans, None, metered_kw.tz_convert("UTC"))
    assert peak_so_far_kw(site, TODAY + DAY, carried) == 40


@settings(derandomize=True, max_examples=20, deadline=None)
@given(st.sampled_from([5, 30, 60]), st.sampled_from([date(2025, 3, 30), date(2025, 10, 26)]), st.integers(0, 99))
def test_a_plan_read_at_another_step_keeps_its_energy(minutes, day, seed):
    table = plan_of(day)
    table["grid_kw"] = np.random.default_rng(seed).uniform(0, 9, len(table))
    other = at_step(table, QUARTER, timedelta(minutes=minutes))
    assert other.index[0] == table.index[0]
    assert other["grid_kw"].sum() * minutes == pytest.approx(table["grid_kw"].sum() * 15)
