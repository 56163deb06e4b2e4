"""Run one of the flows in this process, and tell its own outcome from a failure of Prefect."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any
from uuid import UUID

from gridahead.common.errors import GridaheadError, explain
from gridahead.common.logs import log
from gridahead.flows.orchestration.prefect_session import prefect_session

_outcome: ContextVar[Future[Any]] = ContextVar("outcome")


class PrefectFailedError(GridaheadError):
    """Prefect kept the work from being done."""


def run_flow(
    kind: str, parameters: dict[str, Any], home: Path, run: UUID | str, meanwhile: Callable[[], object] = lambda: None
) -> Any:
    """Give what the flow kept, or raise its error. `run` is a flow run that waits, or the name for a new one."""
    outcome: Future[Any] = Future()
    token = _outcome.set(outcome)
    try:
        with prefect_session(home, meanwhile):
            from prefect import get_client
            from prefect.flow_engine import run_flow_sync

            from gridahead.flows.orchestration.entrypoints import FLOWS

            if isinstance(run, str):
                FLOWS[kind].with_options(flow_run_name=lambda: run)(**parameters)
            else:
                with get_client(sync_client=True) as client:
                    run_flow_sync(FLOWS[kind], client.read_flow_run(run), parameters)
        if not outcome.done():
            raise GridaheadError("Prefect did not start the flow.")
    except Exception as error:
        log.debug("The flow failed.", exc_info=True)
        if not outcome.done():
            raise PrefectFailedError(explain(error)) from error
        if outcome.exception() is None:
            log.warning(f"The work is done, but Prefect has not recorded the run's end. {explain(error)}")
    finally:
        _outcome.reset(token)
    return outcome.result()


@contextmanager
def observed() -> Iterator[Callable[[object], None]]:
    """Round a flow's body: hand its error, or the result given to what is yielded, to `run_flow` past Prefect."""
    outcome, kept = _outcome.get(Future()), list[object]()
    try:
        yield kept.append
    except Exception as error:
        outcome.set_exception(error)
        raise
    outcome.set_result(kept[0] if kept else None)
