"""MLflow's web interface on a site's runs."""

from __future__ import annotations

import os
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from tempfile import TemporaryFile
from typing import TYPE_CHECKING

from gridahead.common.errors import GridaheadError, InputError
from gridahead.models.tracking import artifacts_uri, connect, database_uri, explained, server_uri, without_password

if TYPE_CHECKING:
    from gridahead.site.settings import Site

LOOPBACK = "127.0.0.1"


def open_ui(site: Site, port: int = 5000, on_ready: Callable[[str], object] = lambda address: None) -> None:
    """Serve the site's runs on loopback until interrupted, calling `on_ready` with the address once it answers.

    If MLFLOW_TRACKING_URI names a web server, that is the address, and nothing is started.
    """
    server = server_uri()
    if server and server.startswith(("http://", "https://")):
        on_ready(without_password(server))
        return
    if not 1 <= port <= 65535:
        raise InputError(f"--port {port} is not a port. Choose one from 1024 to 65535.")
    if _answers(port):
        raise InputError(f"Port {port} is in use. Choose another with --port.")
    with explained(site.folder):
        connect(site.folder)
    command = [sys.executable, "-m", "mlflow", "server", "--host", LOOPBACK, "--port", str(port), "--workers", "1"]
    command += ["--backend-store-uri", server or database_uri(site.folder), "--no-serve-artifacts"]
    command += ["--default-artifact-root", artifacts_uri(site.folder)]
    environment = os.environ | {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    with TemporaryFile() as log, _signals_as_interrupts(), suppress(KeyboardInterrupt):
        process = subprocess.Popen(
            command, env=environment, stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True
        )
        try:
            while process.poll() is None and not _answers(port):
                time.sleep(0.2)
            if process.poll() is None:
                on_ready(f"http://{LOOPBACK}:{port}")
            process.wait()
        finally:
            _stop(process)
        log.seek(0)
        last_line = log.read().decode(errors="replace").strip().rpartition("\n")[2]
        raise GridaheadError(f"MLflow's interface stopped by itself: {without_password(last_line)}")


def _answers(port: int) -> bool:
    with socket.socket() as probe:
        probe.settimeout(1)
        return probe.connect_ex((LOOPBACK, port)) == 0


@contextmanager
def _signals_as_interrupts() -> Iterator[None]:
    """Let `kill` and a closed terminal stop the server as Ctrl-C does."""
    names = ("SIGTERM", "SIGHUP") if threading.current_thread() is threading.main_thread() else ()
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    handlers = {number: signal.signal(number, signal.default_int_handler) for number in numbers}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)


def _stop(process: subprocess.Popen[bytes]) -> None:
    """End the server together with the worker that it started."""
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(process.pid)], capture_output=True, check=False)
        return
    try:
        with suppress(ProcessLookupError, subprocess.TimeoutExpired):
            os.killpg(process.pid, signal.SIGTERM)
            process.wait(5)
    finally:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
