"""Run flows against the user's Prefect server or an embedded one, quietly and with their history complete."""

import logging
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from gridahead.common.errors import GridaheadError
from gridahead.common.logs import log
from gridahead.flows.orchestration.prefect_server import embedded_server, no_proxy
from gridahead.models.tracking import without_password

DRAIN_SECONDS = 20


@contextmanager
def prefect_session(home: Path, meanwhile: Callable[[], object] = lambda: None) -> Iterator[None]:
    """Use PREFECT_API_URL if it is set, else a server with its files in `home`. `meanwhile` runs while that starts."""
    api_url = os.environ.get("PREFECT_API_URL", "").strip()
    with ExitStack() as stack:
        when_ready = None
        if not api_url:
            log.info("Starting an embedded Prefect server.")
            when_ready = stack.enter_context(embedded_server(home))
            stack.enter_context(_variable("no_proxy", no_proxy()))
        if "PREFECT_HOME" not in os.environ and not Path("~/.prefect").expanduser().exists():
            stack.enter_context(_variable("PREFECT_HOME", str(home)))  # importing Prefect makes its home

        from prefect import settings

        stack.enter_context(_quiet_console())
        # Prefect's own five retries of each call would hold the site for minutes after its server has died.
        stack.enter_context(settings.temporary_settings(set_defaults={settings.PREFECT_CLIENT_MAX_RETRIES: 3}))
        if when_ready is None:
            _require_answer(api_url)
        meanwhile()
        if when_ready is not None:
            api_url, auth_string = when_ready()
            ours: dict[Any, str] = {settings.PREFECT_API_URL: api_url, settings.PREFECT_API_AUTH_STRING: auth_string}
            stack.enter_context(settings.temporary_settings(ours, restore_defaults=[settings.PREFECT_API_KEY]))
        stack.callback(_send_history)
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
            "Start it, or unset PREFECT_API_URL to use an embedded server."
        ) from error


def _send_history() -> None:
    """Task states and logs travel in the background, and would be lost if the server stopped first."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    for worker in (EventsWorker, APILogWorker):
        worker.drain_all(timeout=DRAIN_SECONDS)
