"""Run flows against the user's Prefect server or an embedded one, quietly and with their history complete."""

import logging
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gridahead.common.errors import GridaheadError
from gridahead.common.logs import log
from gridahead.flows.orchestration.prefect_server import embedded_server, no_proxy
from gridahead.models.tracking import without_password

if TYPE_CHECKING:
    from prefect.settings import Settings

DRAIN_SECONDS = 20


def spare_home(home: Path) -> dict[str, str]:
    """Importing Prefect makes its home. For a user who has none, these variables put it in `home`."""
    has_home = "PREFECT_HOME" in os.environ or os.access(Path("~/.prefect").expanduser(), os.F_OK)
    return {} if has_home else {"PREFECT_HOME": str(home)}


@contextmanager
def users_settings(home: Path) -> Iterator["Settings"]:
    """Prefect's own settings: from the environment, .env, prefect.toml, pyproject.toml and the active profile."""
    with ExitStack() as stack:
        for name, value in spare_home(home).items():
            home.mkdir(parents=True, exist_ok=True)
            stack.enter_context(_variable(name, value))

        from prefect import settings

        # Prefect's own five retries of each call would hold the site for minutes after its server has died.
        yield stack.enter_context(settings.temporary_settings(set_defaults={settings.PREFECT_CLIENT_MAX_RETRIES: 3}))


@contextmanager
def prefect_session(home: Path, meanwhile: Callable[[], object] = lambda: None) -> Iterator[None]:
    """Use the server of the user's settings, else one with its files in `home`. `meanwhile` runs while that starts."""
    with ExitStack() as stack:
        api_url, when_ready = (stack.enter_context(users_settings(home)).api.url or "").strip(), None
        if not api_url:
            log.info("Starting an embedded Prefect server.")
            when_ready = stack.enter_context(embedded_server(home))
            stack.enter_context(_variable("no_proxy", no_proxy()))

        from prefect import settings

        stack.enter_context(_quiet_console())
        if when_ready is None:
            _require_answer(api_url)
        meanwhile()
        if when_ready is not None:
            api_url, auth_string = when_ready()
            ours: dict[Any, str] = {settings.PREFECT_API_URL: api_url, settings.PREFECT_API_AUTH_STRING: auth_string}
            stack.enter_context(settings.temporary_settings(ours, restore_defaults=[settings.PREFECT_API_KEY]))
        stack.callback(send_history)
        yield


@contextmanager
def _variable(name: str, value: str) -> Iterator[None]:
    before = os.environ.get(name)
    os.environ[name] = value
    try:
        yield
    finally:
        if before is None:
            del os.environ[name]
        else:
            os.environ[name] = before


@contextmanager
def _quiet_console() -> Iterator[None]:
    """Prefect's log still goes to its server, but reaches the console only when gridahead's is at DEBUG."""
    logger, sink = logging.getLogger("prefect"), logging.NullHandler()
    propagated, logger.propagate = logger.propagate, log.isEnabledFor(logging.DEBUG)
    logger.addHandler(sink)
    try:
        yield
    finally:
        logger.removeHandler(sink)
        logger.propagate = propagated


def _require_answer(api_url: str) -> None:
    from prefect import get_client

    with get_client(sync_client=True) as client:
        error = client.api_healthcheck()
    if error is not None:
        cause = without_password(str(error)).partition("\n")[0][:200] or type(error).__name__
        raise GridaheadError(
            f"Prefect at {without_password(api_url)} does not answer: {cause}. "
            "Start it, or unset PREFECT_API_URL, in Prefect's profile too, to use an embedded server."
        ) from error


def send_history() -> None:
    """Task states and logs travel in the background, and would be lost if the server stopped first."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    for worker in (EventsWorker, APILogWorker):
        worker.drain_all(timeout=DRAIN_SECONDS)
