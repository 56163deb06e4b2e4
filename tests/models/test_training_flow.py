"""Training as users run it, on the workshop: the champion test, rollback, curtailing plans and the comparison."""

import re

import pandas as pd
import pytest

import gridahead
from gridahead.cli.main import main
from gridahead.data.history import History
from gridahead.models.registry import Registry
from gridahead.plans.champion import forecaster_for, retrain_if_due
from gridahead.plans.history import known_for
from gridahead.plans.in_force import curtailed_steps
from gridahead.plans.tuned_settings import adopt
from gridahead.site.clock import day_steps
from tests.flows.workshop import DAY, FIRST_DAY, local, said

FEEBLE = {"trees": 1, "learning_rate": 0.001, "line_weight": 0, "profile_days": 0}


def known_on(workshop, day):
    workshop.deliver(day)
    gridahead.ingest(workshop.folder)
    return known_for(workshop.site, History.open(workshop.site), day)


def test_a_worse_model_is_registered_but_not_used_nor_tried_again_the_next_night(workshop):
    day, registry = FIRST_DAY + 14 * DAY, Registry(workshop.site)
    adopt(workshop.site, "forecast", "solar", FEEBLE, local("2025-10-01"))
    known_on(workshop, day)
    result = gridahead.train(workshop.folder, date=day)
    assert (result.model_versions["solar"], result.champion_versions["solar"]) == ("2", "1")
    assert registry.standing("solar").version == "1"
    assert any("Version 2 of the solar model lost against version 1" in warning for warning in result.warnings)
    run = registry.client.get_run(registry.client.get_model_version("gridahead-solar", "2").run_id).data
    assert run.metrics["solar_test_challenger_mae_kw"] > 2 * run.metrics["solar_test_champion_mae_kw"]
    assert run.params["solar_trees"] == "1"
    assert retrain_if_due(workshop.site, known_on(workshop, day + DAY), registry) is None


def test_train_prints_each_verdict_once_and_its_run_is_named_by_its_versions(workshop, capsys):
    assert main(["train", str(workshop.folder), "--date", str(FIRST_DAY - 3 * DAY)]) == 0
    assert capsys.readouterr().err.count("Version 2 of the load model did not replace") == 1
    assert [run.info.run_name for run in Registry(workshop.site).runs(kind="train")] == [
        "v2/v2 train of load/solar to 2025-10-02 22:00",
        "v1/v1 train of load/solar to 2025-10-05 22:00",
    ]


def test_plan_and_train_name_the_files_that_they_have_not_read(workshop):
    def advice(result):
        return [each for each in result.warnings if f"`gridahead ingest {workshop.folder}`" in each]

    workshop.deliver(FIRST_DAY)  # written again, with the same content
    assert not advice(gridahead.plan(workshop.folder, date=FIRST_DAY))
    workshop.deliver(day := FIRST_DAY + DAY, prices=False, weather=False)
    trained = gridahead.train(workshop.folder, date=day)
    assert trained.trained_until == local("2025-10-05 22:00")
    assert [each.partition(" since")[0] for each in advice(trained)] == ["data/meter.csv is new or has changed"]
    workshop.write("meter-2.csv", ["load", "solar"], local("2025-10-06 22:00"))
    [warning] = advice(gridahead.plan(workshop.folder, date=day))
    assert warning.startswith("data/meter-2.csv and data/meter.csv are new or have changed")
    gridahead.ingest(workshop.folder)
    assert not advice(gridahead.plan(workshop.folder, date=day))


def states(versions):
    return {f"{each.series} {each.version}": each.state for each in versions}


def test_an_operator_rolls_back_pins_and_unpins(workshop, capsys):
    folder, day = workshop.folder, FIRST_DAY + 15 * DAY
    with pytest.raises(gridahead.InputError, match="load model has no earlier champion"):
        gridahead.roll_back(folder)
    assert retrain_if_due(workshop.site, known_on(workshop, day), Registry(workshop.site))
    assert main(["models", str(folder), "--rollback", "--series", "load"]) == 0
    assert re.search(r"load +2 +rolled back +2025-10-20 22:00.*\n +It tied with version 1", capsys.readouterr().out)
    assert gridahead.train(folder, date=day).champion_versions == {"load": "1", "solar": "3"}

    assert states(gridahead.pin(folder, series="solar", version=2))["solar 2"] == "pinned"
    known = known_on(workshop, day + 14 * DAY)
    assert retrain_if_due(workshop.site, known, Registry(workshop.site)).trained.versions == {"load": "4"}
    assert forecaster_for(workshop.site, known, Registry(workshop.site))[0].versions == {"load": "4", "solar": "2"}
    assert states(gridahead.unpin(folder)) == {
        "load 4": "champion",
        "load 3": "lost",
        "load 2": "rolled back",
        "load 1": "replaced",
        "solar 3": "rolled back",
        "solar 2": "champion",
        "solar 1": "replaced",
    }
    assert states(gridahead.roll_back(folder, series="load"))["load 1"] == "champion"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--pin", "--version", "7"], "has no version 7"),
        (["--series", "wind"], "It has load and solar"),
        (["--pin", "--unpin"], "only one"),
        (["--version", "1"], "needs --rollback"),
    ],
)
def test_a_choice_of_models_that_cannot_be_made_is_bad_input(trained_workshop, capsys, arguments, words):
    assert main(["models", str(trained_workshop.folder), *arguments]) == 2
    assert words in capsys.readouterr().err


