"""A night's steps as Prefect tasks, with retries."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from prefect import get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State, TaskRun
from prefect.tasks import Task

from gridahead.common.errors import InputError
from gridahead.common.logs import log
from gridahead.flows.results import IngestResult, PlanResult

RETRY_DELAYS_SECONDS = [2.0, 10.0]

Outcome = TypeVar("Outcome")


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
