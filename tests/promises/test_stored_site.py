"""What a release stored opens, whole. If this fails, mend the code and leave the archive as it is."""

import json
from datetime import date
from pathlib import Path

import pandas as pd
import pytest

import gridahead
from gridahead.cli.main import main
from tests.promises.released_site import NOW, unpack, web_client

RELEASE_GAVE = json.loads(Path(__file__).with_name("stored-site-06ef464.json").read_text())
PLANNED_DAYS = [f"2025-09-0{day}" for day in range(1, 7)]
SCORED_DAYS, LAST_DAY, NEXT_DAY = PLANNED_DAYS[:4], PLANNED_DAYS[-1], "2025-09-07"
API = "/api/sites/bakery"


@pytest.fixture
def site(tmp_path):
    return unpack(tmp_path)


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    """A copy that gridahead never opens, to compare with."""
    return unpack(tmp_path_factory.mktemp("released"))


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    """A copy with the next day planned, after its export lost all but the last day. The rest is only in the store."""
    site = unpack(tmp_path_factory.mktemp("planned"))
    export = site / "data" / "meter.csv"
    heading, *rows = export.read_text().splitlines(keepends=True)
    export.write_text("".join([heading, *rows[-24:]]))
    gridahead.ingest(site)
    gridahead.plan(site, date=NEXT_DAY)
    return site


def summary(site, day):
    return json.loads((site / "plans" / day / "plan.json").read_text())


def table(site, day, name="schedule.csv"):
    return pd.read_csv(site / "plans" / day / name)


def scores(site, day):
    return json.loads((site / "store" / "scores" / f"{day}.json").read_text())["scores"]


def database(site):
    return f"sqlite:///{site / 'mlruns' / 'mlflow.db'}"


def registry(site):
    from mlflow import MlflowClient

    return MlflowClient(database(site), database(site))


def within(later, earlier):
    """`later` without the fields that were added since `earlier`."""
    if isinstance(earlier, dict):
        return {name: within(later[name], value) for name, value in earlier.items()}
    return later


def assert_is_as_released(forecast, name):
    expected = pd.DataFrame(RELEASE_GAVE[name])
    pd.testing.assert_frame_equal(forecast[expected.columns], expected, rtol=0, atol=1e-4)


def test_the_status_tells_of_the_last_night(site, capsys):
    status = gridahead.status(site, now=NOW)
    assert (status.name, status.plan_day, status.stale, status.failure) == ("bakery", date(2025, 9, 6), False, None)
    assert (status.last_run.command, status.last_run.day, status.last_run.outcome) == ("nightly", NOW.date(), "done")
    assert main(["status", str(site)]) == 1  # by the real clock the plan is stale
    assert LAST_DAY in capsys.readouterr().out


def test_the_api_serves_every_stored_plan(site, released):
    web = web_client(site)
    for day in PLANNED_DAYS:
        answer, schedule = web.get(f"{API}/plan?day={day}").json(), table(released, day)
        assert within(answer["plan"], summary(released, day)) == summary(released, day)
        pd.testing.assert_frame_equal(pd.DataFrame(answer["schedule"])[schedule.columns], schedule, check_dtype=False)
        assert web.get(f"{API}/plan.csv?day={day}").text == (released / "plans" / day / "schedule.csv").read_text()
    assert web.get(f"{API}/now").json()["battery_kw"] == pytest.approx(table(released, LAST_DAY)["battery_kw"][18])
    page = web.get("/sites/bakery").text
    assert all(f"reports/{day}" in page for day in PLANNED_DAYS)


def test_the_api_serves_the_stored_savings(site, released):
    savings = {each["day"]: each for each in web_client(site).get(f"{API}/savings").json()}
    assert sorted(savings) == PLANNED_DAYS
    assert sorted(day for day, each in savings.items() if each["realised"] is not None) == SCORED_DAYS
    assert savings["2025-09-01"]["realised"] == pytest.approx(200)
    # The day that was planned again counts with its first version, which covers all of it.
    whole_day = summary(released, "2025-09-03/earlier/1")["saving"]["after_wear"]
    assert savings["2025-09-03"]["planned"] == pytest.approx(whole_day)


def test_a_stored_plans_rule_sets_the_power_that_it_did(site):
    for day, time, soc, net_load_kw, power_kw in RELEASE_GAVE["battery_kw"]:
        found_kw = gridahead.battery_kw(site / "plans" / day, pd.Timestamp(time), soc, net_load_kw)
        assert found_kw == pytest.approx(power_kw, abs=1e-5), (time, soc, net_load_kw)


