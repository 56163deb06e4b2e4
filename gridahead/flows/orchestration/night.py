"""One night of one site, as one function. It knows nothing of Prefect, which only wraps its steps."""

import logging
from collections.abc import Callable, Sequence
from datetime import date
from typing import Protocol, TypeVar

from gridahead.common.failures import explain
from gridahead.data.history import check_has_load
from gridahead.flows.ingest import ingest_what_can_be_read, known_for, open_history
from gridahead.flows.plan import draft_plan, publish
from gridahead.flows.results import PlanResult
from gridahead.flows.runs.record import recorded
from gridahead.flows.train import retrain_if_due
from gridahead.plans.fallback_models import reach_mlflow
from gridahead.plans.scores import recent_scores, score_past_days
from gridahead.site.settings import Site

Outcome = TypeVar("Outcome")

log = logging.getLogger("gridahead")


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
    def dispensable(name: str, work: Callable[[], object], loss: str) -> None:
        try:
            step(name, work)
        except Exception as error:
            log.debug(f"The {name} step failed.", exc_info=True)
            warnings.append(f"{loss} {explain(error)}")

    check_has_load(site)
    log.info("Reading new data.")
    warnings += step("ingest", lambda: ingest_what_can_be_read(site)).warnings
    history = open_history(site)
    known = known_for(site, history, day)
    registry, unreached = reach_mlflow(site)
    warnings += unreached
    dispensable("score", lambda: score_past_days(site, history, known, registry), "Past days could not be scored.")
    if registry is not None:
        scores = recent_scores(site, known.issued_at)
        dispensable("retrain", lambda: retrain_if_due(site, known, registry, scores), "Retraining failed.")
    draft = step("plan", lambda: draft_plan(site, day, history, registry, soc))
    return step("publish", lambda: publish(site, draft, registry, warnings))
