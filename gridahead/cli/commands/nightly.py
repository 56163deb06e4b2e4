import gridahead
from gridahead.cli.console import show_plan, working
from gridahead.cli.parameters import Day, SitePath, Soc


def nightly(site: SitePath, date: Day = None, soc: Soc = None) -> None:
    """Ingest, retrain if due, plan and publish.

    This is a Prefect flow. It runs on PREFECT_API_URL if that is set, else on an embedded server.
    """
    with working():
        result = gridahead.nightly(site, date=date, soc=soc)
    show_plan(result)
