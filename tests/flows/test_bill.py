import math
import re
import subprocess
import sys
from html import unescape

import numpy as np
import pytest

import gridahead
from gridahead.cli.main import main
from tests.flows.metered_site import billed, rows, series, write_site

ZONE = "Europe/Berlin"
PLAIN = "{import: 0.1, demand_charge: {price_per_kw: 10}, fixed_per_day: 1}"
RATCHET = "{import: 0, demand_charge: {price_per_kw: 10, ratchet: {share: 50%, months: 2}}}"
JUNE = "2025-06-01", "2025-06-30"
GAP = math.nan


def meter(level, *changes, days=JUNE, step="15min"):
    return series(ZONE, *days, level, changes, step)


def noisy(*changes):
    """9 and 11 kW in turn, which cleaning takes for a live meter."""
    values = meter(0, *changes)
    return values.where(values != 0, 10.0 + np.resize([-1, 1], len(values)))


@pytest.fixture
def site(tmp_path):
    def site(tariff=PLAIN, more="", **sources):
        return write_site(tmp_path, f"timezone: {ZONE}\ncurrency: EUR\ntariff: {tariff}\n{more}", **sources)

    return site


def words(result):
    """The page's text."""
    body = result.report.read_text(encoding="utf-8").partition("<body>")[2]
    return " ".join(unescape(re.sub("<[^>]*>", " ", body)).split())


def warned(result, text):
    return any(text in warning for warning in result.warnings) and text in words(result)


def test_a_flat_load_is_billed_in_full(site):
    result = billed(site(load=meter(10)), *JUNE)
    assert rows(result) == ["2025-06,720.00,100.00,30.00,0.00,850.00"]
    assert result.bills.loc["2025-06", "total"] == 850


def test_a_spike_and_a_steady_day_are_billed_and_named(site):
    result = billed(site(load=noisy(("2025-06-10 12:00", 30, 500), ("2025-06-20", 2880, 10))), *JUNE)
    assert rows(result) == ["2025-06,744.50,5000.00,30.00,0.00,5774.50"]
    assert warned(result, "rules it out: 2025-06-10 12:00 to 12:30 (30min in all)")
    assert warned(result, "stays at one value")
    assert "Set by the peak: 500 kW on Tue 10 Jun 2025 at 12:00" in words(result)


def test_a_reading_that_the_rating_rules_out_is_set_aside_and_named(site):
    folder = site(more="data: {grid: {rating_kw: 50}}", grid=meter(10, ("2025-06-10 12:00", 60, 99999)))
    result = billed(folder, *JUNE)
    assert rows(result) == ["2025-06,719.00,100.00,30.00,0.00,849.00"]
    assert warned(result, "set aside and not billed: 2025-06-10 12:00 to 13:00")


def test_without_a_grid_meter_solar_is_taken_off_and_the_battery_is_warned_of(site):
    battery = "battery: {capacity_kwh: 10, max_charge_kw: 5, max_discharge_kw: 5}"
    solar = meter(0, ("2025-06-10 12:00", 120, 15))
    result = billed(site("{import: 0.1, export: 0.05}", battery, load=meter(10), solar=solar), *JUNE)
    assert rows(result) == ["2025-06,717.50,0.00,0.00,0.00,717.50"]  # 7,180 kWh in and 10 out
    assert warned(result, "leaves out the battery")


def test_the_grid_meter_comes_before_the_load(site):
    assert billed(site(load=meter(10), grid=meter(5)), *JUNE).bills["energy"].item() == 360


@pytest.mark.parametrize(
    ("billing_day", "first_day", "last_day", "days"),
    [
        (14, "2025-01-14", "2025-03-13", {"2025-01": 31, "2025-02": 28}),
        (31, "2025-01-31", "2025-04-29", {"2025-01": 28, "2025-02": 31, "2025-03": 30}),
    ],
)
def test_a_period_begins_on_the_billing_day(site, billing_day, first_day, last_day, days):
    tariff = f"{{import: 0, billing_day: {billing_day}, fixed_per_day: 1, fixed_per_month: 100}}"
    result = billed(site(tariff, grid=meter(10, days=("2025-01-01", "2025-05-31"))), first_day, last_day)
    assert (result.bills["fixed"] - 100).to_dict() == days
    assert not warned(result, "is a part")


