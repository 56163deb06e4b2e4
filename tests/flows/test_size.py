import json

import pandas as pd
import pytest
import yaml

import gridahead
from gridahead.cli.main import main
from tests.flows.metered_site import series, write_site
from tests.flows.workshop import said

# A kWh that is moved from the night saves 0.20, and the pump saves 2 kW × 0.20 a day without any battery.
SETTINGS = """
timezone: UTC
currency: EUR
step: 60min
tariff: {import: [{from: "00:00", to: "06:00", price: 0.1}, {price: 0.3}]}
battery: {capacity_kwh: 8, max_charge_kw: 4, max_discharge_kw: 4, soc_initial: 0, charge_efficiency: 1,
          discharge_efficiency: 1, wear: {model: throughput, price_per_kwh: 0.05}}
shiftable_loads: [{name: pump, power_kw: 2, duration: 1h, from: "00:00", to: "12:00", usual_start: "09:00"}]
"""
DAYS = {"first_day": "2025-04-01", "last_day": "2025-04-02"}


def small_site(folder, meter="load", **keys):
    """It draws about 10 kW, and 30 kW from 18:00 to 19:00."""
    evenings = [(f"{day:%F} 18:00", 60, 30) for day in pd.date_range("2025-03-27", "2025-04-06")]
    load_kw = series("UTC", "2025-03-27", "2025-04-06", 10, evenings, step="60min")
    load_kw += 0.1 * (load_kw.index.hour % 2)
    settings = {key: value for key, value in (yaml.safe_load(SETTINGS) | keys).items() if value is not None}
    return write_site(folder, settings, **{meter: load_kw})


def test_every_amount_is_as_worked_out_on_paper(tmp_path):
    costs = {"cost_per_kwh": 200, "cost_per_kw": 40, "fixed_cost": 300, "upkeep_per_kwh": 3}
    terms = {"years": 10, "discount_rate": 0, "cycle_life": 1825}
    result = gridahead.size(small_site(tmp_path), **DAYS, kwh=[20, 10], out=tmp_path / "o", workers=1, **costs, **terms)
    expected = {
        "kwh": 10,
        "kw": 5,
        "period_saving": 2 * 10 * 0.2,
        "backtest_net_before_wear": 4 + 0.8,
        "backtest_net_after_wear": 4.8 - 20 * 0.05,
        "yearly_saving": 730,
        "foresight_yearly_saving": 730,
        "cycles_a_year": 365,
        "life_years": 5,
        "replacements": 1,
        "purchase_cost": 2000 + 200 + 300,
        "payback_years": 2500 / 700,
        "npv": 7000 - 2500 - 2200,
        "foresight_npv": 2300,
        "break_even_per_kwh": 200 + 2300 / 20,
    }
    assert result.sizes.iloc[0][list(expected)].to_dict() == pytest.approx(expected, rel=1e-3)
    assert (result.best["kwh"], result.summary["best_is_at_edge"]) == (20, True)
    assert result.summary["without_battery"]["net_after_wear"] == pytest.approx(0.8)
    assert said(result, "only 1% of a year")
    assert json.loads((result.folder / "summary.json").read_text()) == {"format": 1, **result.summary}
    pd.testing.assert_frame_equal(pd.read_csv(result.folder / "sizes.csv"), result.sizes, atol=1e-6)
    assert "The best size is 20" in result.report.read_text()


def test_a_size_saves_what_its_backtest_saves_on_any_number_of_workers(tmp_path, monkeypatch):
    monkeypatch.setattr("gridahead.flows.backtest._log_run", lambda *_: None)
    monkeypatch.setattr("gridahead.studies.sizing.replays.DAYS_A_TASK", 1)
    tariff = yaml.safe_load(SETTINGS)["tariff"] | {"demand_charge": {"price_per_kw": 20}}
    keys = {"tariff": tariff, "control": {"replan_every": "4h"}, "shiftable_loads": None}
    site = small_site(tmp_path / "own", **keys)
    alone, shared = (gridahead.size(site, **DAYS, kwh=12, out=tmp_path / "o", workers=count) for count in (1, 2))
    assert alone.summary == shared.summary

    battery = yaml.safe_load(SETTINGS)["battery"] | {"capacity_kwh": 12, "max_charge_kw": 6, "max_discharge_kw": 6}
    backtest = gridahead.backtest(small_site(tmp_path / "new", battery=battery, **keys), **DAYS, out=tmp_path / "b")
    (row,), saving = alone.summary["sizes"], backtest.summary["saving"]
    assert row["period_saving"] == pytest.approx(saving["net_before_wear"], abs=1e-9)
    assert row["backtest_net_after_wear"] == pytest.approx(saving["net_after_wear"], abs=1e-9)
    assert row["yearly_demand_saving"] == pytest.approx(12 * saving["demand"])
    assert row["foresight_yearly_saving"] == pytest.approx(12 * 6 * 20 + 365 * 12 * 0.2, rel=1e-3)


