import gridahead
from gridahead.cli.console import show_warnings, working
from gridahead.cli.parameters import SitePath


def ingest(site: SitePath) -> None:
    """Read new data, store it, and report its quality."""
    with working():
        result = gridahead.ingest(site)
    print("\n".join(result.summary))
    show_warnings(result.warnings)
    print(f"Data quality: {result.report}")
