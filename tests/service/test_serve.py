"""One real `gridahead serve`, followed from its start to its end. The tests run in order, and share its Prefect."""

import hashlib
import json
import os
import re
import shlex
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from types import SimpleNamespace
from uuid import UUID

import httpx
import pandas as pd
import psutil
import pytest

import gridahead
from gridahead.common.logs import log
from gridahead.service.served import ServedSite, Service, folder_mark
from tests.flows.workshop import FIRST_DAY
from tests.service.serving import end_of, ended_runs, listed, log_of, part, posted, start_by_hand
from tests.service.shed import ZONE, configure_shed, make_shed, wait_for

TOKEN = "a-token-for-this-test"
DAY = timedelta(days=1)
COMMAND = [sys.executable, "-c", "import sys; from gridahead.cli.main import main; sys.exit(main())"]


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    folder = make_shed(tmp_path_factory.mktemp("served") / "shed")
    log = folder.parent / "serve.log"
    with log.open("wb") as out:
        arguments = [*COMMAND, "serve", folder, "--port", "0", "--tune"]
        process = subprocess.Popen(arguments, env=os.environ | {"GRIDAHEAD_TOKEN": TOKEN}, stdout=out, stderr=out)
    try:
        page = wait_for(lambda: re.search(r"The page is at (\S+)", log.read_text()))[1]
        prefect_url = re.search(r"Prefect at (\S+)\.", log.read_text())[1] + "/api"
        with httpx.Client(base_url=prefect_url, auth=("gridahead", TOKEN), timeout=60, trust_env=False) as prefect:
            yield SimpleNamespace(
                folder=folder, log=log, process=process, page=page, prefect=prefect, today=datetime.now(ZONE).date()
            )
    finally:
        process.terminate()
        process.wait()
        print(log.read_text())


@pytest.fixture
def on_its_prefect(service):
    from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, temporary_settings

    url = str(service.prefect.base_url)
    with temporary_settings({PREFECT_API_URL: url, PREFECT_API_AUTH_STRING: f"gridahead:{TOKEN}"}):
        yield


@pytest.fixture
def by_profile(service, monkeypatch, tmp_path_factory):
    """The server and its password are named in the active profile, and nowhere else."""
    import prefect  # noqa: F401  # it keeps the settings that it finds on import

    home = tmp_path_factory.mktemp("prefect")
    (home / "profiles.toml").write_text(
        f'active = "mine"\n[profiles.mine]\nPREFECT_API_URL = "{service.prefect.base_url}"\n'
        f'PREFECT_API_AUTH_STRING = "gridahead:{TOKEN}"\n'
    )
    monkeypatch.setenv("PREFECT_HOME", str(home))


def test_the_deployments_are_on_the_sites_own_clock(service):
    wait_for(lambda: "The schedule is registered" in service.log.read_text())
    schedules = {each["schedules"][0]["slug"]: each["schedules"][0] for each in listed(service, "deployments")}
    assert {kind: (each["schedule"]["cron"], each["schedule"]["timezone"]) for kind, each in schedules.items()} == {
        "nightly": ("0 22 * * *", ZONE.key),
        "retrain": ("0 2 * * 0", ZONE.key),
        "tune": ("0 3 1 * *", ZONE.key),
    }
    assert service.prefect.post("/deployments/filter", auth=None).status_code == 401


def test_the_deployments_keep_the_names_that_the_first_release_stored(service):
    name = f"shed-{hashlib.sha256(str(service.folder).encode()).hexdigest()[:6]}"
    flows = {each["id"]: each["name"] for each in listed(service, "flows")}
    found = {flows[each["flow_id"]]: each for each in listed(service, "deployments")}
    assert set(found) == {"gridahead-nightly", "gridahead-retrain", "gridahead-tune"}
    assert all((each["name"], {*each["tags"]}) == (name, {"gridahead", f"gridahead:{name}"}) for each in found.values())
    assert {"day", "soc"} <= set(found["gridahead-nightly"]["parameter_openapi_schema"]["properties"])


