"""Start the service's parts, start again any that dies, and stop them all."""

import logging
import os
import re
import secrets
import subprocess
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from gridahead.common.errors import GridaheadError, InputError
from gridahead.common.files import replacing
from gridahead.common.logs import log
from gridahead.common.processes import LOOPBACK, answers, free_port, start_child, stop_children, stopping_by
from gridahead.flows.orchestration.prefect_server import USER, no_proxy, start_prefect
from gridahead.flows.orchestration.prefect_session import spare_home, users_settings
from gridahead.models.tracking import without_password
from gridahead.service.served import ServedSite, Service, is_loopback, sites_by_id

TOKEN_VARIABLE = "GRIDAHEAD_TOKEN"
PREFECT_PORT = 4200
LONGEST_PAUSE_SECONDS = 60.0


@dataclass
class Part:
    name: str
    start: Callable[[], subprocess.Popen[bytes]]
    is_wanted: Callable[[], bool] = lambda: True
    process: subprocess.Popen[bytes] | None = None
    start_at: float = 0.0
    pause_seconds: float = 1.0

    def keep_running(self) -> None:
        now = time.monotonic()
        if self.process is None and now >= self.start_at and self.is_wanted():
            try:
                self.process = self.start()
            except OSError as error:
                self._start_later(now, f"could not be started ({error.strerror})")
        elif self.process is not None and (status := self.process.poll()) is not None:
            stop_children([self.process])
            self.process = None
            if now - self.start_at > 10 * LONGEST_PAUSE_SECONDS:
                self.pause_seconds = 1.0
            self._start_later(now, f"stopped with status {status}")

    def _start_later(self, now: float, fault: str) -> None:
        log.warning(f"{self.name} {fault}. It starts again in {self.pause_seconds:.0f} s.")
        self.start_at, self.pause_seconds = now + self.pause_seconds, min(2 * self.pause_seconds, LONGEST_PAUSE_SECONDS)


def serve(
    sites: str | Path | Iterable[str | Path],
    *,
    host: str = LOOPBACK,
    port: int = 8000,
    tune: bool = False,
    workers: int = 1,
    on_ready: Callable[[str], object] = lambda address: None,
    stop: threading.Event | None = None,
) -> None:
    """Plan the sites every night, and serve their page and API, until SIGINT or SIGTERM, or until `stop` is set.

    `on_ready` is called with the page's address once the page answers. `workers` is how many sites may be planned at
    once. With `tune`, each site is also tuned once a month.
    """
    run_service(sites, host, port, tune, workers, lambda address, token: on_ready(address), stop)


def run_service(
    sites: str | Path | Iterable[str | Path],
    host: str,
    port: int,
    tune: bool,
    workers: int,
    on_ready: Callable[[str, str], object],
    stop: threading.Event | None,
    *,
    simulated: bool = False,
) -> None:
    """As `serve`, but `on_ready` gets the token too."""
    files = sites_by_id([sites] if isinstance(sites, str | Path) else sites)
    if not 1 <= workers <= 256:
        raise InputError(f"--workers: {workers} is out of range. Choose from 1 to 256; a core for each is enough.")
    if not is_loopback(host) and not os.environ.get(TOKEN_VARIABLE, "").strip():
        raise InputError(f"--host {host} can be reached from other machines. Set {TOKEN_VARIABLE} to a long secret.")
    with ExitStack() as stack:
        for file in files.values():
            stack.enter_context(_only_service(file.parent))
        home = min(files.values()).parent / "store" / "serve"
        service = Service(
            sites=files,
            home=home,
            host=host.strip("[]"),
            port=free_port(host.strip("[]"), port),
            token=_token(home),
            tune=tune,
            workers=workers,
            simulated=simulated,
            debug=log.isEnabledFor(logging.DEBUG),
        )
        parts, stop, ready = _parts(service), stop or threading.Event(), False
        stack.enter_context(stopping_by(lambda *_: stop.set()))
        for part in reversed(parts):  # so that Prefect is still there to record the runs that are cut off
            stack.callback(lambda part=part: stop_children([part.process] if part.process else []))  # type: ignore[misc]
        while not stop.is_set():
            for part in parts:
                part.keep_running()
            if not ready and (address := _address_if_answering(service)):
                ready = True
                on_ready(address, service.token)
            time.sleep(0.25)