def test_the_clock_changes_take_and_add_an_hour_but_no_day(site):
    grid = meter(10, ("2025-10-26 02:15+01:00", 15, 30), days=("2025-03-01", "2025-10-31"))
    result = billed(site(grid=grid), "2025-03-01", "2025-10-31")
    assert rows(result)[0] == "2025-03,743.00,100.00,31.00,0.00,874.00"
    assert rows(result)[-1] == "2025-10,745.50,300.00,31.00,0.00,1076.50"
    assert "30 kW on Sun 26 Oct 2025 at 02:15 (UTC+01:00)" in words(result)


def test_gaps_are_named_and_a_period_with_no_reading_is_empty(site):
    gaps = ("2025-06-10 22:00", 300, GAP), ("2025-07-01", 31 * 1440, GAP)
    result = billed(site(grid=meter(10, *gaps, days=("2025-06-01", "2025-08-31"))), "2025-05-01", "2025-08-31")
    assert rows(result) == [
        "2025-05,,,,,",
        "2025-06,715.00,100.00,30.00,0.00,845.00",
        "2025-07,,,,,",
        "2025-08,744.00,100.00,31.00,0.00,875.00",
    ]
    assert warned(result, "2025-06-10 22:00 to 2025-06-11 03:00")
    assert words(result).count("Total, incomplete") == 1


def test_a_step_that_is_partly_measured_is_not_filled_in(site):
    result = billed(site(more="step: 60min", grid=meter(8, ("2025-06-10 12:15", 45, GAP))), *JUNE)
    assert result.bills["energy"].item() == pytest.approx(0.1 * (720 * 8 - 6))
    assert warned(result, "just that part counts: 2025-06-10 12:00 to 13:00")


def test_a_cut_period_bills_only_the_chosen_days(site):
    tariff = """{import: 0.1, fixed_per_month: 30, demand_charges: [
        {name: monthly, price_per_kw: 10}, {name: daily, price_per_kw_day: 0.5}]}"""
    grid = meter(10, ("2025-06-05 12:00", 60, 30), ("2025-06-25 12:00", 60, 30))
    result = billed(site(tariff, grid=grid), "2025-06-11", "2025-06-20")
    assert rows(result) == ["2025-06,240.00,150.00,10.00,0.00,400.00"]
    assert warned(result, "2025-06 is a part of a billing period: 2025-06-11 to 2025-06-20")


@pytest.mark.parametrize("first_day", ["2025-05-01", "2025-05-20", "2025-06-01"])
def test_a_ratchet_sees_the_days_before_the_first(site, first_day):
    grid = meter(10, ("2025-05-10 12:00", 60, 38), days=("2025-03-01", "2025-06-30"))
    result = billed(site(RATCHET, grid=grid), first_day, "2025-06-30")
    assert result.bills.index[0] == first_day[:7]
    assert result.bills.loc["2025-06", "demand"] == 190
    assert "Set by the ratchet: 50% of 38 kW in 2025-05" in words(result)
    assert not warned(result, "lacks history")


def test_a_spike_that_sets_a_ratchet_from_before_the_first_day_is_named(site):
    grid = meter(10, ("2025-05-10 12:00", 15, 900), days=("2025-04-01", "2025-06-30"))
    assert warned(billed(site(RATCHET, grid=grid), *JUNE), "Before the first billed day, data.grid is far above")


def test_the_yearly_peak_and_credit_come_from_earlier_periods(site):
    tariff = "{import: 0.1, net_metering: true, demand_charge: {price_per_kw: 100, span: year}}"
    changes = ("2025-05-01", 31 * 1440, -1), ("2025-05-10 12:00", 60, 12), ("2025-06-10 12:00", 60, 15)
    result = billed(site(tariff, grid=meter(10, *changes, days=("2025-05-01", "2025-06-30"))), *JUNE)
    assert rows(result) == ["2025-06,647.40,300.00,0.00,0.00,947.40"]  # 7,205 kWh, less May's 743 − 12
    assert warned(result, 'yearly charge "demand" lacks history, as the meter does not cover 2025-01 to 2025-04')


