import json

import numpy as np
import pandas as pd
import pytest

import gridahead
from gridahead.cli.main import main
from gridahead.common.errors import InputError
from gridahead.models.registry import Registry
from gridahead.plans.tuned_settings import site_options
from tests.flows.workshop import DAY, FIRST_DAY, ZONE, local, said

# Over the night on which the clocks go back, with no meter data for the 27th.
FIRST, LAST = FIRST_DAY + 19 * DAY, FIRST_DAY + 22 * DAY
OUTAGE = {"from": "2025-10-28T10:00", "to": "2025-10-28T11:00"}


def table(path):
    rows = pd.read_csv(path)
    return rows.set_index(pd.DatetimeIndex(pd.to_datetime(rows.pop("time"), utc=True)).tz_convert(ZONE))


def replayed(workshop, out):
    workshop.configure(grid={"outages": [OUTAGE]}, battery=workshop.settings()["battery"] | {"max_discharge_kw": 40})
    workshop.truth.loc["2025-10-27", "load"] = np.nan
    workshop.deliver(LAST + 3 * DAY)
    return gridahead.backtest(workshop.folder, first_day=FIRST, last_day=LAST, out=out)


@pytest.fixture(scope="module")
def done(trained_workshop, tmp_path_factory):
    folder = tmp_path_factory.mktemp("backtest")
    workshop = trained_workshop.copy(folder / "workshop")
    return workshop, replayed(workshop, folder / "out")


def test_the_realised_rows_are_the_measurements_and_balance(done):
    workshop, result = done
    rows, truth = table(result.folder / "realised.csv"), workshop.truth.loc["2025-10-25":"2025-10-28"]
    assert rows.index.equals(truth.index)
    assert rows["load_kw"][rows["measured"] == 1].to_numpy() == pytest.approx(truth["load"].dropna())
    supply_kw = rows["grid_kw"] + rows["solar_kw"] - rows["curtailed_kw"] + rows["unserved_kw"]
    demand_kw = rows.filter(regex="^load_").sum(axis="columns") + rows["battery_kw"]
    assert supply_kw.to_numpy() == pytest.approx(demand_kw, abs=1e-4)
    assert rows["soc"].diff().iloc[1:].to_numpy() == pytest.approx(rows["battery_kw"].iloc[1:] / 40, abs=1e-5)


def test_the_summarys_bill_is_that_of_the_realised_rows(done):
    workshop, result = done
    rows, summary = table(result.folder / "realised.csv"), json.loads((result.folder / "summary.json").read_text())
    energy = rows["grid_kw"] @ rows["import_price"].where(rows["grid_kw"] > 0, 0.05)
    earlier = workshop.truth.loc["2025-10-01":"2025-10-24"]
    hour = earlier.index.hour
    usual_kw = 3 * hour.isin([9, 10]) + 7 * hour.isin([19, 20, 21, 22]) + 5 * hour.isin([20, 21, 22, 23, 0])
    so_far_kw = (earlier["load"] - earlier["solar"] + usual_kw).max()
    assert summary["months"][0]["peak_so_far_kw"] == pytest.approx(so_far_kw)
    assert summary["saving"]["bill"] == pytest.approx(energy + 5 * max(rows["grid_kw"].max() - so_far_kw, 0), abs=1e-3)
    assert summary["months"][0]["bill"]["plan"] == pytest.approx(summary["saving"]["bill"])
    assert (summary["format"], summary["unmeasured_steps"], summary["days_left_out"]) == (1, 24, ["2025-10-27"])


def test_the_plan_rides_the_outage_through_and_lies_between_self_consumption_and_foresight(done):
    summary = done[1].summary
    (outage,) = summary["outages"]
    assert outage["unserved_kwh"]["plan"] == 0 < outage["unserved_kwh"]["usual"]
    saved = {name: way["saving_after_wear"] for name, way in summary["strategies"].items()}
    assert saved["self_consumption"] < saved["plan"] < saved["perfect_foresight"]
    assert summary["capture"] == pytest.approx(
        saved["plan"] / saved["perfect_foresight"], abs=0.05
    )  # a day is left out


