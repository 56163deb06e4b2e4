"""The fleet while Prefect does not answer. Its flow is tested in tests/service, where a real server runs."""

import os
from pathlib import Path

import psutil
import pytest

import gridahead
from gridahead.cli.main import main
from gridahead.common.locks import site_lock
from gridahead.flows.fleet import find_sites
from gridahead.flows.orchestration.fleet_night import Night, stop_idle_children
from gridahead.flows.results import SiteNight
from tests.flows.workshop import FIRST_DAY, check_day

distributed = pytest.importorskip("distributed")
HANG = """
import ctypes, signal, sys
def hang(event, details):
    if event == "open" and str(details[0]).endswith("stuck/site.yaml"):
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        ctypes.PyDLL(None).sleep(600)
sys.addaudithook(hang)
"""


def test_on_a_local_cluster_a_broken_site_is_named_and_stops_no_other(workshop, dead_address, monkeypatch, capsys):
    from prefect.settings import PREFECT_API_URL, temporary_settings

    root = workshop.folder.parent
    broken, other = workshop.copy(root / "a broken one"), workshop.copy(root / "north" / "farm")
    broken.configure(battery={"capacity_kwh": -1})
    monkeypatch.setenv("PREFECT_API_URL", url := f"http://{dead_address}/api")
    with temporary_settings({PREFECT_API_URL: url}):
        assert main(["fleet", str(root), "--date", str(FIRST_DAY), "--workers", "1"]) == 1

    printed = capsys.readouterr()
    assert "Planned 2 of 3 sites" in printed.out
    assert f"Failed: {broken.folder}: " in printed.out
    assert "capacity_kwh" in printed.out
    assert "Prefect failed, so 3 sites ran without it" in printed.err
    for site in (workshop, other):
        check_day(site.schedule(FIRST_DAY), FIRST_DAY)
        assert gridahead.status(site.folder).last_run.outcome == "done"


def test_a_night_that_kills_its_worker_fails_alone():
    import dask

    from gridahead.flows.orchestration.fleet_cluster import run_plainly

    class Stand:
        def __init__(self, name):
            self.folder = Path(name)

        def run(self, *warnings):
            return os._exit(1) if self.folder.name == "fatal" else self.folder.name

    settings = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    done = {}
    with (
        pytest.MonkeyPatch.context() as patch,
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        distributed.LocalCluster(**settings) as cluster,
        distributed.Client(cluster) as client,
    ):
        patch.setattr(
            "gridahead.flows.orchestration.fleet_cluster.note", lambda night, done: done.update({len(done): night})
        )
        run_plainly(client, [Stand(name) for name in ("fatal", "behind it", "last")], done)
    [failed] = [night for night in done.values() if isinstance(night, SiteNight)]
    assert (failed.folder.name, "died" in failed.error) == ("fatal", True)
    assert sorted(night for night in done.values() if night is not failed) == ["behind it", "last"]


def night_processes():
    children = psutil.Process().children(recursive=True)
    return [child for child in children if " ".join(child.cmdline()).endswith(".fleet_child")]


def test_a_night_that_hangs_is_ended_and_reported_and_the_next_goes_on(workshop, tmp_path, monkeypatch, hook):
    # One site waits for its lock. The other is stuck in C with the GIL held, and deaf to signals.
    waiting, stuck = workshop.copy(tmp_path / "waiting"), workshop.copy(tmp_path / "stuck")
    (tmp_path / "sitecustomize.py").write_text(HANG)
    monkeypatch.syspath_prepend(tmp_path)
    try:
        with site_lock(waiting.folder):
            nights = [Night(site.folder, FIRST_DAY, None, time_limit_seconds=2).run() for site in (waiting, stuck)]
        assert "Mount it at the same path" in Night(tmp_path / "elsewhere", None, None, 600).run().error
        assert Night(workshop.folder, FIRST_DAY, None, 600).run().error is None
        [child] = night_processes()
        assert [file.path for file in child.open_files() if file.path.startswith(str(workshop.folder))] == []
    finally:
        stop_idle_children()

    assert night_processes() == []
    for night in nights:
        assert "ended at its time limit of 2 s" in night.error
        assert gridahead.status(night.folder).failure.error == night.error
    assert [message["event"] for message in hook.messages] == ["failure", "failure", "plan"]


def test_sites_are_found_at_any_depth_and_once_each(tmp_path):
    for folder in ("a", "a/backup", "region/b", ".trash/c"):
        (tmp_path / folder).mkdir(parents=True)
        (tmp_path / folder / "site.yaml").touch()
    (tmp_path / "region" / "loop").symlink_to(tmp_path)
    (tmp_path / "same-as-a").symlink_to(tmp_path / "a")
    assert find_sites(tmp_path) == [tmp_path / "a", tmp_path / "region" / "b"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["empty"], "no site.yaml under"),
        (["missing"], "not a folder"),
        ([".", "--date", "soon"], "--date"),
        ([".", "--workers", "0"], "--workers"),
        ([".", "--time-limit", "0"], "--time-limit"),
        ([".", "--time-limit", "nan"], "--time-limit"),
        ([".", "--dask", "nonsense://127.0.0.1"], "--dask"),
    ],
)
def test_bad_arguments_are_refused(tmp_path, monkeypatch, capsys, arguments, words):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "empty").mkdir()
    (tmp_path / "site.yaml").touch()
    assert main(["fleet", *arguments]) == 2
    assert words in capsys.readouterr().err


def test_a_scheduler_that_does_not_answer_is_named(tmp_path, dead_address, monkeypatch):
    monkeypatch.setattr("gridahead.flows.orchestration.dask_client.CONNECT_SECONDS", 0.2)
    (tmp_path / "site.yaml").touch()
    with pytest.raises(gridahead.GridaheadError, match="No Dask scheduler answers"):
        gridahead.fleet(tmp_path, dask=dead_address)
