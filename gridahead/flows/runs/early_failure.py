"""The failure of a run that never got as far as its journal, such as one whose libraries do not load.

journal.py needs those libraries itself, so this file edits store/status.json without them.
"""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from datetime import UTC, date, datetime
from pathlib import Path

from filelock import FileLock

from gridahead.common.errors import InputError, explain
from gridahead.common.files import read_json, write_json
from gridahead.common.logs import log
from gridahead.flows.results import Run
from gridahead.flows.runs.webhook import deliver, failure_message, webhook_address

JOURNAL_FORMAT = 1
EDIT_WAIT_SECONDS = 120


@contextmanager
def early_failure_recorded(site_path: str, command: str, day: str | None = None) -> Iterator[None]:
    """Record a failure of the block that the run has not recorded itself. A mistyped command is no run."""
    started_at = datetime.now(UTC).replace(microsecond=0)
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        try:
            _record(site_path, command, day, started_at, explain(error))
        except Exception:
            log.debug("The failure could not be recorded.", exc_info=True)
        raise


def _record(site_path: str, command: str, asked_day: str | None, started_at: datetime, cause: str) -> None:
    given = Path(site_path).expanduser().absolute()
    folder = given.parent if given.is_file() else given
    path = folder / "store" / "status.json"
    if not path.exists():  # then `status` has no earlier run to show
        return
    name, day = _name_and_day(given, command, asked_day) or (folder.name, None)
    with FileLock(path.with_name(".status.lock"), timeout=EDIT_WAIT_SECONDS):
        journal = read_json(path, JOURNAL_FORMAT)
        if (failed := journal["failure"]) and datetime.fromisoformat(failed["started_at"]) >= started_at:
            return
        now = datetime.now(UTC).replace(microsecond=0)
        run = Run(command=command, day=day, outcome="failed", started_at=started_at, ended_at=now, error=cause)
        journal["last_run"] = journal["failure"] = json.loads(
            json.dumps(asdict(run), default=lambda at: at.isoformat())
        )
        write_json(path, journal, JOURNAL_FORMAT)
        if address := webhook_address(journal["webhook"]):
            planned = [date.fromisoformat(plan.name) for plan in folder.glob("plans/????-??-??")]
            message = failure_message(name, run, max(planned, default=None))
            journal["unsent"] = deliver(address, [*journal["unsent"], message])
            write_json(path, journal, JOURNAL_FORMAT)


def _name_and_day(site_path: Path, command: str, asked_day: str | None) -> tuple[str, date] | None:
    """None if the libraries that read site.yaml are among those that fail."""
    with suppress(Exception):
        from gridahead.flows.arguments import checked_day
        from gridahead.site.loading import load_site
        from gridahead.site.values import DAY

        site = load_site(site_path)
        day = checked_day(site, asked_day)
        return site.name, day - DAY if command == "replan" else day
    return None