def _parts(service: Service) -> list[Part]:
    """The parts, in the order in which they stop. `service` learns where Prefect is."""
    home, prefect = service.home / "prefect", []
    environment = dict(os.environ) | spare_home(home)
    with users_settings(home) as settings:
        api, ui_url = settings.api, settings.ui_url
    if api_url := (api.url or "").strip():
        # Fixed here, so that a later change of profile cannot send the runs to another server than their deployments.
        secrets_by_name = {"PREFECT_API_KEY": api.key, "PREFECT_API_AUTH_STRING": api.auth_string}
        environment |= {name: each.get_secret_value() if each else "" for name, each in secrets_by_name.items()}
        environment["PREFECT_API_URL"] = api_url
        service.owns_prefect, service.prefect_ui = False, without_password(ui_url or api_url)
        log.info(f"Prefect is at {service.prefect_ui}.")
    else:
        try:
            port = free_port(LOOPBACK, PREFECT_PORT)
        except InputError:
            port = free_port(LOOPBACK, 0)
        service.prefect_ui = f"http://{LOOPBACK}:{port}"
        environment |= {
            "PREFECT_HOME": str(home),
            "PREFECT_API_KEY": "",
            "PREFECT_API_URL": f"{service.prefect_ui}/api",
            "PREFECT_API_AUTH_STRING": f"{USER}:{service.token}",
            "no_proxy": no_proxy(),
        }
        prefect = [Part("Prefect", lambda: start_prefect(home, f"{USER}:{service.token}", port))]
        log.info(f"Starting Prefect at {service.prefect_ui}. Its password is {USER}:TOKEN.")
    orders = service.model_dump(mode="json")
    sites = [ServedSite(site_id, file) for site_id, file in service.sites.items()]
    return [
        Part(
            "The reviser",
            lambda: start_child("gridahead.service.revising", orders),
            lambda: any(each.settings.control.replan_every for each in sites),
        ),
        Part("The web server", lambda: start_child("gridahead.service.web.app", orders)),
        Part("The dispatcher", lambda: start_child("gridahead.service.dispatcher", orders, environment=environment)),
        *prefect,
    ]


@contextmanager
def _only_service(folder: Path) -> Iterator[None]:
    try:
        lock = FileLock(folder / "store" / ".serve.lock").acquire(blocking=False)
    except Timeout:
        raise GridaheadError(f"{folder} is already being served. Stop that `gridahead serve` first.") from None
    with lock:
        yield


def _token(home: Path) -> str:
    if given := os.environ.get(TOKEN_VARIABLE, "").strip():
        if not re.fullmatch(r"[!-~]{16,200}", given):
            raise InputError(f"{TOKEN_VARIABLE} needs 16 to 200 ASCII characters and no space: openssl rand -hex 24")
        return given
    path = home / "token"
    if not path.exists() or not re.fullmatch(rb"[!-~]{16,200}", path.read_bytes().strip()):
        with replacing(path) as scratch:
            scratch.touch(mode=0o600)
            scratch.write_text(secrets.token_hex(24) + "\n")
    log.info(f"{TOKEN_VARIABLE} is not set, so the token for writes is in {path}.")
    return path.read_text().strip()


def _address_if_answering(service: Service) -> str | None:
    host = {"0.0.0.0": LOOPBACK, "": LOOPBACK, "::": "::1"}.get(service.host, service.host)
    return f"http://{f'[{host}]' if ':' in host else host}:{service.port}" if answers(service.port, host) else None
