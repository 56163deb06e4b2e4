"""One run of one site, in a process of its own: its memory is given back, and its crash harms no other."""

import gc
import json
import logging
import sys
from collections.abc import Callable
from concurrent.futures import Future
from datetime import UTC, date, datetime
from functools import partial
from pathlib import Path
from typing import Any
from uuid import UUID

import gridahead
from gridahead.common.errors import InputError, explain
from gridahead.common.logs import log, tell
from gridahead.common.processes import read_orders

BAD_INPUT = 2


def _night(file: Path, day: date, soc: float | None, run_id: UUID | None) -> None:
    from gridahead.flows.orchestration.night import run_night
    from gridahead.flows.runs.journal import load_site_or_report
    from gridahead.site.clock import midnight

    def night(*warnings: str, **how: Any) -> None:
        site = load_site_or_report(file, "nightly")
        if midnight(site, day) < datetime.now(UTC):
            late = "This plan was made up after its day had begun. Check that the loads it starts before now have run."
            warnings = (*warnings, late)
        for warning in run_night(site, day, soc, warnings=warnings, **how).warnings:
            log.warning(warning)

    if run_id is None:
        return night("This night ran without Prefect, which did not answer.")
    from gridahead.flows.orchestration.nightly_flow import as_task

    if fault := _as_flow_run("nightly", run_id, partial(night, step=as_task)):
        night(f"This night ran without Prefect. {explain(fault)}")
    return None


def _as_flow_run(kind: str, run_id: UUID, work: Callable[[], object]) -> Exception | None:
    """Raises the work's own error. Returns Prefect's, if that kept the work from being done."""
    from prefect import flow, get_client
    from prefect.flow_engine import run_flow_sync

    from gridahead.flows.orchestration.prefect_session import prefect_session

    outcome: Future[object] = Future()

    @flow(name=f"gridahead-{kind}", persist_result=False)
    def run() -> None:
        try:
            outcome.set_result(work())
        except Exception as error:
            outcome.set_exception(error)
            raise

    try:
        with prefect_session(Path.cwd()), get_client(sync_client=True) as client:
            run_flow_sync(run, client.read_flow_run(run_id), parameters={})
    except Exception as error:
        log.debug("The flow failed.", exc_info=True)
        if not outcome.done():
            return error
    outcome.result(timeout=0)
    return None


def _run(kind: str, site: str, day: str | None = None, soc: float | None = None, run_id: str | None = None) -> object:
    if kind == "replan":
        return {"day": gridahead.replan(site, soc=soc).day.isoformat()}
    assert day is not None
    if kind == "nightly":
        _night(Path(site), date.fromisoformat(day), soc, UUID(run_id) if run_id else None)
        return None
    # As of the last issue time: the running day's replans could not use a model that had seen later data.
    work = partial(gridahead.train if kind == "retrain" else gridahead.tune, site, date=day)
    if fault := _as_flow_run(kind, UUID(run_id), work):
        raise fault
    return None


def _main() -> int:
    """A replan's outcome, or its error, goes to stdout as JSON."""
    orders = read_orders()
    gc.set_threshold(200_000, 20, 100)  # as in a command
    site_id, handler = orders.pop("site_id"), logging.StreamHandler()
    handler.setFormatter(logging.Formatter("%(site_id)s: %(message)s", defaults={"site_id": site_id}))
    log.addHandler(handler)
    log.setLevel(logging.DEBUG if orders.pop("debug") else logging.INFO)
    log.propagate = False
    try:
        outcome, status = _run(**orders), 0
    except Exception as error:
        log.debug("The run failed.", exc_info=True)
        tell(f"{site_id}: Error: {explain(error)}")
        outcome, status = {"error": explain(error)}, BAD_INPUT if isinstance(error, InputError) else 1
    if orders["kind"] == "replan":
        print(json.dumps(outcome), flush=True)
    gc.freeze()
    return status


if __name__ == "__main__":
    sys.exit(_main())
