"""One night of one site, as one function. It knows nothing of Prefect, which only wraps its steps."""

from collections.abc import Callable, Sequence
from datetime import date
from typing import Protocol, TypeVar

from gridahead.common.logs import dispensable, log
from gridahead.data.history import History, check_has_load
from gridahead.data.soc import Reading
from gridahead.flows.ingest import ingest_what_can_be_read
from gridahead.flows.plan import publish
from gridahead.flows.results import PlanResult
from gridahead.flows.runs.journal import current_journal, recorded, upkeep
from gridahead.plans.champion import retrain_if_due
from gridahead.plans.draft import day_start, draft_plan
from gridahead.plans.fallback_models import reach_mlflow
from gridahead.plans.history import known_for
from gridahead.plans.settlement import settle_days
from gridahead.site.settings import Site

Outcome = TypeVar("Outcome")


class StepRunner(Protocol):
    def __call__(self, name: str, work: Callable[[], Outcome]) -> Outcome: ...


def directly(name: str, work: Callable[[], Outcome]) -> Outcome:
    return work()


def run_night(
    site: Site, day: date, soc: float | None = None, *, step: StepRunner = directly, warnings: Sequence[str] = ()
) -> PlanResult:
    """Ingest, score, retrain if due, plan and publish. `warnings` go into the plan, beside the night's own."""
    return recorded(site, "nightly", day, lambda: _night(site, day, soc, step, list(warnings)))


def _night(site: Site, day: date, soc: float | None, step: StepRunner, warnings: list[str]) -> PlanResult:
    check_has_load(site)
    log.info("Reading new data.")
    warnings += step("ingest", lambda: ingest_what_can_be_read(site)).warnings
    known = known_for(site, History.open(site), day)
    registry, unreached = reach_mlflow(site)
    warnings += unreached
    with dispensable(warnings, "Past days could not be scored."):
        step("score", lambda: settle_days(site, known))
    if registry is not None:
        has_failed = "retrain" in current_journal(site.folder).upkeep_failures
        with dispensable(warnings, "Retraining failed."), upkeep(site, "retrain", day):
            step("retrain", lambda: retrain_if_due(site, known, registry, anyway=has_failed))
    reading = None if soc is None else Reading(soc, known.issued_at)
    draft = step("plan", lambda: draft_plan(site, day_start(site, day, known, registry, reading)))
    return step("publish", lambda: publish(site, draft, registry, warnings))
