import shutil

import pytest

import gridahead
from gridahead.models.registry import Registry
from tests.flows.workshop import DAY, FIRST_DAY, Workshop, check_day, local, said


def test_a_plan_is_the_days_four_files_and_an_mlflow_run(workshop):
    result = gridahead.plan(workshop.folder, date=FIRST_DAY)

    names = ["forecast.csv", "plan.json", "report.html", "schedule.csv"]
    assert sorted(path.name for path in result.folder.iterdir()) == names
    assert result.warnings == []
    schedule, summary = workshop.schedule(FIRST_DAY), workshop.summary(FIRST_DAY)
    check_day(schedule, FIRST_DAY)
    price = schedule["import_price"].where(schedule["grid_kw"] > 0, 0.05)
    assert summary["cost"]["energy"] == pytest.approx((schedule["grid_kw"] * price).sum(), abs=1e-4)
    header, first = (result.folder / "forecast.csv").read_text().splitlines()[:2]
    assert header == "time,issued_at,load_p10_kw,load_p50_kw,load_p90_kw,solar_p10_kw,solar_p50_kw,solar_p90_kw"
    assert first.startswith("2025-10-06T00:00:00+02:00,2025-10-05T22:00:00+02:00,")
    client = Registry(workshop.site).client
    (run,) = client.search_runs([client.get_experiment_by_name("gridahead").experiment_id], "tags.kind = 'plan'")
    assert run.data.metrics["cost_total"] == pytest.approx(summary["cost"]["total"])
    assert run.data.params["load_model_version"] == summary["model_versions"]["load"] == "1"
    assert sorted(artifact.path for artifact in client.list_artifacts(run.info.run_id)) == names


def test_measurements_from_after_the_issue_time_change_nothing(workshop, tmp_path):
    informed = workshop.copy(tmp_path / "informed")
    informed.truth.loc[local("2025-10-05 22:00") :, ["load", "solar"]] *= 3
    informed.deliver_meter(local("2025-11-01"))
    gridahead.ingest(informed.folder)

    plain, other = (gridahead.plan(each.folder, date=FIRST_DAY).folder for each in (workshop, informed))

    for name in ("forecast.csv", "schedule.csv"):
        assert (plain / name).read_bytes() == (other / name).read_bytes()


def test_a_champion_that_has_seen_later_data_stays_but_is_not_used(workshop):
    result = gridahead.plan(workshop.folder, date=FIRST_DAY - 2 * DAY)

    assert said(result, "has seen later data")
    assert workshop.summary(result.day)["model_versions"]["load"] == "2"
    assert Registry(workshop.site).standing("load").version == "1"


def test_the_next_day_starts_from_the_given_soc_and_the_rest_of_the_running_plan(workshop):
    workshop.configure(battery=workshop.settings()["battery"] | {"max_charge_kw": 0.5, "max_discharge_kw": 0.5})
    workshop.night()

    result = gridahead.plan(workshop.folder, date=FIRST_DAY + DAY, soc="88%")

    assert workshop.summary(result.day)["soc_initial"] == pytest.approx(0.88, abs=2 * 0.5 / 40 + 1e-6)
    assert not said(result, "SOC is taken to be")


def test_the_months_peak_comes_from_the_meter(workshop):
    workshop.truth.loc[local("2025-09-29 20:00"), "load"] = 60
    workshop.truth.loc[local("2025-10-02 20:00"), "load"] = 45  # the van and the kiln usually add 7 and 5 kW then

    result = workshop.night()

    assert workshop.summary(FIRST_DAY)["peak_so_far_kw"] == pytest.approx(45 + 7 + 5)
    assert result.cost["demand"] == 0


def test_a_moved_folder_loads_its_models_and_leaves_the_old_place_empty(workshop, tmp_path):
    gridahead.plan(workshop.folder, date=FIRST_DAY)
    moved = Workshop(workshop.folder.rename(tmp_path / "new place é"), workshop.truth)
    shutil.rmtree(moved.folder / "store" / "models")

    result = moved.night(FIRST_DAY + DAY)

    assert moved.summary(result.day)["model_versions"] == {"load": "1", "solar": "1"}
    assert not said(result, "MLflow")
    assert not workshop.folder.exists()


def test_planning_a_day_again_keeps_the_users_files_and_any_version_that_differs(workshop):
    folder = gridahead.plan(workshop.folder, date=FIRST_DAY).folder
    first = (folder / "schedule.csv").read_bytes()
    (folder / "notes.txt").write_text("mine")

    gridahead.plan(workshop.folder, date=FIRST_DAY)
    assert not (folder / "earlier").exists()
    gridahead.plan(workshop.folder, date=FIRST_DAY, soc=0.8)

    assert (folder / "earlier" / "1" / "schedule.csv").read_bytes() == first != (folder / "schedule.csv").read_bytes()
    assert (folder / "notes.txt").read_text() == "mine"


def test_a_plan_that_was_cut_short_is_not_carried_over(workshop):
    path = workshop.night().folder / "schedule.csv"
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:10]))

    result = workshop.night(FIRST_DAY + DAY)

    assert said(result, f"plans/{FIRST_DAY} is damaged")
    assert workshop.summary(result.day)["soc_initial"] == 0.5
