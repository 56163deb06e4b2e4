"""The service's own Prefect server, with its scheduler and its UI, on loopback."""

import os
import subprocess
from pathlib import Path

from gridahead.service.children import read_orders, start_child

USER = "gridahead"
LOG_FILE = "server.log"
_STARTED = ".started"


def start_prefect(home: Path, host: str, port: int, token: str) -> subprocess.Popen[bytes]:
    home.mkdir(parents=True, exist_ok=True)
    if not (home / _STARTED).exists():  # a database whose making was cut short never starts, and holds no run yet
        for part in home.glob("prefect.db*"):
            part.unlink()
    # Settings meant for the user's own Prefect, its database above all, must not reach this one.
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")} | {
        "PREFECT_HOME": str(home),
        "PREFECT_SERVER_DATABASE_CONNECTION_URL": "sqlite+aiosqlite:///prefect.db",
        "PREFECT_SERVER_DATABASE_TIMEOUT": "60",
        "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
        "PREFECT_SERVER_API_AUTH_STRING": f"{USER}:{token}",
        "PREFECT_SERVER_UI_API_URL": "/api",
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home / "ui"),  # the default is inside the installed package
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    }
    with (home / LOG_FILE).open("wb") as log:
        orders = {"host": host, "port": port}
        return start_child(__name__, orders, environment=environment, stdout=log, stderr=log, folder=home)


def _main() -> None:
    orders = read_orders()
    import socket

    import uvicorn
    from prefect.server.api.server import create_app

    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            await super().startup(sockets)
            if self.started:
                Path(_STARTED).touch()

    Server(uvicorn.Config(create_app(final=True), **orders, log_level="error", timeout_graceful_shutdown=2)).run()


if __name__ == "__main__":
    _main()