def test_overnight_jobs_run_once_a_night(done):
    rows = table(done[1].folder / "realised.csv")
    for night in (25, 26, 27):
        window = rows.loc[local(f"2025-10-{night} 12:00") : local(f"2025-10-{night + 1} 11:00")]
        assert ((window["load_van_kw"] > 0).sum(), (window["load_kiln_kw"] > 0).sum()) == (4, 5)


def test_it_is_one_mlflow_run_and_leaves_the_sites_models_and_plans_alone(done):
    workshop, result = done
    registry = Registry(workshop.site)
    experiment = registry.client.get_experiment_by_name(registry.name).experiment_id
    (run,) = registry.client.search_runs([experiment], "tags.kind = 'backtest'")
    assert run.data.metrics["capture"] == result.summary["capture"]
    assert [each.number for each in registry.versions("load")] == [1]
    assert not (workshop.folder / "plans").exists()
    assert said(result, "The load measurements end at")
    assert "is ridden through" in result.report.read_text()


def test_data_after_an_issue_time_changes_nothing_that_was_decided_by_then(done, workshop, tmp_path):
    issued = local("2025-10-25 22:00")
    workshop.truth.loc[issued:, ["load", "solar"]] *= 1.6
    workshop.truth.loc[local("2025-10-27") :, ["price", "irradiance"]] *= 0.5
    changed = replayed(workshop, tmp_path / "out")
    before, after = (table(result.folder / "realised.csv") for result in (done[1], changed))
    decided = before.filter(regex="^(rule_|load_.+_kw)").columns
    pd.testing.assert_frame_equal(before.loc[:"2025-10-26", decided], after.loc[:"2025-10-26", decided])
    assert not before.loc["2025-10-27":, decided].equals(after.loc["2025-10-27":, decided])
    before, after = (table(result.folder / "forecasts.csv") for result in (done[1], changed))
    pd.testing.assert_frame_equal(before.loc[:"2025-10-26"], after.loc[:"2025-10-26"])


@pytest.mark.parametrize(
    ("first", "last", "cause"),
    [
        ("2025-10-02", "2025-10-01", "before --from"),
        ("1 Oct", "2025-10-02", "--from"),
        ("2025-10-01", "2025-12-01", "measured from 2025-09-08 to 2025-10-05"),
        ("2025-09-08", "2025-09-20", "some history before"),
    ],
)
def test_days_that_cannot_be_replayed_are_refused(workshop, tmp_path, capsys, first, last, cause):
    assert main(["backtest", str(workshop.folder), "--from", first, "--to", last, "--out", str(tmp_path / "out")]) == 2
    assert cause in capsys.readouterr().err


def test_another_solver_can_make_the_plans(workshop, tmp_path):
    day = FIRST_DAY - 3 * DAY
    result = gridahead.backtest(workshop.folder, first_day=day, last_day=day, out=tmp_path, solver="self-consumption")
    assert result.realised["load_pump_kw"].to_numpy().nonzero()[0].tolist() == [9, 10]  # that rule shifts no load
    assert result.summary["capture"] < 0.5


def test_a_published_plan_tells_the_battery_what_to_do_from_its_folder(workshop):
    plan = gridahead.plan(workshop.folder, date=FIRST_DAY)
    noon = local(f"{FIRST_DAY} 12:00")
    cap_kw = plan.schedule.loc[noon, "rule_import_cap_kw"]
    assert gridahead.battery_kw(plan, noon, 0.9, cap_kw + 50) == -10
    assert gridahead.battery_kw(plan.folder, noon, 0.1, -4.0) >= 4
    with pytest.raises(InputError, match="holds no plan"):
        gridahead.battery_kw(workshop.folder, noon, 0.5, 1.0)


def test_the_optimiser_is_tuned_on_past_days_and_later_plans_use_only_what_won(workshop):
    workshop.configure(shiftable_loads=None, tariff={"export": 0.05})
    day = FIRST_DAY - 15 * DAY
    parts = {part.part: part for part in gridahead.tune(workshop.folder, layer="optimiser", trials=2, date=day).parts}
    assert [(part.trials, part.unseen_days) for part in parts.values()] == [(2, 5), (2, 5)]
    options = site_options(workshop.site, local(f"{FIRST_DAY}"))
    assert options.planning.spread == (parts["planning"].settings["spread"] if parts["planning"].adopted else 1)
    assert parts["planning"].adopted == (parts["planning"].gain > 0.001)
