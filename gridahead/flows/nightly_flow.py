"""The nightly Prefect flow: a few coarse tasks over the steps that the single commands run too."""

import logging
from datetime import date
from typing import Any

from prefect import flow, get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State, TaskRun
from prefect.tasks import Task

from gridahead.data.history import History
from gridahead.data.known import Known
from gridahead.errors import InputError
from gridahead.flows import planning
from gridahead.flows.arguments import checked_day, checked_soc
from gridahead.flows.ingesting import ingest_site, known_for
from gridahead.flows.results import PlanResult
from gridahead.flows.training import retrain_if_due
from gridahead.flows.turns import taking_turn
from gridahead.models.registry import Registry
from gridahead.site.loading import load_site
from gridahead.site.settings import Site

RETRY_DELAYS_SECONDS = [2.0, 10.0]

log = logging.getLogger("gridahead")


def _worth_retrying(failed: Task[..., Any], run: TaskRun, state: State[Any]) -> bool:
    """Bad input stays bad; a locked file or a busy server may not."""
    if isinstance(state.data, InputError):
        return False
    log.info(f"The {failed.name} step failed ({type(state.data).__name__}). Trying again.")
    return True


_step = task(
    retries=len(RETRY_DELAYS_SECONDS),
    retry_delay_seconds=RETRY_DELAYS_SECONDS,
    retry_condition_fn=_worth_retrying,
    cache_policy=NO_CACHE,
    persist_result=False,
)


@_step
def ingest(site: Site, day: date) -> Known:
    log.info("Reading new data.")
    result = ingest_site(site)
    get_run_logger().info("\n".join(result.summary))
    for warning in result.warnings:
        log.warning(warning)
    return known_for(site, History.open(site), day)


@_step
def retrain(site: Site, known: Known, registry: Registry) -> None:
    trained = retrain_if_due(site, known, registry)
    get_run_logger().info(f"New champions: {trained.versions}." if trained else "Retraining is not due.")


@_step
def plan(site: Site, day: date, known: Known, registry: Registry, soc: float | None) -> planning.Draft:
    return planning.draft_plan(site, day, known, registry, soc)


@_step
def publish(site: Site, draft: planning.Draft, registry: Registry) -> PlanResult:
    result = planning.publish(site, draft, registry)
    for warning in result.warnings:
        get_run_logger().warning(warning)
    return result


@flow(name="gridahead-nightly", persist_result=False)
def nightly_flow(site_path: str, day: date | None = None, soc: float | None = None) -> PlanResult:
    """Ingest, retrain if due, plan and publish one day of one site."""
    site = load_site(site_path)
    day, soc, registry = checked_day(site, day), checked_soc(site, soc), Registry(site)
    with taking_turn(site):
        known = ingest(site, day)
        retrain(site, known, registry)
        return publish(site, plan(site, day, known, registry, soc), registry)
