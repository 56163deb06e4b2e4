import shutil
import sqlite3
from contextlib import closing
from datetime import date

import pandas as pd
import pytest

from gridahead.common.errors import GridaheadError, InputError
from gridahead.models.challenge import Verdict
from gridahead.models.forecaster import Forecaster
from gridahead.models.intraday import IntradayForecaster
from gridahead.models.registry import Registry
from gridahead.site.loading import load_site


def register(site, world, day, *, passed=True):
    return Registry(site).register(world.but(site=site, day=day).train(), {"load": Verdict(passed, "so be it")})


def in_use(site):
    return Registry(site).standing("load").version


@pytest.fixture(scope="module")
def trained_folder(tmp_path_factory, make_site, world):
    """Two trainings of a load-only site, in a folder that has since been moved."""
    site = make_site(first := tmp_path_factory.mktemp("registry") / "first", series=["load"])
    assert in_use(site) is None
    for day in (date(2025, 3, 1), world.day):
        register(site, world, day)
    return first.rename(first.with_name("moved"))


@pytest.fixture
def site(trained_folder, tmp_path):
    return load_site(shutil.copytree(trained_folder, tmp_path / "copy of Café #1 (50%)?"))


def champion_of(site):
    return Forecaster({"load": Registry(site).standing("load").champion})


def test_the_champion_forecasts_exactly_as_the_model_that_was_registered(site, world):
    here = world.but(site=site)
    stored, fresh = here.forecast(champion_of(site)), here.forecast()
    assert in_use(site) == "2"
    pd.testing.assert_frame_equal(stored.quantiles, fresh.quantiles)
    stored_kw, fresh_kw = (
        IntradayForecaster(each).update(slice(0, 24), 30).paths_kw["load"] for each in (stored, fresh)
    )
    assert stored_kw == pytest.approx(fresh_kw)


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
    standing = registry.standing("load")
    assert (standing.version, standing.champion.trained_until) == ("1", pd.Timestamp("2025-02-28T21:00Z"))
    assert standing.rolled_back.trained_until == pd.Timestamp("2025-03-19T21:00Z")


def test_a_model_for_a_past_occasion_leaves_the_champion_alone(site, world):
    assert register(site, world, date(2025, 1, 5), passed=False) == {"load": "3"}
    standing = Registry(site).standing("load")
    assert (standing.version, standing.last_tried, standing.rolled_back) == ("2", None, None)


def test_planning_needs_no_artifacts(site):
    shutil.rmtree(site.folder / "mlruns" / "artifacts")
    assert Registry(site).standing("load").champion
    (site.folder / "store" / "models" / "load.json").unlink()
    assert Registry(site).standing("load").unfit == "damaged"


def test_a_damaged_copy_in_the_store_is_fetched_again(site):
    (site.folder / "store" / "models" / "load.json").write_text("{")
    assert Registry(site).standing("load").champion.method == "lightgbm"


def test_a_champion_for_other_settings_is_not_offered(site, make_site):
    standing = Registry(make_site(site.folder, series=["load"], step="30min")).standing("load")
    assert (standing.champion, standing.unfit) == (None, "outdated")


def test_a_run_of_a_copied_site_is_logged_in_the_copy_alone_and_quietly(site, trained_folder, tmp_path, capfd):
    (schedule := site.folder / "schedule.csv").write_text("time\n")
    registry = Registry(site)
    with registry.run("plan", "a plan", {"cost": 12.5, "bound": None}, {}) as run_id:
        registry.client.log_artifact(run_id, schedule)
    assert registry.client.get_run(run_id).data.metrics == {"cost": 12.5}
    assert (site.folder / "mlruns" / "artifacts" / run_id / "artifacts" / "schedule.csv").exists()
    assert list(trained_folder.parent.iterdir()) == [trained_folder]
    assert list(tmp_path.iterdir()) == [site.folder]
    assert not list(trained_folder.rglob("schedule.csv"))
    assert capfd.readouterr() == ("", "")


