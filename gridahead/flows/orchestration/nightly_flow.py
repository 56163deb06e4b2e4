"""The nightly Prefect flow: each step of a night is a task, with retries."""

from collections.abc import Callable
from concurrent.futures import Future
from datetime import date
from typing import Any, cast

from prefect import flow, get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State, TaskRun
from prefect.tasks import Task

from gridahead.common.errors import InputError
from gridahead.common.logs import log
from gridahead.flows.orchestration.night import Outcome, run_night
from gridahead.flows.results import IngestResult, PlanResult
from gridahead.site.settings import Site

FLOW_NAME = "gridahead-nightly"
RETRY_DELAYS_SECONDS = [2.0, 10.0]


def run_flow(site: Site, site_path: str, day: date, soc: float | None, outcome: Future[PlanResult]) -> None:
    """Run the flow once. `outcome` gets the night's own result or error, which tells them from Prefect's errors."""

    @flow(name=FLOW_NAME, flow_run_name=lambda: f"{site.name} {day}", persist_result=False)
    def nightly(site_path: str, day: date, soc: float | None) -> None:
        try:
            outcome.set_result(run_night(site, day, soc, step=as_task))
        except Exception as error:
            outcome.set_exception(error)
            raise

    nightly(site_path, day, soc)


def _worth_retrying(failed: Task[..., Any], run: TaskRun, state: State[Any]) -> bool:
    """Bad input stays bad; a locked file or a busy server may not."""
    if isinstance(state.data, InputError):
        return False
    log.info(f"The {failed.name} step failed ({type(state.data).__name__}). Trying again.")
    return True


@task(
    retries=len(RETRY_DELAYS_SECONDS), retry_condition_fn=_worth_retrying, cache_policy=NO_CACHE, persist_result=False
)
def _step(work: Callable[[], object]) -> Callable[[], object]:
    outcome = work()
    if isinstance(outcome, IngestResult):
        get_run_logger().info("\n".join(outcome.summary))
    if isinstance(outcome, PlanResult):
        for warning in outcome.warnings:
            get_run_logger().warning(warning)
    return lambda: outcome  # Prefect would search a bare result for its own objects


def as_task(name: str, work: Callable[[], Outcome]) -> Outcome:
    return cast(Outcome, _step.with_options(name=name, retry_delay_seconds=RETRY_DELAYS_SECONDS)(work)())
