"""The sites' deployments on Prefect, and the runs that its scheduler makes of them."""

from datetime import UTC, date, datetime
from typing import Any
from uuid import UUID

from prefect import get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.actions import DeploymentScheduleCreate
from prefect.client.schemas.filters import DeploymentFilter, FlowRunFilter
from prefect.client.schemas.objects import FlowRun, State, StateType
from prefect.client.schemas.responses import FlowRunResponse, SetStateStatus
from prefect.client.schemas.schedules import CronSchedule
from prefect.exceptions import ParameterTypeError
from prefect.states import Cancelled, Crashed, Pending

from gridahead.common.errors import InputError
from gridahead.flows.arguments import checked_day, checked_soc
from gridahead.flows.orchestration.days import due_day
from gridahead.flows.orchestration.entrypoints import FLOWS
from gridahead.service.served import ServedSite, Service, folder_mark
from gridahead.service.timetable import Job, Kind, cron, is_planned
from gridahead.site.settings import Site

TAG = "gridahead"
TIMEOUT_SECONDS = 20
BATCH = 200  # the most that Prefect lists at once


class Deployments:
    """Any method raises whatever Prefect's client does when the server fails."""

    def __init__(self, service: Service, sites: dict[str, ServedSite]) -> None:
        self._service, self._sites = service, sites
        self._kinds: tuple[Kind, ...] = ("nightly", "retrain", "tune") if service.tune else ("nightly", "retrain")
        self._client: SyncPrefectClient = get_client({"timeout": TIMEOUT_SECONDS}, sync_client=True)
        self._ids: dict[tuple[str, Kind], UUID] = {}
        self._clocks: dict[str, tuple[str, str]] = {}
        self._tidied = False

    def forget(self) -> None:
        """Register everything again, since the server may have lost it."""
        self._clocks.clear()

    def register(self) -> None:
        """Register each site that is new, or whose clock or issue time has changed."""
        for served in self._sites.values():
            site = served.settings
            if self._clocks.get(served.id) == (clock := (site.timezone, cron(site, "nightly"))):
                continue
            for kind in self._kinds:
                schedule = CronSchedule(cron=cron(site, kind), timezone=site.timezone)
                self._ids[served.id, kind] = self._client.create_deployment(
                    self._client.create_flow_from_name(FLOWS[kind].name),
                    f"{served.id}-{folder_mark(served.folder)}",
                    schedules=[DeploymentScheduleCreate(schedule=schedule, slug=kind)],
                    tags=[TAG, self._tag(served)],
                    parameter_openapi_schema=_schema(kind),
                )
            self._clocks[served.id] = clock
        if not self._tidied:
            self._tidy()
            self._tidied = True

    def due(self, now: datetime, taken: set[UUID | None]) -> list[Job]:
        """The runs whose time has come, but for those `taken`. One that has been overtaken is cancelled."""
        owners, jobs = {deployment: key for key, deployment in self._ids.items()}, []
        ids, runs = list(owners), []
        for first in range(0, len(ids), BATCH // 4):
            runs += self._client.get_scheduled_flow_runs_for_deployments(ids[first : first + BATCH // 4], now)
        latest = {run.deployment_id: run.id for run in sorted(runs, key=_expected) if run.auto_scheduled}
        for run in runs:
            if run.id in taken or run.deployment_id not in owners:
                continue
            site_id, kind = owners[run.deployment_id]
            site = self._sites[site_id].settings
            try:
                asked = run.parameters.get("day")
                day = checked_day(site, str(asked), "day") if asked else due_day(site, now)
                if not (asked or run.auto_scheduled) and kind == "nightly":
                    day = checked_day(site, None)  # started by hand: tomorrow, as with the command
                parameters = _checked_parameters(kind, site, run.parameters)
            except (InputError, ParameterTypeError) as error:
                self.cancel(run.id, str(error))
                continue
            if run.auto_scheduled and latest[run.deployment_id] != run.id:
                self.cancel(run.id, "Missed, and a later run takes its place.")
            elif run.auto_scheduled and kind == "nightly" and is_planned(site, day):
                self.cancel(run.id, f"{day} has been planned meanwhile.")
            else:
                jobs.append(Job(site_id, kind, day, run.id, parameters))
        return jobs

    def create_night(self, site_id: str, day: date) -> UUID:
        deployment = self._ids[site_id, "nightly"]
        return self._client.create_flow_run_from_deployment(
            deployment, parameters={"day": day.isoformat()}, tags=["made-up"]
        ).id

    def claim(self, job: Job, run_id: UUID) -> bool:
        """False if the run was cancelled while it waited."""
        pending: State[None] = Pending()
        if self._client.set_flow_run_state(run_id, pending).status != SetStateStatus.ACCEPT:
            return False
        self._client.set_flow_run_name(run_id, f"{job.site_id} {job.day}")
        return True

    def is_cancelled(self, run_id: UUID) -> bool:
        return self._client.read_flow_run(run_id).state_type in (StateType.CANCELLING, StateType.CANCELLED)

    def close(self, run_id: UUID) -> None:
        """End a run whose process is gone, if that process has not."""
        self._close(self._client.read_flow_run(run_id))

    def cancel(self, run_id: UUID, why: str) -> None:
        self._client.set_flow_run_state(run_id, Cancelled(message=why), force=True)

    def _close(self, run: FlowRun) -> None:
        if run.state_type == StateType.CANCELLING:
            self.cancel(run.id, "Stopped on request.")
        elif run.state is None or not run.state.is_final():
            self._client.set_flow_run_state(run.id, Crashed(message="Its process ended before it did."), force=True)

    def _tag(self, served: ServedSite) -> str:
        return f"{TAG}:{served.id}-{folder_mark(served.folder)}"

    def _tidy(self) -> None:
        """Delete the deployments that an earlier start left, and close the runs that it was in the middle of."""
        tags = [TAG] if self._service.owns_prefect else [self._tag(served) for served in self._sites.values()]
        ours, found = DeploymentFilter.model_validate({"tags": {"any_": tags}}), list[UUID]()
        while page := self._client.read_deployments(deployment_filter=ours, offset=len(found), limit=BATCH):
            found += [deployment.id for deployment in page]
        unfinished = FlowRunFilter.model_validate({"state": {"type": {"any_": ["PENDING", "RUNNING", "CANCELLING"]}}})
        for run in self._client.read_flow_runs(deployment_filter=ours, flow_run_filter=unfinished):
            self._close(run)
        for deployment in set(found) - set(self._ids.values()):
            self._client.delete_deployment(deployment)


def _schema(kind: Kind) -> dict[str, Any]:
    """The flow's parameters, less the site: a deployment has only its own."""
    schema = FLOWS[kind].parameters.model_dump_for_openapi()
    properties = {name: each for name, each in schema["properties"].items() if name != "site_path"}
    return schema | {"properties": properties, "required": []}


def _checked_parameters(kind: Kind, site: Site, given: dict[str, Any]) -> dict[str, Any]:
    """A server can be told not to check them. The day is checked apart."""
    names = list(_schema(kind)["properties"])
    if unknown := sorted(given.keys() - names):
        raise InputError(f"{kind} has no parameter {unknown[0]}. Its parameters are: {', '.join(names)}.")
    parameters = {name: value for name, value in given.items() if name != "day"}
    if "soc" in parameters:
        parameters["soc"] = checked_soc(site, parameters["soc"])
    FLOWS[kind].validate_parameters(parameters | {"site_path": ""})
    return parameters


def _expected(run: FlowRunResponse) -> datetime:
    return run.expected_start_time or datetime.now(UTC)