def test_a_night_that_was_missed_is_made_up(service):
    # The next issue time is moved up now, so that the tests from here on fill the wait for it.
    service.fires_at = (datetime.now(ZONE) + timedelta(seconds=100)).replace(second=0, microsecond=0)
    configure_shed(service.folder, issue_time=f"{service.fires_at:%H:%M}")

    [run] = wait_for(lambda: ended_runs(service, f"shed {service.today}"))
    assert (run["state_type"], run["auto_scheduled"]) == ("COMPLETED", False)
    plan = httpx.get(f"{service.page}/api/sites/shed/plan", trust_env=False).json()
    assert (plan["day"], len(plan["schedule"])) == (str(service.today), 24)
    assert any("made up after its day had begun" in warning for warning in plan["plan"]["warnings"])
    assert wait_for(lambda: log_of(service, run).count("Reading new data.")) == 1
    assert service.log.read_text().count("Reading new data.") == 1


def test_a_second_service_on_the_site_is_refused(service):
    with pytest.raises(gridahead.GridaheadError, match="already being served"):
        gridahead.serve(service.folder, port=0)


def test_the_mlflow_link_starts_its_ui(service):
    def leads_to():
        return httpx.get(f"{service.page}/sites/shed/mlflow", trust_env=False).headers.get("Location")

    start = httpx.get(address := wait_for(leads_to), trust_env=False, timeout=120).text
    assert "#/experiments/1/runs" in start
    assert "static-files" in httpx.get(f"{address}/?site", trust_env=False).text


def test_a_part_that_dies_is_started_again(service):
    (first := part(service, "web.app")).kill()

    def answers():
        with suppress(httpx.TransportError):
            return part(service, "web.app") not in (None, first) and httpx.get(service.page, trust_env=False).is_success

    wait_for(answers)
    assert "The web server stopped with status -9" in service.log.read_text()


def test_of_the_runs_missed_in_three_days_only_the_last_is_made(service, on_its_prefect, tmp_path):
    from gridahead.service.deployments import Deployments

    site = ServedSite("barn", make_shed(tmp_path / "barn") / "site.yaml")
    settings = Service(sites={"barn": site.file}, home=tmp_path, token=TOKEN, owns_prefect=False)
    deployments = Deployments(settings, {"barn": site})
    deployments.register()
    of_barn = {"deployments": {"name": {"like_": "barn"}}, "flows": {"name": {"any_": ["gridahead-nightly"]}}}
    wait_for(lambda: len(listed(service, "flow_runs", **of_barn)) >= 3)

    jobs = deployments.due(datetime.now(UTC) + 3 * DAY, taken=set())
    assert [job.day for job in jobs if job.kind == "nightly"] == [service.today + 3 * DAY]
    runs = listed(service, "flow_runs", **of_barn, sort="EXPECTED_START_TIME_ASC")
    assert [run["state_type"] for run in runs[:3]] == ["CANCELLED", "CANCELLED", "SCHEDULED"]
    assert len(listed(service, "deployments", deployments={"name": {"like_": "shed"}})) == 3  # another's are left


def test_a_fleet_is_one_flow_run_with_a_task_for_each_site(service, by_profile, workshop):
    distributed = pytest.importorskip("distributed")
    (workshop.folder.parent / "broken").mkdir()
    (workshop.folder.parent / "broken" / "site.yaml").write_text("timezone: Nowhere")
    with distributed.LocalCluster(
        n_workers=0, host="127.0.0.1", protocol="tcp", processes=False, dashboard_address="127.0.0.1:0"
    ) as cluster:
        cluster.scale(1)
        result = gridahead.fleet(workshop.folder.parent, dask=cluster.scheduler_address, date="2025-10-06")

    assert ([night.folder.name for night in result.failed], result.warnings) == (["broken"], [])
    assert not any("Prefect" in warning for warning in result.nights[1].warnings)
    assert not [child for child in psutil.Process().children() if "fleet_child" in " ".join(child.cmdline())]
    [run] = ended_runs(service, workshop.folder.parent.name)
    assert (run["state_type"], run["state"]["message"]) == ("FAILED", "1 of 2 sites planned.")

    def states():
        tasks = listed(service, "task_runs", flow_runs={"id": {"any_": [run["id"]]}})
        return {task["name"].rpartition("-")[0]: task["state_type"] for task in tasks}

    wait_for(lambda: states() == {"broken": "FAILED", "workshop": "COMPLETED"}, 60)
    wait_for(lambda: {"Reading new data.", "2. workshop: planned 2025-10-06."} <= set(log_of(service, run)), 60)


