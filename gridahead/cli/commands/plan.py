import gridahead
from gridahead.cli.console import show_plan, working
from gridahead.cli.parameters import Day, SitePath, Soc


def plan(site: SitePath, date: Day = None, soc: Soc = None) -> None:
    """Forecast and schedule a day."""
    with working():
        result = gridahead.plan(site, date=date, soc=soc)
    show_plan(result)
