"""MLflow's web interface on a site's runs."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from importlib.metadata import entry_points
from pathlib import Path
from tempfile import TemporaryFile

from gridahead.common.errors import GridaheadError, InputError
from gridahead.common.processes import LOOPBACK, answers, stopping_by
from gridahead.flows.ui_start import PAGE_VARIABLE
from gridahead.models.registry import Registry
from gridahead.models.tracking import artifacts_uri, database_uri, server_uri, web_server_uri, without_password
from gridahead.site.loading import load_site


def open_ui(site: str | Path, *, port: int = 5000, on_ready: Callable[[str], object] = print) -> None:
    """Serve MLflow's web interface for the site's runs and models on this machine, until interrupted.

    `on_ready` is called with its address. If MLFLOW_TRACKING_URI names a web server, that is the address, and nothing
    is started.
    """
    registry = Registry(load_site(site))
    if server := web_server_uri():
        on_ready(without_password(server))
        return
    if not 1 <= port <= 65535:
        raise InputError(f"--port {port} is not a port. Choose one from 1024 to 65535.")
    if answers(port):
        raise InputError(f"Port {port} is in use. Choose another with --port.")
    folder, page = registry.site.folder, registry.start_page()
    command = [sys.executable, "-m", "mlflow", "server", "--host", LOOPBACK, "--port", str(port), "--workers", "1"]
    command += ["--backend-store-uri", server_uri(folder) or database_uri(folder), "--no-serve-artifacts"]
    command += ["--default-artifact-root", artifacts_uri(folder)]
    if entry_points(group="mlflow.app", name="gridahead"):  # which an installation from before an upgrade lacks
        command += ["--app-name", "gridahead"]
    environment = os.environ | {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false", PAGE_VARIABLE: page}
    with TemporaryFile() as log, stopping_by(signal.default_int_handler), suppress(KeyboardInterrupt):
        process = subprocess.Popen(
            command, env=environment, stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True
        )
        try:
            while process.poll() is None and not answers(port):
                time.sleep(0.2)
            if process.poll() is None:
                on_ready(f"http://{LOOPBACK}:{port}")
            process.wait()
        finally:
            _stop(process)
        log.seek(0)
        last_line = log.read().decode(errors="replace").strip().rpartition("\n")[2]
        raise GridaheadError(f"MLflow's interface stopped by itself: {without_password(last_line)}")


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