def test_the_manuals_commands_deploy_the_flows_and_a_process_worker_runs_them(service, by_profile, workshop, tmp_path):
    manual = (Path(__file__).parents[2] / "docs" / "how-to" / "run-every-night.md").read_text()
    deployments, commands = re.findall(r"```\w[^\n]*\n(.*?)```", manual.partition("### Deploying")[2], re.S)[:2]
    unscheduled = re.sub(r" +schedules:.*\n", "", deployments)  # or a night would fire, if it is 22:10 in Berlin
    (tmp_path / "prefect.yaml").write_text(unscheduled.replace("/srv/my-site", str(workshop.folder)))

    def prefect(line):
        words = [sys.executable, "-m", *shlex.split(line)]
        done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True, timeout=600)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout + done.stderr

    make_pool, deploy, _, work = commands.splitlines()
    prefect(make_pool)
    prefect(deploy)
    workshop.deliver(day := FIRST_DAY + DAY)
    runs = [
        start_by_hand(service, f"gridahead-{kind}/my-site", parameters={"day": str(day)})
        for kind in ("nightly", "retrain")
    ]
    printed = prefect(f"{work} --run-once")

    assert [end_of(service, run)["type"] for run in runs] == ["COMPLETED"] * 2, printed
    assert len(workshop.schedule(day)) == 24
    # One more day of data does not make a training due, but this one was started by hand.
    assert log_of(service, runs[1]).count("Training on what was known at 2025-10-06 22:00.") == 1
    assert printed.count("Training on") <= 1


def test_a_scheduled_retraining_ingests_and_trains_only_if_due_and_a_tune_ingests(
    service, by_profile, workshop, monkeypatch
):
    from gridahead.flows.orchestration.flow_runner import run_flow

    def stored_rows():
        return pd.read_parquet(workshop.folder / "store" / "readings" / "load.parquet").shape[0]

    def tune(site, **options):
        (helper := threading.Thread(target=log.info, args=[f"Tuning with {options}."])).start()
        helper.join()
        raise gridahead.GridaheadError("It broke.")

    flow_id = posted(service, "/flows/", {"name": "gridahead-retrain"})["id"]
    run = posted(service, "/flow_runs/", {"flow_id": flow_id, "state": {"type": "PENDING"}})
    with closing(sqlite3.connect(service.folder / "store/serve/prefect/prefect.db", timeout=60)) as database, database:
        database.execute("UPDATE flow_run SET auto_scheduled = 1 WHERE id = ?", [run["id"]])  # the API cannot
    rows, parameters = stored_rows(), {"site_path": str(workshop.folder), "day": FIRST_DAY + DAY}
    workshop.deliver(FIRST_DAY + DAY)
    run_flow("retrain", parameters, workshop.folder, UUID(run["id"]))
    assert stored_rows() == rows + 24
    assert not any("Training on" in line for line in log_of(service, run))

    monkeypatch.setattr("gridahead.flows.tune.tune", tune)
    workshop.deliver(FIRST_DAY + 2 * DAY)
    with pytest.raises(gridahead.GridaheadError, match="It broke"):
        run_flow("tune", parameters | {"layer": "optimiser", "trials": 3}, workshop.folder, "a tune")
    assert stored_rows() == rows + 48
    assert gridahead.status(workshop.folder).failure.command == "tune"
    [run] = ended_runs(service, "a tune")
    assert any("'layer': 'optimiser', 'trials': 3" in line for line in log_of(service, run))