def test_stated_peaks_count_only_with_their_month(site):
    tariff = RATCHET.replace("10,", "10, peak_so_far_kw: 500, earlier_peaks_kw: {2025-04: 60},")
    result = billed(site(tariff, grid=meter(10)), *JUNE)
    assert result.bills["demand"].item() == 300
    assert "50% of 60 kW stated for 2025-04" in words(result)
    assert warned(result, "does not cover 2025-05.")


def test_an_interval_shorter_than_the_step_is_read_from_the_meter(site):
    tariff = "{import: 0, demand_charges: [{price_per_kw: 1, interval: 10min}, {price_per_kw: 100}]}"
    result = billed(site(tariff, "step: 15min", grid=meter(10, ("2025-06-10 12:00", 5, 40), step="5min")), *JUNE)
    assert result.bills["demand"].item() == 25 + 100 * 20
    assert not warned(result, "too coarse")


def test_a_meter_that_is_too_coarse_is_warned_of(site):
    tariff = "{import: 0, demand_charge: {price_per_kw: 1, interval: 15min}}"
    assert warned(billed(site(tariff, grid=meter(10, step="60min")), *JUNE), "1h long, which is too coarse")


def test_a_missing_market_price_is_never_zero(site):
    prices = meter(0.1, ("2025-06-10 12:00", 120, GAP), step="60min")
    folder = site("{import: {tax: 20%}}", grid=meter(10, days=("2025-06-01", "2025-07-31")), import_price=prices)
    result = billed(folder, "2025-06-01", "2025-07-31")
    assert rows(result) == ["2025-06,861.60,0.00,0.00,0.00,861.60", "2025-07,,0.00,0.00,,"]
    assert warned(result, "the bill lacks that import: 2025-06-10 12:00 to 14:00")
    assert "Import 7,180 kWh 0.12 861.60" in words(result)
    assert "Import with no price 20 kWh – –" in words(result)


def test_the_tariff_stands_in_for_a_missing_price(site):
    prices = meter(0.1, ("2025-06-10 12:00", 120, GAP), step="60min")
    result = billed(site("{import: 0.3}", grid=meter(10), import_price=prices), *JUNE)
    assert result.bills["energy"].item() == 724
    assert warned(result, "the tariff in site.yaml is used: 2025-06-10 12:00 to 14:00")


def test_what_the_tariff_lacks_is_warned_of(site):
    result = billed(site("{not_priced: [reactive power]}", grid=meter(10)), *JUNE)
    assert warned(result, "no import price")
    assert warned(result, "reactive power")


def test_a_row_adds_up_and_meets_the_minimum_exactly(site):
    tariff = "{import: 0.000001, demand_charge: {price_per_kw: 0.0006}, fixed_per_month: 0.006, minimum_per_month: 5}"
    assert rows(billed(site(tariff, grid=meter(10)), *JUNE)) == ["2025-06,0.01,0.01,0.01,4.97,5.00"]


def test_names_are_escaped_and_the_page_needs_nothing_else(tmp_path):
    name = "<script>alert(1)</script>{{7*7}}"
    charges = [{"name": name, "price_per_kw": 1, "ratchet": {"share": 0.5}}]
    tariff = {"import": [{"name": name, "price": 1}], "demand_charges": charges, "not_priced": [name]}
    settings = {"name": name, "timezone": ZONE, "currency": "<img src=x>", "tariff": tariff}
    result = billed(write_site(tmp_path, settings, grid=meter(10)), *JUNE)
    assert not re.search("<script|<img|https?:", result.report.read_text(encoding="utf-8"), re.I)
    assert words(result).count(name) == 5


