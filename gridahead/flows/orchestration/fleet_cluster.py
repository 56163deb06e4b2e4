"""A fleet's Dask cluster."""

import asyncio
import logging
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from dask.system import CPU_COUNT
from distributed import KilledWorker, LocalCluster

from gridahead.common.errors import explain
from gridahead.common.logs import log
from gridahead.common.processes import LOOPBACK
from gridahead.flows.orchestration.dask_client import dask_client
from gridahead.flows.orchestration.fleet_night import Night, stop_idle_children
from gridahead.flows.orchestration.prefect_session import spare_home
from gridahead.flows.results import SiteNight


def note(night: SiteNight, done: dict[Path, SiteNight]) -> None:
    done[night.folder] = night
    log.info(f"{len(done)}. {night.folder.name}: {'failed' if night.error else f'planned {night.day}'}.")


@contextmanager
def connected(address: str | None, workers: int | None, sites: int, prefect_home: Path) -> Iterator[Any]:
    with ExitStack() as stack:
        cluster = None
        if address is None:
            count = min(workers or CPU_COUNT, sites)
            log.info(f"Starting a local Dask cluster of {count} {'worker' if count == 1 else 'workers'}.")
            debug = log.isEnabledFor(logging.DEBUG)
            environment = {"PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "INFO" if debug else "CRITICAL"}
            local = LocalCluster(
                n_workers=count,
                threads_per_worker=1,
                host=LOOPBACK,
                # Dask serves HTTP on every interface unless it is told where, even with no dashboard.
                dashboard_address=f"{LOOPBACK}:0",
                scheduler_kwargs={"dashboard": False},
                env=environment | spare_home(prefect_home),
                silence_logs=logging.INFO if debug else logging.CRITICAL,
            )
            cluster = stack.enter_context(local)
        client = stack.enter_context(dask_client(cluster or address))
        stack.callback(on_each_worker, client, stop_idle_children)
        yield client


def on_each_worker(client: Any, tidy: Callable[[], None]) -> None:
    """The nights are over by now, so a failure here is of no account."""
    try:
        client.run(asyncio.to_thread, tidy, on_error="ignore")
    except Exception:
        log.debug("The workers could not tidy up.", exc_info=True)


def run_plainly(client: Any, nights: list[Night], done: dict[Path, SiteNight]) -> None:
    """Run nights without Prefect.

    A night that kills its worker takes those queued behind it along. So the victims run again, one at a time.
    """

    def submit(night: Night) -> Any:
        return client.submit(night.run, "This night ran without Prefect.", pure=False)

    victims = []
    for night, future in [(night, submit(night)) for night in nights]:
        if isinstance(_error_of(future), KilledWorker):
            victims.append(night)
        else:
            note(_outcome(night, future), done)
    for night in victims:
        note(_outcome(night, submit(night)), done)


def _error_of(future: Any) -> BaseException | None:
    try:
        future.result()
    except Exception as error:
        return error
    return None


def _outcome(night: Night, future: Any) -> SiteNight:
    if (error := _error_of(future)) is None:
        outcome: SiteNight = future.result()
        return outcome
    if isinstance(error, KilledWorker):
        return SiteNight(folder=night.folder, error="Every worker that ran it died. Check the workers' memory.")
    return SiteNight(folder=night.folder, error=f"Dask could not run it. {explain(error)}")
