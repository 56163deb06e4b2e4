"""A fleet's worker processes, and one site's night as a worker runs it."""

import logging
import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Any

from dask.system import CPU_COUNT
from distributed import Client, KilledWorker, LocalCluster
from sqlalchemy import Connection, Engine, event

from gridahead.common.errors import GridaheadError, InputError, explain
from gridahead.common.logs import log
from gridahead.common.processes import LOOPBACK
from gridahead.flows.arguments import checked_day
from gridahead.flows.orchestration.night import run_night
from gridahead.flows.runs.journal import load_site_or_report
from gridahead.models.tracking import server_uri

_WORKERS_OWN_MLFLOW = server_uri()
_databases: set[Engine] = set()
CONNECT_SECONDS = 30
WORKER_SECONDS = 300


@dataclass(frozen=True, kw_only=True)
class SiteNight:
    folder: Path
    day: date | None = None
    """None if the night failed."""
    warnings: list[str] = field(default_factory=list)
    error: str | None = None
    cpu_seconds: float = 0.0
    """Of the worker's whole process, while the night ran."""


@dataclass(frozen=True)
class Night:
    folder: Path
    day: date | None
    mlflow_uri: str | None = field(repr=False)
    """For a worker that has no MLFLOW_TRACKING_URI of its own."""

    def run(self, *warnings: str) -> SiteNight:
        """Never raises, so whatever does come back as an error is Dask's or Prefect's."""
        started = time.process_time()
        if uri := _WORKERS_OWN_MLFLOW or self.mlflow_uri:
            os.environ["MLFLOW_TRACKING_URI"] = uri
        else:
            os.environ.pop("MLFLOW_TRACKING_URI", None)
        if not event.contains(Engine, "engine_connect", _note_database):
            event.listen(Engine, "engine_connect", _note_database)
        try:
            if not self.folder.is_dir():
                raise GridaheadError(f"The worker cannot see {self.folder}. Mount it at the same path on every worker.")
            site = load_site_or_report(self.folder, "nightly")
            result = run_night(site, checked_day(site, self.day), warnings=warnings)
            night = SiteNight(folder=self.folder, day=result.day, warnings=result.warnings)
        except Exception as error:
            log.debug(f"{self.folder} failed.", exc_info=True)
            night = SiteNight(folder=self.folder, error=explain(error))
        _close_databases()
        return replace(night, cpu_seconds=time.process_time() - started)


def _note_database(connection: Connection) -> None:
    if (connection.engine.url.database or "").endswith("mlflow.db"):
        _databases.add(connection.engine)


def _close_databases() -> None:
    """MLflow keeps every site's database open, and a worker would run out of files after a few hundred."""
    with suppress(KeyError):
        while engine := _databases.pop():
            engine.dispose()
            engine.clear_compiled_cache()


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
            if "PREFECT_HOME" not in os.environ and not Path("~/.prefect").expanduser().exists():
                environment["PREFECT_HOME"] = str(prefect_home)  # importing Prefect makes its home
            local = LocalCluster(
                n_workers=count,
                threads_per_worker=1,
                host=LOOPBACK,
                # Dask serves HTTP on every interface unless it is told where, even with no dashboard.
                dashboard_address=f"{LOOPBACK}:0",
                scheduler_kwargs={"dashboard": False},
                env=environment,
                silence_logs=logging.INFO if debug else logging.CRITICAL,
            )
            cluster = stack.enter_context(local)
        try:
            client = stack.enter_context(Client(cluster or address, timeout=CONNECT_SECONDS, set_as_default=False))
        except (ValueError, TypeError):
            raise InputError(f'--dask: "{address}" is not an address. Write it like tcp://10.0.0.5:8786.') from None
        except OSError as error:
            raise GridaheadError(f"No Dask scheduler answers at {address}. Start it, or leave --dask out.") from error
        try:
            client.wait_for_workers(1, timeout=WORKER_SECONDS)
        except TimeoutError:
            raise GridaheadError(f"The Dask scheduler has had no worker for {WORKER_SECONDS} s. Start one.") from None
        yield client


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
