"""One real `gridahead serve`, followed from its start to its end. The tests run in order, and share its Prefect."""

import hashlib
import json
import os
import re
import subprocess
import sys
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import httpx
import psutil
import pytest

import gridahead
from gridahead.service.served import ServedSite, Service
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
def on_its_prefect(service, monkeypatch):
    from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, temporary_settings

    monkeypatch.setenv("PREFECT_API_URL", url := str(service.prefect.base_url))
    with temporary_settings({PREFECT_API_URL: url, PREFECT_API_AUTH_STRING: f"gridahead:{TOKEN}"}):
        yield


def listed(service, things, **filters):
    def ask():
        with suppress(httpx.TransportError):
            reply = service.prefect.post(f"/{things}/filter", json=filters)
            return reply.is_success and [reply.json()]

    return wait_for(ask)[0]


def ended_runs(service, name):
    runs = listed(service, "flow_runs", flow_runs={"name": {"any_": [name]}})
    return [run for run in runs if run["state_type"] in ("COMPLETED", "FAILED", "CRASHED", "CANCELLED")]


def part(service, module):
    children = psutil.Process(service.process.pid).children()
    with suppress(psutil.NoSuchProcess):
        return next((child for child in children if " ".join(child.cmdline()).endswith(f".{module}")), None)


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


def test_a_second_service_on_the_site_is_refused(service):
    with pytest.raises(gridahead.GridaheadError, match="already being served"):
        gridahead.serve(service.folder, port=0)


def test_the_mlflow_link_starts_its_ui(service):
    def leads_to():
        return httpx.get(f"{service.page}/sites/shed/mlflow", trust_env=False).headers.get("Location")

    assert wait_for(lambda: httpx.get(wait_for(leads_to), trust_env=False, timeout=120).is_success)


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


def test_a_fleet_is_one_flow_run_with_a_task_for_each_site(service, on_its_prefect, workshop):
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
    [run] = ended_runs(service, workshop.folder.parent.name)
    assert (run["state_type"], run["state"]["message"]) == ("FAILED", "1 of 2 sites planned.")

    def states():
        tasks = listed(service, "task_runs", flow_runs={"id": {"any_": [run["id"]]}})
        return {task["name"].rpartition("-")[0]: task["state_type"] for task in tasks}

    wait_for(lambda: states() == {"broken": "FAILED", "workshop": "COMPLETED"}, 60)


def test_prefects_scheduler_fires_the_night_at_the_issue_time(service):
    [run] = wait_for(lambda: ended_runs(service, f"shed {service.today + DAY}"))
    assert (run["state_type"], run["auto_scheduled"]) == ("COMPLETED", True)
    assert datetime.fromisoformat(run["expected_start_time"]) == service.fires_at
    assert datetime.fromisoformat(run["start_time"]) >= service.fires_at
    summary = json.loads((service.folder / "plans" / str(service.today + DAY) / "plan.json").read_text())
    assert datetime.fromisoformat(summary["issued_at"]) == service.fires_at
    tasks = listed(service, "task_runs", flow_runs={"id": {"any_": [run["id"]]}})
    assert "ingest" in {task["name"].rpartition("-")[0] for task in tasks}


def test_a_post_plans_the_rest_of_the_day_from_the_given_soc(service):
    address, headers = f"{service.page}/api/sites/shed/replan", {"Authorization": f"Bearer {TOKEN}"}
    before = datetime.now(UTC)
    answer = httpx.post(address, json={"soc": "17%"}, headers=headers, timeout=400, trust_env=False).json()
    starts = datetime.fromisoformat(answer["plan"]["planned_from"])
    assert before - timedelta(seconds=1) <= starts <= datetime.now(UTC) + timedelta(hours=1)
    running_kw = max(abs(row["battery_kw"]) for row in answer["schedule"][starts.hour - 2 : starts.hour])
    assert answer["plan"]["soc_initial"] == pytest.approx(0.17, abs=1.1 * running_kw / 20 + 1e-6)
    assert list(json.loads((service.folder / "store" / "soc.json").read_text())["readings"].values()) == [0.17]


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
