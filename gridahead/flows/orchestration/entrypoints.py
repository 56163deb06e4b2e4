"""The flows that can be deployed. Users' stored deployments name this module and these functions, so neither may move.

Each flow imports its work late, since `serve` and `prefect deploy` need only its parameters.
"""

from datetime import UTC, date, datetime
from typing import Annotated, Any, Literal

from prefect import Flow, flow
from prefect.client.schemas.objects import FlowRun
from prefect.context import FlowRunContext
from pydantic import Field

from gridahead.common.locks import site_lock
from gridahead.common.logs import log
from gridahead.flows.arguments import checked_day, checked_soc
from gridahead.flows.orchestration.days import day_to_plan, due_day, late_warnings
from gridahead.flows.orchestration.flow_runner import observed
from gridahead.flows.orchestration.run_log import sent_to_prefect
from gridahead.flows.orchestration.steps import as_task
from gridahead.flows.runs.journal import load_site_or_report, upkeep


@flow(name="gridahead-nightly", persist_result=False)
def nightly(site_path: str, day: date | None = None, soc: float | None = None) -> None:
    """Ingest, score, retrain if that is due, plan and publish.

    Args:
        site_path: The site's folder, or its site.yaml.
        day: The day to plan, like 2024-02-21. Default: tomorrow.
        soc: The state of charge at the issue time, 0 to 1.
    """
    from gridahead.flows.orchestration.night import run_night

    with observed() as keep, sent_to_prefect():
        site, run = load_site_or_report(site_path, "nightly"), _this_run()
        day = checked_day(site, day or day_to_plan(site, run.expected_start_time), "day")
        warnings = late_warnings(site, day) if run.deployment_id else []
        keep(run_night(site, day, checked_soc(site, soc), step=as_task, warnings=warnings))


@flow(name="gridahead-retrain", persist_result=False)
def retrain(site_path: str, day: date | None = None) -> None:
    """Ingest, then train. A run that a schedule made trains only if that is due.

    Args:
        site_path: The site's folder, or its site.yaml.
        day: Train on what was known at this day's issue time. Default: the last issue time.
    """
    from gridahead.flows import train

    with observed(), sent_to_prefect():
        site = load_site_or_report(site_path, "retrain")
        day = checked_day(site, day or due_day(site, datetime.now(UTC)), "day")
        train.retrain(site, day, only_if_due=_this_run().auto_scheduled)


@flow(name="gridahead-tune", persist_result=False)
def tune(
    site_path: str,
    layer: Literal["forecast", "optimiser", "both"] = "both",
    trials: Annotated[int, Field(ge=1, le=10_000)] = 30,
    day: date | None = None,
) -> None:
    """Ingest, then search for better settings.

    Args:
        site_path: The site's folder, or its site.yaml.
        layer: Whose settings to search.
        trials: How many trials each study is brought up to.
        day: Tune on what was known at this day's issue time. Default: the last issue time.
    """
    from gridahead.flows import ingest, tune as tuning

    with observed(), sent_to_prefect():
        site = load_site_or_report(site_path, "tune")
        day = checked_day(site, day or due_day(site, datetime.now(UTC)), "day")
        with upkeep(site, "tune", day):
            with site_lock(site.folder):
                warnings = ingest.ingest_what_can_be_read(site).warnings
            try:
                warnings += tuning.tune(site_path, layer=layer, trials=trials, date=day).warnings
            except tuning.NothingToTuneError as error:
                warnings.append(str(error))
            for warning in warnings:
                log.warning(warning)


FLOWS: dict[str, Flow[..., Any]] = {"nightly": nightly, "retrain": retrain, "tune": tune}


def _this_run() -> FlowRun:
    context = FlowRunContext.get()
    assert context is not None
    assert context.flow_run is not None
    return context.flow_run
