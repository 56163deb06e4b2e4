"""Our own Prefect server, as a child process on loopback: for one run, or for as long as a site is served.

Prefect's own temporary server gives up after 20 s, loses the last task states, and outlives a parent that is killed.
"""

import os
import secrets
import socket
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from http.client import HTTPConnection, HTTPException
from pathlib import Path

from gridahead.common.errors import GridaheadError
from gridahead.common.processes import LOOPBACK, read_orders, start_child, stop_children

USER = "gridahead"
START_SECONDS = 300
LOG_FILE = "server.log"
_UNFINISHED = ".unfinished"


def no_proxy() -> str:
    """The user's value of that variable, with our server added."""
    return ",".join(filter(None, [os.environ.get("no_proxy") or os.environ.get("NO_PROXY"), LOOPBACK]))


def start_prefect(home: Path, auth_string: str, port: int = 0) -> subprocess.Popen[bytes]:
    """With a port, it has Prefect's scheduler and UI. Without, it has neither, and prints the port that it took."""
    home.mkdir(parents=True, exist_ok=True)
    if (home / _UNFINISHED).exists() or not (home / "prefect.db").exists():
        # A database whose making was cut short never starts, and holds no run yet.
        (home / _UNFINISHED).touch()
        for part in home.glob("prefect.db*"):
            part.unlink()
    # Settings meant for the user's own Prefect, its database above all, must not reach this one.
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")} | {
        "PREFECT_HOME": str(home),
        "PREFECT_SERVER_DATABASE_CONNECTION_URL": "sqlite+aiosqlite:///prefect.db",  # relative: any folder name will do
        "PREFECT_SERVER_DATABASE_TIMEOUT": "60",
        "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
        "PREFECT_SERVER_API_AUTH_STRING": auth_string,
        "PREFECT_SERVER_UI_ENABLED": str(bool(port)),
        "PREFECT_SERVER_UI_API_URL": "/api",
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home / "ui"),  # the default is inside the installed package
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    }
    with (home / LOG_FILE).open("wb") as log:
        stdout = log if port else subprocess.PIPE
        return start_child(__name__, {"port": port}, environment=environment, stdout=stdout, stderr=log, folder=home)


@contextmanager
def embedded_server(home: Path) -> Iterator[Callable[[], tuple[str, str]]]:
    """Start a server for one run. What is yielded waits for it, and gives its address and password."""
    auth_string = f"{USER}:{secrets.token_hex(16)}"  # other users of the machine can reach loopback too

    def when_ready() -> tuple[str, str]:
        try:
            port = int(process.stdout.readline() if process.stdout else "")
            # The port is open from the start, so a request simply waits until the server answers or dies.
            with closing(HTTPConnection(LOOPBACK, port, timeout=START_SECONDS)) as connection:
                connection.request("GET", "/api/health")
                connection.getresponse().read()
        except (OSError, HTTPException, ValueError) as error:
            raise GridaheadError(
                f"The embedded Prefect server did not start; {home / LOG_FILE} says why. If its database is damaged, "
                f"move {home} away: it holds only the history of runs."
            ) from error
        return f"http://{LOOPBACK}:{port}/api", auth_string

    with start_prefect(home, auth_string) as process:
        try:
            yield when_ready
        finally:
            stop_children([process])


def _serve(port: int) -> None:
    # On a fixed port a client must be refused while the server starts, and not kept waiting.
    listeners = None if port else [socket.create_server((LOOPBACK, 0))]
    print(listeners[0].getsockname()[1] if listeners else port, flush=True)
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # nobody reads the pipe from here on

    import uvicorn
    from prefect.server.api.server import create_app

    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            await super().startup(sockets)
            if self.started:
                Path(_UNFINISHED).unlink(missing_ok=True)

    app = create_app(ephemeral=not port, final=True)
    Server(uvicorn.Config(app, LOOPBACK, port, log_level="error", timeout_graceful_shutdown=2)).run(listeners)


if __name__ == "__main__":
    _serve(**read_orders())