def test_new_data_is_read_first(site):
    billed(site(grid=meter(10)), *JUNE)
    assert billed(site(grid=meter(20)), *JUNE).bills["energy"].item() == 1440


@pytest.mark.parametrize(
    ("first_day", "last_day", "out", "message"),
    [
        ("June", "2025-06-30", "bill", '--from: "June" is not a date'),
        ("2025-06-30", "2025-06-01", "bill", "is before --from"),
        ("2020-01-01", "2025-06-01", "bill", "limited to 1,100 days"),
        ("2024-06-01", "2024-06-30", "bill", "measured from 2025-06-01 to 2025-06-30"),
        ("2025-06-10", "2025-06-10", "bill", "no grid power from 2025-06-10"),
        (*JUNE, "site.yaml", "is a file"),
        (*JUNE, "plan", "whose report would be lost"),
    ],
)
def test_a_bad_argument_gets_one_message(site, capsys, first_day, last_day, out, message):
    folder = site(grid=meter(10, ("2025-06-10", 1440, GAP)))
    (folder / "plan").mkdir()
    (folder / "plan" / "plan.json").touch()
    assert main(["bill", str(folder), "--from", first_day, "--to", last_day, "--out", str(folder / out)]) == 2
    assert message in capsys.readouterr().err
    assert not list(folder.rglob("bill.csv"))


def test_a_site_with_no_meter_is_refused(site):
    with pytest.raises(gridahead.InputError, match="names no meter data"):
        billed(site(), *JUNE)


def test_the_command_prints_a_table_and_imports_no_model(site):
    folder = site(grid=meter(10))
    code = """import sys; from gridahead.cli.main import main
status = main(sys.argv[1:])
sys.exit(status or " ".join({"lightgbm", "mlflow", "numba", "prefect"} & set(sys.modules)) or 0)"""
    arguments = ["bill", folder, "--from", JUNE[0], "--to", JUNE[1], "--out", folder / "bill"]
    run = subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert run.stdout.splitlines()[:2] == [
        "month    energy  demand  fixed  minimum   total",
        "2025-06  720.00  100.00  30.00     0.00  850.00  EUR",
    ]


def test_a_ratchet_may_be_given_as_its_share(site):
    tariff = "{import: 0, earlier_peaks_kw: {2024-07: 60}, demand_charge: {price_per_kw: 10, ratchet: 80%}}"
    assert billed(site(tariff, grid=meter(10)), *JUNE).bills["demand"].item() == 480


def test_the_energy_of_several_price_periods_is_added_up(site):
    result = billed(site("{import: [{days: weekend, price: 0.1}, {price: 0.2}]}", grid=meter(10)), *JUNE)
    assert "All price periods 7,200 kWh" in words(result)


TWO_CHARGES = "demand_charges: [{name: a, price_per_kw: 1}, {name: b, price_per_kw: 1}], changes: [{from: 2025-06-11"


@pytest.mark.parametrize(
    ("tariff", "warning"),
    [
        ("import: [{price: 1}, {days: sun, price: 2}]", "a price for all times comes before other periods"),
        ("import: [{days: sun, price: 2}, {price: 1}]", None),
        (f"import: 1, {TWO_CHARGES}, demand_charge: {{name: b, price_per_kw: 2}}}}]", '"a" is no longer billed'),
        (f"import: 1, {TWO_CHARGES}, demand_charges: []}}]", None),
        (f"import: 1, {TWO_CHARGES}, import: 2}}]", None),
        ("import: 1, fixed_per_month: 9, changes: [{from: 2025-06-01, fixed_per_day: 4}]", "`fixed_per_month` adds to"),
        ("import: 1, fixed_per_month: 9, changes: [{from: 2025-06-01, fixed_per_day: 4, fixed_per_month: 0}]", None),
    ],
)
def test_a_valid_tariff_that_is_likely_a_slip_is_warned_of(site, tariff, warning):
    result = billed(site(f"{{{tariff}}}", grid=noisy()), *JUNE)
    assert warned(result, warning) if warning else not result.warnings