def test_mlflow_loads_the_champion_and_it_predicts_as_it_did(planned, released, monkeypatch):
    import mlflow.pyfunc

    # The registry of a moved site points at its old folder until a run has opened it, as the plan has here.
    monkeypatch.setenv("MLFLOW_TRACKING_URI", database(planned))
    model = mlflow.pyfunc.load_model("models:/gridahead-load@champion")
    ahead = pd.DataFrame({"time": [f"{LAST_DAY}T{hour}:00:00+02:00" for hour in (22, 23)]})
    assert_is_as_released(model.predict(pd.concat([pd.read_csv(released / "data" / "meter.csv"), ahead])), "predicted")


def test_the_next_plan_uses_the_champion_without_training(planned):
    assert summary(planned, NEXT_DAY)["model_versions"] == RELEASE_GAVE["model_versions"]
    assert sorted(int(each.version) for each in registry(planned).search_model_versions()) == [1, 2]


def test_the_next_forecast_is_the_releases_from_the_stored_readings(planned):
    assert_is_as_released(table(planned, NEXT_DAY, "forecast.csv"), "forecast")


def test_the_next_plan_starts_from_the_last_plans_soc_and_peak(planned, released):
    made = summary(planned, NEXT_DAY)
    assert made["soc_initial"] == pytest.approx(table(released, LAST_DAY)["soc"].iloc[-1])
    assert made["peak_so_far_kw"] == pytest.approx(summary(released, LAST_DAY)["peak_so_far_kw"])


def test_the_next_plan_has_every_field_and_column_of_a_stored_one(planned, released):
    def fields(site, day):
        columns = {(name, column) for name in ("schedule.csv", "forecast.csv") for column in table(site, day, name)}
        return columns | {("plan.json", field) for field in pd.json_normalize(summary(site, day))}

    assert fields(released, LAST_DAY) - fields(planned, NEXT_DAY) == set()


def test_the_next_plan_uses_the_tuned_settings(planned, site):
    # A later scheduler may plan better than the release did, so the plan is held against today's without them.
    gridahead.plan(site, date=NEXT_DAY)
    pd.testing.assert_frame_equal(table(site, NEXT_DAY), table(planned, NEXT_DAY))
    (site / "store" / "tuned" / "optimiser.json").unlink()
    gridahead.plan(site, date=NEXT_DAY)
    assert not table(site, NEXT_DAY).equals(table(planned, NEXT_DAY))


def test_the_next_training_uses_the_tuned_settings(site):
    version = gridahead.train(site, date=NEXT_DAY).model_versions["load"]
    client = registry(site)
    used = client.get_run(client.get_model_version("gridahead-load", version).run_id).data.params
    assert (version, used["load_trees"], used["load_leaves"], used["load_min_leaf_rows"]) == ("3", "60", "6", "20")


def test_a_replan_starts_from_the_posted_soc_and_keeps_the_stored_version(site, released):
    gridahead.replan(site, at=f"{LAST_DAY}T23:00")
    assert summary(site, LAST_DAY)["soc_initial"] == pytest.approx(0.85)
    assert summary(site, f"{LAST_DAY}/earlier/1") == summary(released, LAST_DAY)


@pytest.mark.parametrize("folder", ["plans", "past", "store/tuned", "mlruns/artifacts", "mlruns/optuna"])
def test_planning_changes_no_stored_file(planned, released, folder):
    names = [path.relative_to(released) for path in (released / folder).rglob("*") if path.is_file()]
    assert names
    assert [name for name in names if (planned / name).read_bytes() != (released / name).read_bytes()] == []


@pytest.mark.parametrize("name", ["readings/load", "readings/battery", "measured"])
def test_planning_keeps_every_reading(planned, released, name):
    before, after = (pd.read_parquet(site / "store" / f"{name}.parquet") for site in (released, planned))
    columns = before.columns.drop("origin", errors="ignore")  # which file a reading came from, and that has changed
    pd.testing.assert_frame_equal(after[columns], before[columns])


def test_planning_keeps_every_mlflow_run(planned, site):
    def runs(folder):
        client = registry(folder)
        found = client.search_runs([client.get_experiment_by_name("gridahead").experiment_id])
        return {run.info.run_id: run.data.params for run in found}

    before = runs(site)
    assert before
    assert within(runs(planned), before) == before


def test_planning_keeps_the_forecast_scores(planned, released):
    for day in SCORED_DAYS:
        before = {name: value for name, value in scores(released, day).items() if name.startswith("load_")}
        assert within(scores(planned, day), before) == pytest.approx(before)


def test_planning_settles_the_stored_savings_so_that_the_peak_counts_once(planned):
    # The release stored 200 for each day.
    realised = [scores(planned, day)["realised_after_wear"] for day in SCORED_DAYS]
    assert realised == pytest.approx([200, 0, 0, 0], abs=1e-6)
