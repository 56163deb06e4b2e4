from typing import Annotated

import typer

import gridahead
from gridahead.cli.parameters import SitePath


def ui(site: SitePath, port: Annotated[int, typer.Option(metavar="N", help="The port on 127.0.0.1.")] = 5000) -> None:
    """Serve MLflow's UI on the site's runs, until Ctrl-C."""
    gridahead.open_ui(site, port=port, on_ready=lambda address: print(f"MLflow is at {address}", flush=True))