def test_a_site_with_no_battery_and_no_costs_gets_savings_and_a_break_even_price(tmp_path, capsys):
    site = small_site(tmp_path, battery=None, shiftable_loads=None)
    words = f"--from 2025-04-01 --to 2025-04-01 --kwh 10 --workers 1 --out {tmp_path / 'o'}".split()
    assert main(["size", str(site), *words]) == 0
    shown, (row,) = capsys.readouterr().out, json.loads((tmp_path / "o" / "summary.json").read_text())["sizes"]
    assert all(part in shown for part in ("assumed to be a battery of 2 hours", "give --cost-per-kwh"))
    assert (row["kw"], row["npv"], row["payback_years"], row["purchase_cost"]) == (5, None, None, None)
    assert row["break_even_per_kwh"] == pytest.approx(row["yearly_saving"] * 9.7122 / 10, rel=1e-4)  # 15 years at 6%


def test_a_load_that_is_derived_from_the_grid_meter_is_not_changed_by_the_size(tmp_path):
    site = small_site(tmp_path, "grid", shiftable_loads=None)
    hours = series("UTC", "2025-03-27", "2025-04-06", 0, step="60min").index
    battery_kw = pd.Series(4.0 * (hours.hour == 2) - 4.0 * (hours.hour == 18), hours)
    grid_kw = pd.read_csv(site / "data" / "grid.csv")["value"].to_numpy() + battery_kw
    write_site(site, (site / "site.yaml").read_text(), grid=grid_kw, battery=battery_kw)
    result = gridahead.size(site, **DAYS, kwh=1, out=tmp_path / "o", workers=1)
    day_bill = 0.1 * (6 * 10 + 0.3) + 0.3 * (17 * 10 + 30 + 0.9)
    assert result.summary["without_battery"]["usual_bill"] == pytest.approx(2 * day_bill)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--kwh 0,10", "no battery is always replayed"),
        ("--kwh -5", "-5 is out of range"),
        ("--kwh nan", "nan is out of range"),
        ("--kwh 10,big", '"big" is not a number'),
        ("--kwh 10,10.0", "given twice"),
        ("--kwh " + ",".join(map(str, range(1, 26))), "from 1 to 24"),
        ("--kwh 10,20,30 --kw 5,10", "2 powers, but --kwh has 3"),
        ("--kwh 10 --kw 0", "--kw: 0 is out of range"),
        ("--kwh 10 --cost-per-kwh -1", "--cost-per-kwh: -1 is not a cost"),
        ("--kwh 10 --discount-rate 6", "0.06 or 6%"),
        ("--kwh 10 --years 0", "--years"),
        ("--kwh 10 --calendar-life 0", "--calendar-life"),
        ("--kwh 10 --cycle-life 0", "--cycle-life"),
        ("--kwh 10 --workers 0", "--workers"),
    ],
)
def test_bad_input_is_refused_before_any_data_is_read(tmp_path, capsys, words, message):
    (tmp_path / "site.yaml").write_text(SETTINGS)
    days = ["--from", "2025-04-01", "--to", "2025-04-02"]
    assert main(["size", str(tmp_path), *days, "--out", str(tmp_path / "o"), *words.split()]) == 2
    assert message in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["site.yaml"]


def test_a_battery_that_raises_the_peak_is_named(tmp_path):
    result = gridahead.size(small_site(tmp_path), **DAYS, kwh=[400], kw=200, out=tmp_path / "o", workers=1)
    # About 200 kWh for the day's dear hours must come in during six cheap ones, on top of the load.
    assert result.sizes["peak_kw"].iloc[0] > 10 + 200 / 6
    assert said(result, "raises the highest import from 30")


@pytest.mark.parametrize(("command", "file"), [(["size", "--kwh", "5"], "realised.csv"), (["backtest"], "sizes.csv")])
def test_another_commands_report_is_not_overwritten(tmp_path, capsys, command, file):
    (site := small_site(tmp_path)).joinpath(file).touch()
    assert main([*command, str(site), "--from", "2025-04-01", "--to", "2025-04-02", "--out", str(site)]) == 2
    assert "results of another command" in capsys.readouterr().err
