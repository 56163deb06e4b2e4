import errno
import os
import shutil
import threading
from contextlib import contextmanager
from datetime import UTC, date, datetime
from functools import partial

import pandas as pd
import pytest

import gridahead
from gridahead.common.locks import site_lock
from gridahead.models.registry import Registry
from gridahead.plans.scores import read_scores
from tests.flows.workshop import DAY, FIRST_DAY, Workshop, check_day, check_jobs, local, said


def break_models(workshop):
    for path in [*workshop.folder.glob("store/models/*.json"), *workshop.folder.glob("mlruns/**/model.json")]:
        path.write_text("{")


@contextmanager
def disk_full_after(writes):
    """Every file that gridahead stores is synced first, which is where a full disk shows at the latest."""
    sync, left = os.fsync, iter(range(writes))

    def failing(descriptor):
        if next(left, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        sync(descriptor)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "fsync", failing)
        yield


def test_35_nights_with_every_fault_give_a_valid_plan_each_day_and_run_each_job_once(workshop, hook, dead_address):
    days = [FIRST_DAY + number * DAY for number in range(35)]

    def unreachable(variable, day):
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv(variable, f"http://{dead_address}/api")
            patch.setenv("PREFECT_CLIENT_MAX_RETRIES", "0")
            if variable == "MLFLOW_TRACKING_URI":
                return workshop.night(day)
            workshop.deliver(day)
            return gridahead.nightly(workshop.folder, date=day)

    def after(damage, day):
        damage()
        return workshop.night(day)

    def bad_file(day):
        path = workshop.folder / "data" / "meter2.csv"
        path.write_text("time,other\n2025-10-01 00:00,1\n2025-10-01 01:00,2\n")
        result = workshop.night(day)
        path.unlink()
        return result

    def full_disk(day):
        with disk_full_after(6), pytest.raises(OSError, match="No space"):
            workshop.night(day)
        return workshop.night(day)

    def move():
        workshop.folder = workshop.folder.rename(workshop.folder.with_name("moved"))

    def spoil_store():
        (workshop.folder / "store" / "readings" / "load.parquet").write_bytes(b"\0" * 99)

    faults = {
        3: (partial(workshop.night, weather=False), "rests on typical weather"),
        6: (partial(workshop.night, meter=False), "measurements end at"),
        9: (partial(workshop.night, prices=False), "import price is missing"),
        12: (partial(after, partial(break_models, workshop)), "could not be loaded"),
        15: (partial(unreachable, "MLFLOW_TRACKING_URI"), "not in MLflow"),
        18: (partial(unreachable, "PREFECT_API_URL"), "without Prefect"),
        20: (partial(workshop.night, weather=False, prices=False, meter=False), "missing for 25h"),
        23: (bad_file, "could not be read"),
        26: (full_disk, "SOC is taken to be"),
        29: (partial(after, move), "SOC is taken to be"),
        32: (partial(after, spoil_store), "rebuilt from the files"),
    }
    for number, day in enumerate(days):
        run, words = faults.get(number, (workshop.night, None))
        result = run(day)
        check_day(workshop.schedule(day), day)
        assert result.warnings == workshop.summary(day)["warnings"] == hook.messages[-1]["warnings"]
        if words:
            assert said(result, words), (day, result.warnings)
        else:
            assert all("SOC is taken to be" in warning for warning in result.warnings), (day, result.warnings)

    schedules = pd.concat(workshop.schedule(day) for day in days)
    check_jobs(schedules, days[:-1])
    assert list(schedules["soc"]) == pytest.approx(list(0.5 + schedules["battery_kw"].cumsum() / 40), abs=1e-3)
    assert len(workshop.schedule(date(2025, 10, 26))) == 25
    assert workshop.summary(date(2025, 10, 31))["peak_so_far_kw"] > 15
    assert workshop.summary(date(2025, 11, 1))["peak_so_far_kw"] == 0
    # The full disk is reported at once, and again by the next run, which finds no record of that one's end.
    assert [message["event"] for message in hook.messages] == ["plan"] * 26 + ["failure"] * 2 + ["plan"] * 9
    assert list(read_scores(workshop.site, days[0], days[-1])) == days[:-2]
    registry = Registry(workshop.site)
    assert sum(int(run.data.tags["days"]) for run in registry.runs(kind="score")) == len(days) - 2
    assert sorted(run.data.params["day"] for run in registry.runs(kind="plan")) == list(map(str, days))
    assert 3 <= int(workshop.summary(days[-1])["model_versions"]["load"]) <= 6


def test_a_day_is_scored_against_what_was_measured_once_that_has_come(workshop):
    workshop.truth["battery"] = 2.0 * (-1) ** workshop.truth.index.hour
    battery = {"path": "data/meter.csv", "column": "battery", "unit": "kW"}
    workshop.configure(tariff={"import": 0.3, "export": 0.05}, data=workshop.settings()["data"] | {"battery": battery})
    result = workshop.night()
    workshop.night(FIRST_DAY + DAY)
    assert read_scores(workshop.site, FIRST_DAY, FIRST_DAY) == {}

    workshop.night(FIRST_DAY + 2 * DAY)

    scores, truth = read_scores(workshop.site, FIRST_DAY, FIRST_DAY)[FIRST_DAY].scores, workshop.truth.loc["2025-10-06"]
    assert scores["load_mae_kw"] == pytest.approx((truth["load"] - result.forecast["load_p50_kw"]).abs().mean())
    grid_kw = (
        truth["load"] - truth["solar"] + truth["battery"] + result.schedule.filter(regex="^load_.+_kw").sum(axis=1)
    )
    assert scores["realised_bill"] == pytest.approx((grid_kw * truth["price"].where(grid_kw > 0, 0.05)).sum())
    assert scores["planned_after_wear"] == result.saving["after_wear"]


