"""One site's night as a Dask worker runs it: in a child process, which can be ended whatever it is stuck in.

A child serves one night after another, since its libraries take longer to load than a night takes.
"""

import json
import logging
import subprocess
import threading
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from gridahead.common.errors import explain
from gridahead.common.logs import log
from gridahead.common.processes import how_it_ended, kill_child, send_orders, start_child, stop_children
from gridahead.flows.results import SiteNight

CHILD = "gridahead.flows.orchestration.fleet_child"
START_SECONDS = 900  # the first start on a machine compiles the scheduler
REPORT_SECONDS = 180

Logger = logging.Logger | logging.LoggerAdapter[logging.Logger]
_idle: list[subprocess.Popen[bytes]] = []


@dataclass(frozen=True)
class Night:
    folder: Path
    day: date | None
    mlflow_uri: str | None = field(repr=False)
    """For a worker that has no MLFLOW_TRACKING_URI of its own."""
    time_limit_seconds: float

    def run(self, *warnings: str, logger: Logger = log) -> SiteNight:
        """Never raises, so whatever does come back as an error is Dask's or Prefect's."""
        site, since = {"folder": self.folder, "day": self.day}, datetime.now(UTC)
        try:
            night = {"task": "night", "mlflow_uri": self.mlflow_uri, "warnings": warnings}
            return TypeAdapter(SiteNight).validate_python(_in_child(site | night, self.time_limit_seconds, logger))
        except ChildProcessError as ending:
            cause = str(ending)
        except Exception as error:
            cause = explain(error)
        with suppress(Exception):  # in a child too, since it may be the site's folder that hangs
            _in_child(site | {"task": "report", "since": since, "cause": cause}, REPORT_SECONDS, logger)
        return SiteNight(folder=self.folder, error=cause)


def stop_idle_children() -> None:
    with suppress(IndexError):
        while True:
            _stop(_idle.pop())


def _in_child(orders: dict[str, Any], limit_seconds: float, logger: Logger) -> Any:
    child = _ready_child(logger)
    send_orders(child, orders | {"limit_seconds": limit_seconds})
    answer = _answer(child, limit_seconds, logger)
    _idle.append(child)
    return answer


def _ready_child(logger: Logger) -> subprocess.Popen[bytes]:
    with suppress(IndexError):
        while (child := _idle.pop()).poll() is not None:
            _stop(child)
        return child
    child = start_child(CHILD, {"task": "start", "limit_seconds": START_SECONDS}, stdout=subprocess.PIPE)
    _answer(child, START_SECONDS, logger)
    return child


def _answer(child: subprocess.Popen[bytes], limit_seconds: float, logger: Logger) -> Any:
    """Pass on what the child logs, until it answers. If it dies, or has to be killed, raise ChildProcessError."""
    assert child.stdout is not None
    overdue, last_words = threading.Event(), ""

    def end() -> None:
        overdue.set()
        kill_child(child)

    timer = threading.Timer(limit_seconds, end)
    timer.daemon = True
    timer.start()
    try:
        for line in child.stdout:
            message = json.loads(line) if line.startswith(b'{"') and line.endswith(b"}\n") else {}
            if "answer" in message and not overdue.is_set():
                return message["answer"]
            if "text" in message:
                logger.log(message["level"], message["text"])
                if message["level"] >= logging.INFO:
                    last_words = f' Its last message was "{message["text"]}"'
    finally:
        timer.cancel()
    _stop(child)
    if overdue.is_set():
        raise ChildProcessError(f"It was ended at its time limit of {limit_seconds:g} s (--time-limit).{last_words}")
    raise ChildProcessError(f"{how_it_ended(child)}{last_words}")


def _stop(child: subprocess.Popen[bytes]) -> None:
    with child:  # closes its pipes
        stop_children([child])