def test_mlflow_itself_loads_the_champion_which_has_a_signature_and_wants_time_zones(site, world, monkeypatch):
    import mlflow

    here = world.but(site=site)
    expected_kw = here.forecast(champion_of(site)).quantiles.loc[: here.steps[-1], "load_p50_kw"].to_numpy()
    assert not mlflow.is_tracking_uri_set()
    monkeypatch.setenv("MLFLOW_TRACKING_URI", Registry(site).client.tracking_uri)
    model = mlflow.pyfunc.load_model("models:/gridahead-load@champion")
    table = here.known.weather_forecast.assign(load=here.known.measured["load"]).reset_index(names="time")
    for times in (table["time"], table["time"].dt.tz_convert("Europe/Berlin").map(pd.Timestamp.isoformat)):
        assert model.predict(table.assign(time=times))["load_p50_kw"].to_numpy() == pytest.approx(expected_kw)
    assert model.metadata.signature.inputs.required_input_names() == ["time", "load"]
    assert list(model.predict(model.input_example)) == model.metadata.signature.outputs.input_names()
    with pytest.raises(InputError, match="has no time zone"):
        model.predict(table.assign(time=table["time"].dt.tz_localize(None)))


@pytest.mark.parametrize("uri", ["sqlite:///mlruns/mlflow.db", "sqlite+pysqlite:///{link}/mlruns/../mlruns/mlflow.db"])
def test_naming_the_sites_own_database_as_the_server_changes_nothing(site, tmp_path, monkeypatch, uri):
    (tmp_path / "link").symlink_to(site.folder)
    monkeypatch.chdir(site.folder)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", uri.format(link=tmp_path / "link"))
    assert (Registry(site).name, in_use(site)) == ("gridahead", "2")


@pytest.fixture
def farm(trained_folder, tmp_path, make_site, world, monkeypatch):
    """A site with one model, on a server."""
    shutil.copy(trained_folder / "mlruns" / "mlflow.db", tmp_path / "server.db")
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"sqlite:///{tmp_path}/server.db")
    monkeypatch.chdir(tmp_path)
    register(site := make_site(tmp_path / "north", series=["load"], name="farm"), world, date(2025, 1, 5))
    return site


def test_on_a_server_a_namesake_and_a_copy_get_their_own_models_and_a_move_keeps_them(farm, tmp_path, make_site):
    assert in_use(make_site(tmp_path / "south", series=["load"], name="farm")) is None
    assert in_use(load_site(shutil.copytree(farm.folder, tmp_path / "copy"))) is None
    assert in_use(farm) == in_use(load_site(farm.folder.rename(tmp_path / "moved"))) == "1"
    assert not (tmp_path / "moved" / "mlruns").exists()


def test_a_copy_on_another_machine_does_not_share_the_models_either(farm, monkeypatch):
    name_file = farm.folder / "store" / "mlflow_name.json"
    as_copied = name_file.read_text()
    with monkeypatch.context() as elsewhere:
        elsewhere.setattr("socket.gethostname", lambda: "another")
        there = Registry(farm).name
    name_file.write_text(as_copied)
    assert Registry(farm).name != there


def test_a_database_of_an_earlier_mlflow_is_backed_up_and_migrated(site):
    from alembic import command
    from mlflow.store.db.utils import _get_alembic_config

    def revision(path):
        with closing(sqlite3.connect(path)) as database:
            return database.execute("SELECT version_num FROM alembic_version").fetchone()[0]

    database = shutil.copytree(site.folder, site.folder.with_name("old")) / "mlruns" / "mlflow.db"
    newest = revision(database)
    command.downgrade(_get_alembic_config(f"sqlite:///{database}"), "-2")
    older = revision(database)
    assert in_use(load_site(database.parents[1])) == "2"
    assert revision(database) == newest != older == revision(*database.parent.glob("mlflow-*.backup.db"))


def test_a_database_of_a_later_mlflow_is_left_as_it_is(site):
    with closing(sqlite3.connect(path := site.folder / "mlruns" / "mlflow.db")) as database, database:
        database.execute("UPDATE alembic_version SET version_num = 'later'")
    before = path.read_bytes()
    with pytest.raises(GridaheadError, match=r"mlflow\.db cannot be migrated"):
        in_use(site)
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("killed_in", "champion"), [("set_registered_model_alias", "2"), ("set_model_version_tag", "3")]
)
def test_a_training_that_is_killed_as_it_promotes_a_winner_is_no_rollback(site, world, killed_in, champion):
    def killed(*_):
        raise KeyboardInterrupt

    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(f"mlflow.MlflowClient.{killed_in}", killed)
        register(site, world, world.day)

    standing = Registry(site).standing("load")
    assert (standing.version, standing.last_tried, standing.rolled_back) == (champion, None, None)
    assert Registry(site).versions("load")[0].verdict == ("won" if champion == "3" else "cut off")