def test_a_drift_in_the_error_brings_retraining_forward(workshop, caplog):
    workshop.truth.loc[local("2025-10-06 00:00") :, "load"] *= 1.8
    with caplog.at_level("INFO", "gridahead"):
        trainings = []
        for number in range(5):
            workshop.night(FIRST_DAY + number * DAY)
            trainings.append(caplog.text.count("Training on"))
    assert trainings == [0, 0, 0, 0, 1]
    assert "has drifted" in caplog.text


def test_with_no_mlflow_no_model_and_no_weather_file_a_first_night_still_plans(tmp_path, monkeypatch, dead_address):
    new = Workshop.new(tmp_path / "new")
    (new.folder / "data" / "weather.csv").unlink()
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://me:s3cret@{dead_address}")

    result = new.night(weather=False)

    check_day(new.schedule(FIRST_DAY), FIRST_DAY)
    assert said(result, "trained for this plan alone")
    assert said(result, "the plan does without it")
    assert not any(b"s3cret" in content for content in new.files(".").values())


def test_if_training_fails_too_the_forecast_is_a_profile(workshop, monkeypatch):
    (workshop.folder / "mlruns" / "mlflow.db").write_bytes(b"\1" * 4096)
    shutil.rmtree(workshop.folder / "store" / "models")
    monkeypatch.setattr("lightgbm.train", lambda *_, **__: 1 / 0)

    result = workshop.night()

    assert said(result, "Training failed, so the forecast is a profile")
    assert (result.forecast["load_p50_kw"] - workshop.truth.loc["2025-10-06", "load"]).abs().mean() < 2


def test_a_meter_that_has_never_been_read_is_bad_input(tmp_path):
    new = Workshop.new(tmp_path / "new")
    (new.folder / "data" / "meter.csv").unlink()
    with pytest.raises(gridahead.InputError, match=r"data\.load: no file matches"):
        new.night(meter=False)


@pytest.mark.parametrize("writes", [1, 3, 4])
def test_a_full_disk_leaves_the_published_plan_whole_and_the_webhook_hears(workshop, hook, writes):
    gridahead.plan(workshop.folder, date=FIRST_DAY)
    before = workshop.files("plans")

    with disk_full_after(writes), pytest.raises(OSError, match="No space"):
        gridahead.plan(workshop.folder, date=FIRST_DAY, soc=0.8)

    assert workshop.files("plans") == before
    assert "No space left" in hook.messages[-1]["error"]
    assert gridahead.status(workshop.folder).failure is not None


def test_two_runs_on_one_site_take_turns(workshop):
    waiting = threading.Thread(target=gridahead.plan, args=[workshop.folder], kwargs={"date": FIRST_DAY})
    with site_lock(workshop.site.folder):
        waiting.start()
        waiting.join(1)
        assert gridahead.status(workshop.folder).last_run is None
    waiting.join()
    assert gridahead.status(workshop.folder).last_run.outcome == "done"


def test_after_a_good_run_and_a_failed_one_the_failure_shows_and_the_plan_is_old(workshop, hook):
    evening = datetime(2025, 10, 6, 20, 5, tzinfo=UTC)
    workshop.night()
    assert not gridahead.status(workshop.folder, now=evening).stale
    assert "overdue" in gridahead.status(workshop.folder, now=evening.replace(hour=21)).why_stale
    settings = (workshop.folder / "site.yaml").read_text()
    (workshop.folder / "site.yaml").write_text(settings.replace("capacity_kwh", "capacity_kw"))

    with pytest.raises(gridahead.InputError):
        gridahead.nightly(workshop.folder, date=FIRST_DAY + DAY)

    assert (hook.messages[-1]["event"], hook.messages[-1]["newest_plan"]) == ("failure", "2025-10-06")
    for text in (None, settings):  # whether or not site.yaml has been mended since
        if text:
            (workshop.folder / "site.yaml").write_text(text)
        state = gridahead.status(workshop.folder, now=evening)
        assert (state.plan_day, state.stale, state.last_run.outcome) == (FIRST_DAY, True, "failed")
        assert "capacity_kwh" in state.failure.error
    workshop.night(FIRST_DAY + DAY)
    state = gridahead.status(workshop.folder, now=evening)
    assert (state.failure, state.stale) == (None, False)


def test_a_webhook_that_is_down_fails_no_run_and_gets_the_message_later(workshop, hook, caplog):
    hook.status = 503
    workshop.night()
    assert "status 503" in caplog.text
    hook.status = 200

    workshop.night(FIRST_DAY + DAY)

    assert [message["day"] for message in hook.messages] == ["2025-10-06", "2025-10-07"]
    assert "s3cret" not in caplog.text
    assert not any(b"s3cret" in content for content in workshop.files(".").values())
