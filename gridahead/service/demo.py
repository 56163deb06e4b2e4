"""`demo --live`: the simulated campus, served with itself in the loop."""

import threading
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from gridahead.accounting.actuals import problem_of_days
from gridahead.accounting.simulator import simulate
from gridahead.common.logs import log
from gridahead.common.processes import LOOPBACK
from gridahead.data.live.journal import append_live, read_live
from gridahead.flows.plan import plan
from gridahead.optim.builder import InitialState
from gridahead.optim.operation import INPUT_COLUMNS, Operation
from gridahead.plans.in_force import schedule_in_force
from gridahead.service.served import sites_by_id
from gridahead.service.supervisor import run_service
from gridahead.site.loading import load_site
from gridahead.studies.demo.campus import create_demo_site
from gridahead.studies.demo.simulation import TIMEZONE, day_as_it_comes


def run_live_demo(
    folder: str | Path = "demo",
    *,
    port: int = 8000,
    on_ready: Callable[[str], object] = lambda address: None,
    stop: threading.Event | None = None,
) -> None:
    """Make a simulated campus in `folder` and serve it, with simulated readings that follow its setpoints.

    `on_ready` is called with the address of its page, which includes the token for the controls. It runs until SIGINT
    or SIGTERM, or until `stop` is set.
    """
    site, now = Path(folder).expanduser(), pd.Timestamp.now(TIMEZONE)
    log.info(f"Making a simulated campus in {site}.")
    create_demo_site(site, now.date())
    plan(site, date=now.date())
    _live_through_the_day(site, now)

    def ready(address: str, token: str) -> None:
        on_ready(f"{address}/sites/{next(iter(sites_by_id([site])))}#token={token}")

    run_service(site, LOOPBACK, port, False, 1, ready, stop, simulated=True)


def _live_through_the_day(folder: Path, now: pd.Timestamp) -> None:
    """Record the hours up to now, as if the campus had run by its plan since midnight."""
    site, truth = load_site(folder), day_as_it_comes(now.date()).tz_convert("UTC")
    planned = schedule_in_force(site, now.date())
    inputs = planned[INPUT_COLUMNS].copy()
    inputs.update(truth.resample(site.step, origin="start").mean())
    problem = problem_of_days(site, inputs, InitialState())
    ran = Operation(problem, simulate(problem, planned)).table().tz_convert("UTC").reindex(truth.index, method="ffill")
    columns = {"load": truth["load_kw"], "solar": truth["solar_kw"], "soc": ran["soc"]}
    columns |= {"grid": ran["grid_kw"], "battery": ran["battery_kw"]}
    for name, values in columns.items():
        recorded_until_s = read_live(folder, name).end_s.max(initial=0)
        means = [
            (int(at.timestamp()), value)
            for at, value in zip(truth.index, values, strict=True)
            if at < now and pd.notna(value)
        ]
        append_live(folder, name, [(start_s, value) for start_s, value in means if start_s >= recorded_until_s])
