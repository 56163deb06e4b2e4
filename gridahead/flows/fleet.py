"""The nights of many sites, as tasks of one Prefect flow on a Dask cluster."""

import datetime
import importlib.util
import os
import time
from dataclasses import dataclass
from pathlib import Path

from gridahead.common.errors import GridaheadError, InputError, explain
from gridahead.common.locks import site_lock
from gridahead.common.logs import log
from gridahead.flows.arguments import checked_day
from gridahead.flows.orchestration.fleet_night import Night
from gridahead.flows.orchestration.prefect_session import prefect_session
from gridahead.flows.results import SiteNight
from gridahead.models.tracking import server_uri
from gridahead.optim.solvers.ga.solver import load_compiled_search
from gridahead.site.settings import Site

HOME = ".gridahead"
LONGEST_LIMIT_SECONDS = 86_400


@dataclass(frozen=True, kw_only=True)
class FleetResult:
    """How the sites fared in `fleet`."""

    nights: list[SiteNight]
    """One result for each site, in the order of their folders."""
    seconds: float
    """The time from the first site's start to the last one's end."""
    warnings: list[str]
    """Warnings about the fleet as a whole. Each site has its own in `nights`."""

    @property
    def failed(self) -> list[SiteNight]:
        """Those of `nights` that failed."""
        return [night for night in self.nights if night.error is not None]


def fleet(
    folder: str | Path,
    *,
    dask: str | None = None,
    date: datetime.date | str | None = None,
    workers: int | None = None,
    time_limit_seconds: float = 1800.0,
) -> FleetResult:
    """Run `nightly` for `date` (default: each site's tomorrow) on every site under `folder`.

    One site's failure stops no other. `dask` is the address of a Dask scheduler. Without it, a local cluster is started
    with `workers` processes (default: one for each core). A site that takes longer than `time_limit_seconds` is
    stopped, and counts as failed.
    """
    root = Path(folder).expanduser().absolute()
    sites = find_sites(root)
    day = None if date is None else checked_day(Site.model_construct(timezone="UTC"), date)
    if workers is not None and (dask or not 1 <= workers <= 256):
        raise InputError("--workers sizes the local cluster. Choose from 1 to 256, and leave it out with --dask.")
    if not 0 < time_limit_seconds <= LONGEST_LIMIT_SECONDS:
        raise InputError(f"--time-limit: {time_limit_seconds:g} is out of range. Give seconds above 0, up to a day.")
    if importlib.util.find_spec("prefect_dask") is None:
        raise GridaheadError("fleet needs Dask. Install it beside gridahead with: pip install prefect-dask")
    from gridahead.flows.orchestration.fleet_cluster import connected, run_plainly

    nights = {site: Night(site, day, server_uri(), time_limit_seconds) for site in sites}
    done: dict[Path, SiteNight] = {}
    warnings, prefect_home = [], root / HOME / "store" / "prefect"
    with connected(dask, workers, len(sites), prefect_home) as client:
        started = time.monotonic()
        try:
            (root / HOME).mkdir(exist_ok=True)
            # Compiled here once, the scheduler is only loaded by each local worker.
            prepare = (lambda: None) if dask else load_compiled_search
            with site_lock(root / HOME), prefect_session(prefect_home, meanwhile=prepare):
                from gridahead.flows.orchestration.fleet_flow import run_fleet_flow

                started = time.monotonic()
                run_fleet_flow(root, client, nights, done)
                ended = time.monotonic()
        except Exception as error:
            log.debug("The flow failed.", exc_info=True)
            warnings.append(f"Prefect failed, so {len(sites) - len(done)} sites ran without it. {explain(error)}")
        if warnings or len(done) < len(sites):
            run_plainly(client, [nights[site] for site in sites if site not in done], done)
            ended = time.monotonic()
    return FleetResult(nights=[done[site] for site in sites], seconds=ended - started, warnings=warnings)


def find_sites(root: Path) -> list[Path]:
    """The folders that hold a site.yaml, at any depth. Hidden folders, and those inside a site, are passed over."""
    if not root.is_dir():
        raise InputError(f"{root} is not a folder. Give the folder that holds the sites' folders.")
    sites, seen, unlisted = [], set(), list[OSError]()  # a folder that cannot be listed fails as a site, by name
    for here, folders, files in os.walk(root, followlinks=True, onerror=unlisted.append):
        is_new = (real := Path(here).resolve()) not in seen
        seen.add(real)
        is_site = "site.yaml" in files
        sites += [here] if is_new and is_site else []
        own = {"store", "plans", "mlruns", "data"} if is_site else set()
        go_on = is_new and (not is_site or Path(here) == root)
        folders[:] = sorted(name for name in folders if go_on and not name.startswith(".") and name not in own)
    sites += [error.filename for error in unlisted if Path(error.filename).name != "lost+found"]
    if not sites:
        raise InputError(f"There is no site.yaml under {root}. Give the folder that holds the sites' folders.")
    return sorted(map(Path, sites))
