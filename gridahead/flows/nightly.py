"""Run the nightly flow once, on a user's site or on the example."""

import datetime
import importlib
from pathlib import Path

from gridahead.common.locks import site_lock
from gridahead.common.logs import log
from gridahead.flows.arguments import checked_day, checked_soc
from gridahead.flows.orchestration.flow_runner import PrefectFailedError, run_flow
from gridahead.flows.orchestration.night import run_night
from gridahead.flows.results import PlanResult
from gridahead.flows.runs.journal import load_site_or_report
from gridahead.optim.solvers.ga.solver import load_compiled_search


def nightly(site: str | Path, *, date: datetime.date | str | None = None, soc: float | str | None = None) -> PlanResult:
    """Do a whole night's work: read new data, retrain if that is due, then plan `date` and publish the plan.

    `date` and `soc` are as for `plan`. The work runs as a Prefect flow. If Prefect fails, it runs without Prefect.
    """
    settings = load_site_or_report(site, "nightly")
    day, soc_at_issue = checked_day(settings, date), checked_soc(settings, soc)
    if not (settings.data.load or settings.data.grid):
        return run_night(settings, day)  # which refuses the site, with no server to wait for first
    parameters = {"site_path": str(Path(site).expanduser().absolute()), "day": day, "soc": soc_at_issue}
    home, run_name = settings.folder / "store" / "prefect", f"{settings.name} {day}"
    # The turn covers the embedded server too, whose database is the site's.
    with site_lock(settings.folder):
        try:
            result: PlanResult = run_flow("nightly", parameters, home, run_name, meanwhile=_load_libraries)
        except PrefectFailedError as error:
            return run_night(settings, day, soc_at_issue, warnings=[f"This night ran without Prefect. {error}"])
    return result


def run_demo(folder: str | Path = "demo") -> PlanResult:
    """Make a simulated campus in `folder`, and run `nightly` on it."""
    from gridahead.studies.demo.campus import create_demo_site

    site = Path(folder).expanduser()
    log.info(f"Making a simulated campus in {site}.")
    return nightly(site, date=create_demo_site(site))


def _load_libraries() -> None:
    """Seconds of work, or the scheduler's first compilation, for the core that the starting server leaves free."""
    for module in ("gridahead.flows.orchestration.entrypoints", "mlflow"):
        importlib.import_module(module)
    load_compiled_search()
