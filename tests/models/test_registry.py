import shutil
import sqlite3
from contextlib import closing
from datetime import date

import pandas as pd
import pytest

from gridahead.common.errors import GridaheadError
from gridahead.models.registry import Registry
from gridahead.site.loading import load_site


@pytest.fixture(scope="module")
def trained_folder(tmp_path_factory, make_site, world):
    """Two trainings of a load-only site, in a folder that has since been moved."""
    first = tmp_path_factory.mktemp("registry") / "first"
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("MLFLOW_TRACKING_URI", raising=False)
        site = make_site(first, series=["load"])
        assert Registry(site).champion() is None
        for day in (date(2025, 3, 1), world.day):
            Registry(site).register(world.but(site=site, day=day).train())
    return first.rename(first.with_name("moved"))


@pytest.fixture
def site(trained_folder, tmp_path):
    return load_site(shutil.copytree(trained_folder, tmp_path / "copy of Café #1 (50%)?"))


def test_the_champion_forecasts_exactly_as_the_model_that_was_registered(site, world):
    here = world.but(site=site)
    champion, fresh = Registry(site).champion(), here.train()
    assert champion.versions == {"load": "2"}
    pd.testing.assert_frame_equal(here.forecast(champion.forecaster).quantiles, here.forecast(fresh).quantiles)
    pd.testing.assert_frame_equal(champion.forecaster.models["load"].errors, fresh.models["load"].errors, atol=1e-4)


def test_a_training_run_holds_its_data_scores_pictures_and_no_pickle(site):
    client = Registry(site).client
    run = client.get_run(client.get_model_version("gridahead-load", "2").run_id)
    assert run.info.status == "FINISHED"
    assert run.data.params["load_data_until"] == "2025-03-19T21:00:00+00:00"
    assert {"load_trees", "load_data_from", "load_data_fingerprint"} <= set(run.data.params)
    assert run.data.metrics["load_mae_kw"] < run.data.metrics["load_naive_week_ago_mae_kw"]
    assert sum("_naive_" in name for name in run.data.metrics) == 4
    files = {file.path for file in client.list_artifacts(run.info.run_id, "load")}
    assert files == {"load/model", "load/forecast.png", "load/feature_importance.csv"}
    assert not list(site.folder.rglob("*.pkl"))


def test_moving_the_alias_rolls_back(site):
    registry = Registry(site)
    registry.client.set_registered_model_alias("gridahead-load", "champion", "1")
    champion = registry.champion()
    assert champion.versions == {"load": "1"}
    assert champion.forecaster.trained_until == pd.Timestamp("2025-02-28T21:00Z")


def test_a_model_for_a_past_occasion_leaves_the_champion_alone(site, world):
    registry = Registry(site)
    past = registry.register(world.but(site=site, day=date(2025, 1, 5)).train(), champion=False)
    assert past.versions == {"load": "3"}
    assert registry.champion().versions == {"load": "2"}


def test_planning_needs_no_artifacts(site):
    shutil.rmtree(site.folder / "mlruns" / "artifacts")
    assert Registry(site).champion().versions == {"load": "2"}
    (site.folder / "store" / "models" / "load.json").unlink()
    with pytest.raises(GridaheadError, match="cannot be fetched"):
        Registry(site).champion()


def test_a_damaged_copy_in_the_store_is_fetched_again(site):
    (site.folder / "store" / "models" / "load.json").write_text("{")
    assert Registry(site).champion().forecaster.models["load"].method == "lightgbm"


def test_a_champion_for_other_settings_is_not_offered(site, make_site):
    assert Registry(make_site(site.folder, series=["load"], step="30min")).champion() is None
    assert Registry(make_site(site.folder, series=["load", "solar"])).champion() is None


def test_a_plan_of_a_copied_site_is_logged_in_the_copy_alone_and_quietly(site, trained_folder, tmp_path, capfd):
    (schedule := site.folder / "schedule.csv").write_text("time\n")
    registry = Registry(site)
    run_id = registry.log_plan(date(2025, 3, 20), {"cost": 12.5, "bound": None}, {"seed": 0}, [schedule], {"load": "2"})
    run = registry.client.get_run(run_id)
    assert run.data.metrics == {"cost": 12.5}
    assert run.data.params["load_model"] == "models:/gridahead-load/2"
    assert (site.folder / "mlruns" / "artifacts" / run_id / "artifacts" / "schedule.csv").exists()
    assert list(trained_folder.parent.iterdir()) == [trained_folder]
    assert list(tmp_path.iterdir()) == [site.folder]
    assert not list(trained_folder.rglob("schedule.csv"))
    assert capfd.readouterr() == ("", "")


def test_mlflow_itself_loads_the_champion_of_a_moved_site(site, world, monkeypatch):
    import mlflow

    here, registry = world.but(site=site), Registry(site)
    expected = here.forecast(registry.champion().forecaster).quantiles.loc[: here.steps[-1]]
    assert not mlflow.is_tracking_uri_set()
    monkeypatch.setenv("MLFLOW_TRACKING_URI", registry.client.tracking_uri)
    model = mlflow.pyfunc.load_model("models:/gridahead-load@champion")
    table = here.known.weather_forecast.assign(load=here.known.measured["load"]).reset_index(names="time")
    assert model.predict(table)["load_p50_kw"].to_numpy() == pytest.approx(expected["load_p50_kw"].to_numpy())


def test_sites_of_one_name_on_one_server_keep_their_own_models(trained_folder, tmp_path, make_site, world, monkeypatch):
    shutil.copy(trained_folder / "mlruns" / "mlflow.db", tmp_path / "server.db")
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"sqlite:///{tmp_path}/server.db")
    monkeypatch.chdir(tmp_path)
    north, south = (make_site(tmp_path / name, series=["load"], name="farm") for name in ("north", "south"))
    Registry(north).register(world.but(site=north, day=date(2025, 1, 5)).train())
    assert Registry(south).champion() is None
    assert Registry(load_site(north.folder.rename(tmp_path / "moved"))).champion().versions == {"load": "1"}
    assert not (tmp_path / "moved" / "mlruns").exists()


def test_a_database_of_another_mlflow_gets_a_short_message(site):
    with closing(sqlite3.connect(site.folder / "mlruns" / "mlflow.db")) as database, database:
        database.execute("UPDATE alembic_version SET version_num = 'other'")
    with pytest.raises(GridaheadError, match=r"mlflow\.db"):
        Registry(site).champion()
