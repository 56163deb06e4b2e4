"""A Prefect server that lives for one run, as a child process.

Prefect's own temporary server gives up after 20 s, loses the last task states, and outlives a parent that is
killed. This one ends when its standard input closes, which the parent's death brings about too.
"""

import os
import secrets
import socket
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from typing import Any

from gridahead.common.errors import GridaheadError

LOOPBACK = "127.0.0.1"
START_SECONDS = 300
STOP_SECONDS = 10
LOG_FILE = "server.log"
_UNFINISHED = ".unfinished"
_SETTINGS = {
    "PREFECT_SERVER_DATABASE_CONNECTION_URL": "sqlite+aiosqlite:///prefect.db",  # relative: any folder name will do
    "PREFECT_SERVER_DATABASE_TIMEOUT": "60",
    "PREFECT_SERVER_UI_ENABLED": "false",
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
}


@dataclass(frozen=True)
class EmbeddedServer:
    home: Path
    port: int
    auth_string: str

    @property
    def api_url(self) -> str:
        return f"http://{LOOPBACK}:{self.port}/api"

    def wait_until_ready(self) -> None:
        """The port is open from the start, so a request simply waits until the server answers or dies."""
        connection = HTTPConnection(LOOPBACK, self.port, timeout=START_SECONDS)
        try:
            connection.request("GET", "/api/health")
            connection.getresponse().read()
        except (OSError, HTTPException) as error:
            raise _did_not_start(self.home) from error
        finally:
            connection.close()
        (self.home / _UNFINISHED).unlink(missing_ok=True)


@contextmanager
def embedded_server(home: Path) -> Iterator[EmbeddedServer]:
    """Start a server whose database is in `home`. It is yielded at once, so that the caller can work meanwhile."""
    home.mkdir(parents=True, exist_ok=True)
    if (home / _UNFINISHED).exists() or not (home / "prefect.db").exists():
        # A database whose making was cut short never starts, and holds no run yet.
        (home / _UNFINISHED).touch()
        for part in home.glob("prefect.db*"):
            part.unlink()
    auth_string = f"gridahead:{secrets.token_hex(16)}"  # other users of the machine can reach loopback too
    # Settings meant for the user's own Prefect, its database above all, must not reach this one.
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    environment |= _SETTINGS | {"PREFECT_HOME": str(home), "PREFECT_SERVER_API_AUTH_STRING": auth_string}
    environment["PYTHONPATH"] = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path if entry)
    with (
        (home / LOG_FILE).open("wb") as log,
        subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            cwd=home,
            env=environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            start_new_session=True,  # so that it can still record a run that Ctrl-C ends
        ) as process,
    ):
        try:
            port = process.stdout.readline().strip() if process.stdout else b""
            if not port.isdigit():
                raise _did_not_start(home)
            yield EmbeddedServer(home, int(port), auth_string)
        finally:
            with suppress(subprocess.TimeoutExpired):
                process.communicate(timeout=STOP_SECONDS + 1)
            process.kill()


def _did_not_start(home: Path) -> GridaheadError:
    return GridaheadError(
        f"The embedded Prefect server did not start; {home / LOG_FILE} says why. If its database is damaged, "
        f"move {home} away: it holds only the history of runs."
    )


def _serve() -> None:
    listener = socket.create_server((LOOPBACK, 0))
    print(listener.getsockname()[1], flush=True)
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # nobody reads the pipe from here on

    running: list[Any] = []

    def stop_with_parent() -> None:
        os.read(sys.stdin.fileno(), 1)
        if running and running[0].started:
            running[0].should_exit = True
            threading.Event().wait(STOP_SECONDS)
        os._exit(1)

    threading.Thread(target=stop_with_parent, daemon=True).start()

    import uvicorn
    from prefect.server.api.server import create_app

    running.append(uvicorn.Server(uvicorn.Config(create_app(ephemeral=True, final=True), log_level="error")))
    running[0].run([listener])
    os._exit(0)  # the database is closed; tearing down the interpreter would only keep the parent waiting


if __name__ == "__main__":
    _serve()
