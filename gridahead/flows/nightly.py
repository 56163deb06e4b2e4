"""Run the nightly flow once, on a user's site or on the example."""

import datetime
import importlib
import logging
from pathlib import Path

from gridahead.flows.arguments import checked_day, checked_soc
from gridahead.flows.prefect_session import prefect_session
from gridahead.flows.results import PlanResult
from gridahead.flows.turns import taking_turn
from gridahead.site.loading import load_site

log = logging.getLogger("gridahead")


def nightly(site: str | Path, *, date: datetime.date | str | None = None, soc: float | str | None = None) -> PlanResult:
    """Ingest, retrain if due, plan `date` (default: tomorrow) and publish it, as a Prefect flow."""
    settings = load_site(site)
    day, soc_at_issue = checked_day(settings, date), checked_soc(settings, soc)
    # The turn covers the embedded server too, whose database is the site's.
    with taking_turn(settings), prefect_session(settings.folder / "store" / "prefect", meanwhile=_load_libraries):
        from gridahead.flows.nightly_flow import nightly_flow

        named = nightly_flow.with_options(flow_run_name=lambda: f"{settings.name} {day}")
        return named(str(Path(site).expanduser().absolute()), day, soc_at_issue)


def run_demo(folder: str | Path = "demo") -> PlanResult:
    """Make a simulated campus in `folder`, and run the nightly flow on it."""
    from gridahead.demo.campus import create_demo_site

    site = Path(folder).expanduser()
    log.info(f"Making a simulated campus in {site}.")
    return nightly(site, date=create_demo_site(site))


def _load_libraries() -> None:
    for module in ("gridahead.flows.nightly_flow", "mlflow"):
        importlib.import_module(module)