def test_prefects_scheduler_fires_the_night_at_the_issue_time(service):
    [run] = wait_for(lambda: ended_runs(service, f"shed {service.today + DAY}"))
    assert (run["state_type"], run["auto_scheduled"]) == ("COMPLETED", True)
    assert datetime.fromisoformat(run["expected_start_time"]) == service.fires_at
    assert datetime.fromisoformat(run["start_time"]) >= service.fires_at
    summary = json.loads((service.folder / "plans" / str(service.today + DAY) / "plan.json").read_text())
    assert datetime.fromisoformat(summary["issued_at"]) == service.fires_at
    tasks = listed(service, "task_runs", flow_runs={"id": {"any_": [run["id"]]}})
    assert "ingest" in {task["name"].rpartition("-")[0] for task in tasks}


def test_a_tune_with_a_bad_value_is_refused_and_one_that_is_killed_shows_as_failed(service):
    tune = f"gridahead-tune/shed-{folder_mark(service.folder)}"
    assert "'all' is not one of" in start_by_hand(service, tune, parameters={"layer": "all"})["detail"]
    unchecked = start_by_hand(service, tune, parameters={"trials": 0}, enforce_parameter_schema=False)
    assert "trials: Input should be greater than or equal to 1" in end_of(service, unchecked)["message"]
    assert gridahead.status(service.folder).failures == []

    wait_for(lambda: not part(service, "dispatcher").children())
    run = start_by_hand(service, tune, parameters={"layer": "forecast", "trials": 2, "day": str(service.today)})
    wait_for(part(service, "dispatcher").children)[0].kill()
    assert end_of(service, run)["type"] == "CRASHED"
    [failure] = gridahead.status(service.folder).failures
    assert (failure.command, "signal 9" in failure.error) == ("tune", True)
    assert httpx.get(f"{service.page}/api/health", trust_env=False).json()["failed"] == ["shed"]


def test_a_post_plans_the_rest_of_the_day_from_the_given_soc(service):
    address, headers = f"{service.page}/api/sites/shed/replan", {"Authorization": f"Bearer {TOKEN}"}
    before = datetime.now(UTC)
    answer = httpx.post(address, json={"soc": "17%"}, headers=headers, timeout=400, trust_env=False).json()
    starts = datetime.fromisoformat(answer["plan"]["planned_from"])
    assert before - timedelta(seconds=1) <= starts <= datetime.now(UTC) + timedelta(hours=1)
    # Until the next step the earlier rule runs on, and in these cheap hours it only charges.
    charge_to_soc = max(row["rule_charge_to_soc"] for row in answer["schedule"][starts.hour - 2 : starts.hour])
    assert 0.17 - 1e-6 <= answer["plan"]["soc_initial"] <= max(0.17, charge_to_soc) + 1e-6
    assert list(json.loads((service.folder / "store" / "soc.json").read_text())["readings"].values()) == [0.17]


def test_revisions_begin_once_the_site_asks_for_them(service):
    configure_shed(service.folder, issue_time=f"{service.fires_at:%H:%M}", control={"replan_every": "1h"})
    revision = service.folder / "plans" / str(service.today) / "revision.csv"
    wait_for(revision.exists)
    assert len(pd.read_csv(revision)) == 24


def test_even_a_kill_leaves_no_process_behind_and_the_log_has_no_token(service):
    children = psutil.Process(service.process.pid).children(recursive=True)
    assert len(children) >= 3
    assert not any(TOKEN in " ".join(child.cmdline()) for child in children)
    service.process.kill()

    def is_gone(child):
        with suppress(psutil.NoSuchProcess):
            return child.status() == psutil.STATUS_ZOMBIE
        return True

    wait_for(lambda: all(map(is_gone, children)), 60)
    assert not re.search(f"{TOKEN}|Traceback", service.log.read_text())
