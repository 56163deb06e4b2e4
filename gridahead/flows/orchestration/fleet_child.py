"""The child process that runs a Dask worker's nights. Its log and its answers go to stdout, as lines of JSON."""

import faulthandler
import gc
import json
import logging
import os
import time
from contextlib import suppress
from dataclasses import asdict, replace
from datetime import date, datetime
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, Engine, event

from gridahead.common.errors import GridaheadError, explain
from gridahead.common.logs import log
from gridahead.common.processes import STOP_SECONDS, each_order
from gridahead.flows.arguments import checked_day
from gridahead.flows.orchestration.night import run_night
from gridahead.flows.results import SiteNight
from gridahead.flows.runs.journal import load_site_or_report, report_ended
from gridahead.models.tracking import server_uri
from gridahead.optim.solvers.ga.solver import load_compiled_search

_WORKERS_OWN_MLFLOW = server_uri()
_databases: set[Engine] = set()


def _start() -> None:
    """What no site's time limit should pay for."""
    import mlflow  # noqa: F401

    load_compiled_search()
    event.listen(Engine, "engine_connect", _note_database)
    gc.freeze()


def _night(folder: str, day: str | None, mlflow_uri: str | None, warnings: list[str]) -> dict[str, Any]:
    started = time.process_time()
    if uri := _WORKERS_OWN_MLFLOW or mlflow_uri:
        os.environ["MLFLOW_TRACKING_URI"] = uri
    else:
        os.environ.pop("MLFLOW_TRACKING_URI", None)
    try:
        if not Path(folder).is_dir():
            raise GridaheadError(f"The worker cannot see {folder}. Mount it at the same path on every worker.")
        site = load_site_or_report(folder, "nightly")
        result = run_night(site, checked_day(site, day), warnings=warnings)
        night = SiteNight(folder=Path(folder), day=result.day, warnings=result.warnings)
    except Exception as error:
        log.debug(f"{folder} failed.", exc_info=True)
        night = SiteNight(folder=Path(folder), error=explain(error))
    _close_databases()
    return asdict(replace(night, cpu_seconds=time.process_time() - started))


def _report(folder: str, day: str | None, since: str, cause: str) -> None:
    """Tell a site's journal and webhook of the night that an earlier child did not finish."""
    if (site := Path(folder)).is_dir():
        asked = date.fromisoformat(day) if day else None
        report_ended(site, site.name, "nightly", asked, datetime.fromisoformat(since), cause)


def _note_database(connection: Connection) -> None:
    if (connection.engine.url.database or "").endswith("mlflow.db"):
        _databases.add(connection.engine)


def _close_databases() -> None:
    """MLflow keeps every site's database open, and we would run out of files after a few hundred."""
    with suppress(KeyError):
        while engine := _databases.pop():
            engine.dispose()
            engine.clear_compiled_cache()


def _main() -> None:
    pipe = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # what a library prints must not get into the pipe

    def send(**message: Any) -> None:
        print(json.dumps(message, default=str), file=pipe, flush=True)

    class ToWorker(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            send(level=record.levelno, text=self.format(record))

    log.addHandler(ToWorker())
    log.setLevel(logging.DEBUG)
    log.propagate = False
    tasks: dict[str, Any] = {"start": _start, "night": _night, "report": _report}
    for orders in each_order():
        # Should the worker die first, this watchdog still ends a night that hangs in native code.
        faulthandler.dump_traceback_later(orders.pop("limit_seconds") + STOP_SECONDS, exit=True)
        answer = tasks[orders.pop("task")](**orders)
        faulthandler.cancel_dump_traceback_later()
        send(answer=answer)


if __name__ == "__main__":
    _main()
