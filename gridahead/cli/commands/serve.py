from typing import Annotated

import typer

import gridahead


def serve(
    sites: Annotated[list[str], typer.Argument(metavar="SITE...", help="Folders with a site.yaml, or those files.")],
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Where to listen. Beyond loopback, set GRIDAHEAD_TOKEN.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(metavar="N", help="The port of the page and the API. 0 takes any.")] = 8000,
    tune: Annotated[bool, typer.Option("--tune", help="Also tune each site once a month.")] = False,
    workers: Annotated[int, typer.Option(metavar="N", help="How many sites' nights may run at once.")] = 1,
) -> None:
    """Run the schedule, the web page and the API, until Ctrl-C.

    It starts a Prefect server on loopback, unless PREFECT_API_URL is set.
    """

    def announce(address: str) -> None:
        print(f"The page is at {address}", flush=True)

    gridahead.serve(sites, host=host, port=port, tune=tune, workers=workers, on_ready=announce)
