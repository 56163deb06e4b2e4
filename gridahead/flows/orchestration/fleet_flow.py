"""The fleet's Prefect flow: a task for each site."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from prefect import flow, get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State
from prefect.futures import as_completed
from prefect.states import Completed, Failed
from prefect_dask.task_runners import DaskTaskRunner

from gridahead.common.logs import log
from gridahead.flows.orchestration.fleet_cluster import note, on_each_worker
from gridahead.flows.orchestration.fleet_night import Night
from gridahead.flows.orchestration.prefect_session import send_history
from gridahead.flows.orchestration.run_log import sent_to_prefect
from gridahead.flows.results import SiteNight


class NightFailedError(Exception):
    """Holds the SiteNight, so that Prefect shows the task as failed and the summary still has the cause."""

    def __str__(self) -> str:
        return str(self.args[0].error)


@task(name="night", cache_policy=NO_CACHE, persist_result=False)
def _night(run: Callable[..., SiteNight]) -> SiteNight:
    night = run(logger=get_run_logger())
    if night.error:
        raise NightFailedError(night)
    for warning in night.warnings:
        get_run_logger().warning(warning)
    return night


def run_fleet_flow(root: Path, client: Any, nights: dict[Path, Night], done: dict[Path, SiteNight]) -> None:
    """Put each night in `done` as it ends. One that Dask or Prefect has lost is left out."""
    runner: Any = DaskTaskRunner(address=client.scheduler.address)

    @flow(name="gridahead-fleet", flow_run_name=lambda: root.name or "fleet", task_runner=runner, persist_result=False)
    def fleet() -> State[Any]:
        futures = [_night.with_options(name=night.folder.name).submit(night.run) for night in nights.values()]
        with sent_to_prefect():
            for future in as_completed(futures):
                try:
                    note(future.result(), done)
                except NightFailedError as failure:
                    note(failure.args[0], done)
                except Exception:
                    log.debug("A task was lost.", exc_info=True)
        planned = sum(night.error is None for night in done.values())
        return (Completed if planned == len(nights) else Failed)(message=f"{planned} of {len(nights)} sites planned.")

    fleet(return_state=True)
    on_each_worker(client, send_history)
