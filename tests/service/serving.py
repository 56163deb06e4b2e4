"""Questions to a running `gridahead serve` and its Prefect."""

from contextlib import suppress

import httpx
import psutil

from tests.service.shed import wait_for


def listed(service, things, **filters):
    def ask():
        with suppress(httpx.TransportError):
            reply = service.prefect.post(f"/{things}/filter", json=filters)
            return reply.is_success and [reply.json()]

    return wait_for(ask)[0]


def ended_runs(service, name):
    runs = listed(service, "flow_runs", flow_runs={"name": {"any_": [name]}})
    return [run for run in runs if run["state_type"] in ("COMPLETED", "FAILED", "CRASHED", "CANCELLED")]


def log_of(service, run):
    return [line["message"] for line in listed(service, "logs", logs={"flow_run_id": {"any_": [run["id"]]}})]


def posted(service, path, body):
    """Prefect answers 503 if another write to SQLite overtakes the request's own. Its client then tries again too."""

    def ask():
        reply = service.prefect.post(path, json=body)
        return reply.status_code != httpx.codes.SERVICE_UNAVAILABLE and [reply.json()]

    return wait_for(ask)[0]


def start_by_hand(service, deployment, **body):
    path = f"/deployments/{service.prefect.get(f'/deployments/name/{deployment}').json()['id']}/create_flow_run"
    return posted(service, path, body)


def end_of(service, run):
    def ended():
        [now] = listed(service, "flow_runs", flow_runs={"id": {"any_": [run["id"]]}})
        return now["state_type"] in ("COMPLETED", "FAILED", "CRASHED", "CANCELLED") and now["state"]

    return wait_for(ended)


def part(service, module):
    children = psutil.Process(service.process.pid).children()
    with suppress(psutil.NoSuchProcess):
        return next((child for child in children if " ".join(child.cmdline()).endswith(f".{module}")), None)