def test_a_model_trained_on_an_old_export_is_retrained_when_the_rest_arrives(workshop):
    late = FIRST_DAY + 30 * DAY
    gridahead.train(workshop.folder, date=late)
    workshop.deliver(late)
    assert not said(gridahead.plan(workshop.folder, date=FIRST_DAY + 5 * DAY), "seen later data")
    assert workshop.summary(workshop.night(late).day)["model_versions"]["load"] == "3"


def test_a_retraining_that_fails_shows_in_the_status_and_is_tried_again_the_next_night(workshop, monkeypatch):
    with monkeypatch.context() as broken:
        broken.setattr("gridahead.models.retraining.trained", None)
        assert said(workshop.night(FIRST_DAY + 14 * DAY), "Retraining failed")
    assert gridahead.status(workshop.folder).failure.command == "retrain"
    workshop.night(FIRST_DAY + 15 * DAY)
    assert gridahead.status(workshop.folder).failure is None


def test_training_for_a_past_day_leaves_the_champion_and_later_tuning_alone(workshop):
    adopt(workshop.site, "forecast", "solar", FEEBLE, local("2025-10-05"))
    result = gridahead.train(workshop.folder, date=FIRST_DAY - 3 * DAY)
    assert result.champion_versions == {"load": "1", "solar": "1"}
    assert result.scores["solar"]["skill"] > 0.5
    assert any("tuned settings were chosen on later data" in warning for warning in result.warnings)


def write_plan(workshop, day, curtailed_hours, step="1h"):
    times = pd.date_range(local(f"{day}"), local(f"{day + DAY}"), freq=step, inclusive="left")
    table = {
        "time": times.map(pd.Timestamp.isoformat),
        "solar_kw": 8.0,
        **dict.fromkeys(["load_kw", "wind_kw", "battery_kw", "grid_kw"], 0.0),
        "curtailed_kw": 5.0 * times.hour.isin(curtailed_hours),
    }
    (folder := workshop.folder / "plans" / str(day)).mkdir(parents=True)
    pd.DataFrame(table).to_csv(folder / "schedule.csv", index=False)
    (folder / "plan.json").write_text('{"format": 1}')


def test_the_curtailed_steps_come_from_the_plans_that_ran_before_the_issue_time(workshop):
    write_plan(workshop, FIRST_DAY - 3 * DAY, [11], step="15min")
    write_plan(workshop, FIRST_DAY - DAY, [12, 23])
    write_plan(workshop, FIRST_DAY, [12])
    write_plan(workshop, FIRST_DAY - 2 * DAY, [12])
    (workshop.folder / "plans" / "2025-10-04" / "schedule.csv").write_text("time,sol")
    steps = curtailed_steps(workshop.site, local("2025-10-05 22:00"), days=30)
    assert list(steps) == [local("2025-10-03 11:00"), local("2025-10-05 12:00")]


def test_noons_that_our_own_plans_curtailed_do_not_drag_the_forecast_down(workshop):
    truth, day = workshop.truth, FIRST_DAY + 10 * DAY
    available_kw = truth["solar"].copy()
    for each in pd.date_range(FIRST_DAY - DAY, day - DAY).date:
        write_plan(workshop, each, range(11, 15))
        truth.loc[local(f"{each} 11:00") : local(f"{each} 14:00"), "solar"] = 1.0
    known, steps = known_on(workshop, day), day_steps(workshop.site, day)
    gridahead.train(workshop.folder, date=day)
    champion, _ = forecaster_for(workshop.site, known, Registry(workshop.site))
    forecast_kw = champion.forecaster.forecast(workshop.site, known, steps).quantiles["solar_p50_kw"]
    assert forecast_kw.iloc[12] == pytest.approx(available_kw[steps[12]], rel=0.15)


def test_compare_logs_every_kind_of_model_and_marks_measured_weather(workshop, capsys):
    """The forecast is made useless, so only the rows with measured weather can be good."""
    weather = pd.read_csv(workshop.folder / "data" / "weather.csv")
    weather.to_csv(workshop.folder / "data" / "sensor.csv", index=False)
    weather["irradiance"] = weather["irradiance"].shift(5 * 24).fillna(weather["irradiance"])
    weather.to_csv(workshop.folder / "data" / "weather.csv", index=False)
    sensor = {"irradiance": {"path": "data/sensor.csv", "column": "irradiance"}}
    workshop.configure(data=workshop.settings()["data"] | {"weather": sensor})
    assert main(["train", str(workshop.folder), "--date", str(FIRST_DAY), "--compare"]) == 0
    assert "No real forecast can have it" in capsys.readouterr().out

    client = Registry(workshop.site).client
    found = client.search_runs([client.get_experiment_by_name("gridahead").experiment_id], "tags.kind = 'compared'")
    runs = {run.info.run_name: run.data for run in found}
    assert sum(name.startswith("solar naive") for name in runs) == 4
    for model in ("lightgbm", "random_forest", "neural_net", "recurrent_net"):
        assert runs[f"load {model}"].metrics["r2"] > 0.9
        assert runs[f"solar {model}"].metrics["training_seconds"] > 0
        measured_r2 = runs[f"solar {model} (measured weather)"].metrics["measured_weather_r2"]
        assert measured_r2 > runs[f"solar {model}"].metrics["r2"] + 0.04
    assert len({run.tags["mlflow.parentRunId"] for run in runs.values()}) == 1
