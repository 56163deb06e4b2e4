"""store/status.json: how a site's runs ended, and the messages that its webhook has yet to get."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from gridahead.common.errors import UNREADABLE, InputError, explain
from gridahead.common.files import read_json, write_json
from gridahead.common.locks import site_lock
from gridahead.common.logs import log
from gridahead.flows.results import PlanResult, Run
from gridahead.flows.runs.webhook import deliver, failure_message, plan_message, webhook_address
from gridahead.plans.folders import mend_plans, planned_days
from gridahead.site.loading import load_site
from gridahead.site.settings import Site

FORMAT = 1
CUT_OFF = "The run was cut off before it could record its end: by a kill, a power cut or a full disk."
MOST_UNSENT = 50


@dataclass
class Journal:
    last_run: Run | None = None
    failure: Run | None = None
    """The latest failure that no later run has made good."""
    webhook: str | None = None
    """As site.yaml last had it, so that a site.yaml that no longer loads can be reported."""
    unsent: list[dict[str, Any]] = field(default_factory=list)


_AS_JSON = TypeAdapter(Journal)


def read_journal(site_folder: Path) -> Journal:
    """A journal that is missing or damaged starts afresh: no plan depends on it."""
    with suppress(*UNREADABLE):
        return _AS_JSON.validate_python(read_json(_path(site_folder), FORMAT))
    return Journal()


def write_journal(site_folder: Path, journal: Journal) -> None:
    write_json(_path(site_folder), _AS_JSON.dump_python(journal, mode="json"), FORMAT)


def folder_with_journal(site_path: str | Path) -> Path | None:
    """The folder of a site that has run before, found without reading its site.yaml."""
    given = Path(site_path).expanduser().absolute()
    folder = given.parent if given.is_file() or given.name == "site.yaml" else given
    return folder if _path(folder).exists() else None


def _path(site_folder: Path) -> Path:
    return site_folder / "store" / "status.json"


def recorded(site: Site, command: str, day: date, work: Callable[[], PlanResult]) -> PlanResult:
    """Do `work` in the site's turn. The journal and the webhook learn how it ended, and cannot make it fail."""
    with site_lock(site.folder):
        journal = read_journal(site.folder)
        journal.webhook = site.webhook
        run = _begin(site.folder, site.name, journal, command, day)
        try:
            _clear_leftovers(site.folder)
            result = work()
        except BaseException as error:
            _fail(site.folder, site.name, journal, replace(run, ended_at=_now(), error=explain(error)))
            _tell(site.folder, journal)
            raise
        journal.last_run = replace(run, outcome="done", ended_at=_now(), warnings=result.warnings)
        failed = journal.failure
        if failed and (failed.command == command or (failed.day is not None and failed.day <= day)):
            journal.failure = None
        journal.unsent.append(plan_message(site.name, journal.last_run, result))
        _tell(site.folder, journal)
        return result


def load_site_or_report(path: str | Path, command: str) -> Site:
    """For a run that nobody watches: if a site that has run before no longer loads, that is its failure."""
    try:
        return load_site(path)
    except InputError as error:
        if folder := folder_with_journal(path):
            with site_lock(folder):
                journal = read_journal(folder)
                run = _begin(folder, folder.name, journal, command, None)
                _fail(folder, folder.name, journal, replace(run, ended_at=_now(), error=str(error)))
                _tell(folder, journal)
        raise


def _begin(folder: Path, name: str, journal: Journal, command: str, day: date | None) -> Run:
    if journal.last_run and journal.last_run.outcome == "running":
        _fail(folder, name, journal, replace(journal.last_run, error=CUT_OFF))
    journal.last_run = Run(command=command, day=day, outcome="running", started_at=_now())
    _save(folder, journal)
    return journal.last_run


def _fail(folder: Path, name: str, journal: Journal, run: Run) -> None:
    journal.last_run = journal.failure = replace(run, outcome="failed")
    journal.unsent.append(failure_message(name, journal.failure, max(planned_days(folder), default=None)))


def _tell(folder: Path, journal: Journal) -> None:
    address = webhook_address(journal.webhook)
    journal.unsent = journal.unsent[-MOST_UNSENT:] if address else []
    _save(folder, journal)
    if address:
        journal.unsent = deliver(address, journal.unsent)
        _save(folder, journal)


def _save(folder: Path, journal: Journal) -> None:
    try:
        write_journal(folder, journal)
    except OSError as error:
        log.warning(f"The run's state could not be recorded. {explain(error)}")


def _clear_leftovers(folder: Path) -> None:
    """What a killed run was in the middle of writing."""
    mend_plans(folder)
    for place in ("", "readings/", "models/", "scores/"):
        for scratch in folder.glob(f"store/{place}.*.part"):
            with suppress(OSError):
                scratch.unlink()


def _now() -> datetime:
    return datetime.now(UTC).replace(microsecond=0)
