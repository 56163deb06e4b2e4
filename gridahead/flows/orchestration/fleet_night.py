"""One site's night, as a Dask worker runs it."""

import os
import time
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

from sqlalchemy import Connection, Engine, event

from gridahead.common.errors import GridaheadError, explain
from gridahead.common.logs import log
from gridahead.flows.arguments import checked_day
from gridahead.flows.orchestration.night import run_night
from gridahead.flows.runs.record import load_site_or_report
from gridahead.models.tracking import server_uri

_WORKERS_OWN_MLFLOW = server_uri()
_databases: set[Engine] = set()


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
