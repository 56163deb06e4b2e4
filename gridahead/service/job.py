"""One run of one site, in a process of its own: its memory is given back, and its crash harms no other."""

import gc
import json
import logging
import sys
from datetime import date
from pathlib import Path
from typing import Any
from uuid import UUID

import gridahead
from gridahead.common.errors import InputError, explain
from gridahead.common.formats import listing
from gridahead.common.logs import log, tell
from gridahead.common.processes import read_orders

BAD_INPUT = 2
ASKED = ("replan", "train", "rollback")


def _flow(kind: str, site: str, day: str, parameters: dict[str, Any], run_id: str | None) -> None:
    from gridahead.flows.orchestration.days import late_warnings
    from gridahead.flows.orchestration.flow_runner import PrefectFailedError, run_flow
    from gridahead.flows.orchestration.night import run_night
    from gridahead.flows.runs.journal import load_site_or_report

    try:
        if run_id is None:
            raise PrefectFailedError("It did not answer.")
        home = Path(site).parent / "store" / "prefect"
        plan = run_flow(kind, parameters | {"site_path": site, "day": day}, home, UUID(run_id))
    except PrefectFailedError as error:
        if kind != "nightly":
            raise
        settings, planned_day = load_site_or_report(site, "nightly"), date.fromisoformat(day)
        warnings = [f"This night ran without Prefect. {error}", *late_warnings(settings, planned_day)]
        plan = run_night(settings, planned_day, parameters.get("soc"), warnings=warnings)
    for warning in plan.warnings if plan else ():
        log.warning(warning)


def _in_use(versions: dict[str, str]) -> str:
    named = [f"version {version} for {series}" for series, version in versions.items()]
    return f"The next forecast is by {listing(named)}." if named else "No model is in use yet."


def _run(kind: str, site: str, **orders: Any) -> object:
    if kind == "replan":
        return {"day": gridahead.replan(site, **orders).day.isoformat()}
    if kind == "train":
        from gridahead.flows.ingest import ingest_what_can_be_read
        from gridahead.site.loading import load_site

        ingest_what_can_be_read(load_site(site))
        return {"detail": f"The models are trained. {_in_use(gridahead.train(site).champion_versions)}"}
    if kind == "rollback":
        chosen = [each for each in gridahead.roll_back(site) if each.state in ("champion", "pinned")]
        return {"detail": _in_use({each.series: each.version for each in chosen})}
    _flow(kind, site, **orders)
    return None


def _main() -> int:
    """The outcome of what the API has asked for, or its error, goes to stdout as JSON."""
    orders = read_orders()
    gc.set_threshold(200_000, 20, 100)  # as in a command
    site_id, handler = orders.pop("site_id"), logging.StreamHandler()
    handler.setFormatter(logging.Formatter("%(site_id)s: %(message)s", defaults={"site_id": site_id}))
    log.addHandler(handler)
    log.setLevel(logging.DEBUG if orders.pop("debug") else logging.INFO)
    log.propagate = False
    try:
        outcome, status = _run(**orders), 0
    except Exception as error:
        log.debug("The run failed.", exc_info=True)
        tell(f"{site_id}: Error: {explain(error)}")
        outcome, status = {"error": explain(error)}, BAD_INPUT if isinstance(error, InputError) else 1
    if orders["kind"] in ASKED:
        print(json.dumps(outcome), flush=True)
    gc.freeze()
    return status


if __name__ == "__main__":
    sys.exit(_main())
