"""Run the nightly flow once, on a user's site or on the example."""

import datetime
import importlib
from concurrent.futures import Future
from pathlib import Path

from gridahead.common.errors import explain
from gridahead.common.locks import site_lock
from gridahead.common.logs import log
from gridahead.flows.arguments import checked_day, checked_soc
from gridahead.flows.orchestration.night import run_night
from gridahead.flows.orchestration.prefect_session import prefect_session
from gridahead.flows.results import PlanResult
from gridahead.flows.runs.journal import load_site_or_report
from gridahead.optim.solvers.ga.solver import load_compiled_search


def nightly(site: str | Path, *, date: datetime.date | str | None = None, soc: float | str | None = None) -> PlanResult:
    """Ingest, retrain if due, plan `date` (default: tomorrow) and publish it, as a Prefect flow.

    If Prefect fails, the same steps run without it.
    """
    settings = load_site_or_report(site, "nightly")
    day, soc_at_issue = checked_day(settings, date), checked_soc(settings, soc)
    if not (settings.data.load or settings.data.grid):
        return run_night(settings, day)  # which refuses the site, with no server to wait for first
    outcome: Future[PlanResult] = Future()
    # The turn covers the embedded server too, whose database is the site's.
    with site_lock(settings.folder):
        try:
            with prefect_session(settings.folder / "store" / "prefect", meanwhile=_load_libraries):
                from gridahead.flows.orchestration.nightly_flow import run_flow

                run_flow(settings, str(Path(site).expanduser().absolute()), day, soc_at_issue, outcome)
        except Exception as error:
            log.debug("The flow failed.", exc_info=True)
            if not outcome.done():
                warning = f"This night ran without Prefect. {explain(error)}"
                return run_night(settings, day, soc_at_issue, warnings=[warning])
            if outcome.exception() is None:
                log.warning(f"The plan is published, but Prefect has not recorded the run's end. {explain(error)}")
    return outcome.result()


def run_demo(folder: str | Path = "demo") -> PlanResult:
    """Make a simulated campus in `folder`, and run the nightly flow on it."""
    from gridahead.studies.demo.campus import create_demo_site

    site = Path(folder).expanduser()
    log.info(f"Making a simulated campus in {site}.")
    return nightly(site, date=create_demo_site(site))


def _load_libraries() -> None:
    """Seconds of work, or the scheduler's first compilation, for the core that the starting server leaves free."""
    for module in ("gridahead.flows.orchestration.nightly_flow", "mlflow"):
        importlib.import_module(module)
    load_compiled_search()
