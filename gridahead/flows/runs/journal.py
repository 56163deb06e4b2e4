"""store/status.json: how a site's runs ended, and the messages that its webhook has yet to get."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any, Literal

from filelock import FileLock
from pydantic import TypeAdapter

from gridahead.common.errors import UNREADABLE, InputError, explain
from gridahead.common.files import read_json, write_json
from gridahead.common.locks import LOCK_FILE, if_idle, site_lock
from gridahead.common.logs import log
from gridahead.flows.results import PlanResult, Run
from gridahead.flows.runs.webhook import deliver, failure_message, plan_message, webhook_address
from gridahead.plans.folders import mend_plans, planned_days
from gridahead.site.loading import load_site
from gridahead.site.settings import Site

FORMAT = 1
CUT_OFF = "The run was cut off before it could record its end: by a kill, a power cut or a full disk."
MOST_UNSENT = 50
UPKEEP = ("retrain", "tune")
"""The commands that make no plan, so that their failure leaves a plan fresh."""
EDIT_WAIT_SECONDS = 120


@dataclass
class Journal:
    last_run: Run | None = None
    failure: Run | None = None
    """The latest failure to plan that no later run has made good."""
    webhook: str | None = None
    """As site.yaml last had it, so that a site.yaml that no longer loads can be reported."""
    unsent: list[dict[str, Any]] = field(default_factory=list)
    upkeep_running: dict[str, Run] = field(default_factory=dict)
    upkeep_failures: dict[str, Run] = field(default_factory=dict)
    """By command. Each stands until that command succeeds."""

    def running(self) -> list[Run]:
        return [run for run in (self.last_run, *self.upkeep_running.values()) if run and run.outcome == "running"]

    def fail(self, run: Run) -> None:
        if run.command in UPKEEP:
            self.upkeep_running.pop(run.command, None)
            self.upkeep_failures[run.command] = run
        else:
            self.last_run = self.failure = run


_AS_JSON = TypeAdapter(Journal)


def read_journal(site_folder: Path) -> Journal:
    """A journal that is missing or damaged starts afresh: no plan depends on it."""
    with suppress(*UNREADABLE):
        return _AS_JSON.validate_python(read_json(_path(site_folder), FORMAT))
    return Journal()


def current_journal(site_folder: Path) -> Journal:
    """The journal, with each run whose process is gone as failed. Waits for no run, and writes nothing."""
    lost = _lost_runs(site_folder, read_journal(site_folder))
    journal = read_journal(site_folder)  # one of them may just have ended well
    for run in journal.running():
        if run in lost:
            journal.fail(replace(run, outcome="failed", error=CUT_OFF))
    return journal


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
    with site_lock(site.folder), _attempt(site, command, day) as run:
        _clear_leftovers(site.folder)
        result = work()
        with _editing(site.folder, site) as journal:
            journal.last_run = replace(run, outcome="done", ended_at=_now(), warnings=result.warnings)
            failed = journal.failure
            if failed and (failed.command == command or (failed.day is not None and failed.day <= day)):
                journal.failure = None
            journal.unsent.append(plan_message(site.name, journal.last_run, result))
        return result


@contextmanager
def upkeep(site: Site, command: Literal["retrain", "tune"], day: date) -> Iterator[None]:
    """Record a failure of the block, or its kill, until a later block of the same command ends well.

    It neither needs nor takes the site's lock. Of blocks of one command that overlap, the first speaks for all.
    """
    with if_idle(site.folder, _lock_file(command)) as is_first:
        if not is_first:
            yield
            return
        with _attempt(site, command, day):
            yield
        with _editing(site.folder, site) as journal:
            journal.upkeep_running.pop(command, None)
            journal.upkeep_failures.pop(command, None)


def load_site_or_report(path: str | Path, command: str) -> Site:
    """For a run that nobody watches: if a site that has run before no longer loads, that is its failure."""
    try:
        return load_site(path)
    except InputError as error:
        if folder := folder_with_journal(path):
            with _editing(folder) as journal:
                run = Run(command=command, day=None, outcome="running", started_at=_now())
                _fail_from_outside(folder, folder.name, journal, run, str(error))
        raise


def report_ended(folder: Path, name: str, command: str, day: date | None, since: datetime, cause: str) -> None:
    """Record why a run's process, started at `since`, ended badly, unless the run could record that itself."""
    since = since.replace(microsecond=0)
    with _editing(folder) as journal:
        failed = journal.upkeep_failures.get(command) if command in UPKEEP else journal.failure
        lost = [run for run in _lost_runs(folder, journal) if run.command == command and run.started_at >= since]
        if lost:
            _fail(folder, name, journal, replace(lost[0], ended_at=_now(), error=cause))
        elif not (failed and failed.command == command and failed.started_at >= since):
            run = Run(command=command, day=day, outcome="running", started_at=since)
            _fail_from_outside(folder, name, journal, run, cause)


@contextmanager
def _attempt(site: Site, command: str, day: date) -> Iterator[Run]:
    """Record the start of a run whose lock is held, and its failure."""
    run = Run(command=command, day=day, outcome="running", started_at=_now())
    with _editing(site.folder, site) as journal:
        replaced = [each for each in journal.running() if _lock_file(each.command) == _lock_file(command)]
        for lost in [*replaced, *_lost_runs(site.folder, journal)]:
            _fail(site.folder, site.name, journal, replace(lost, error=CUT_OFF))
        if command in UPKEEP:
            journal.upkeep_running[command] = run
        else:
            journal.last_run = run
    try:
        yield run
    except BaseException as error:
        cause = explain(error if isinstance(error, Exception) else KeyboardInterrupt())  # Prefect has its own signals
        with _editing(site.folder, site) as journal:
            _fail(site.folder, site.name, journal, replace(run, ended_at=_now(), error=cause))
        raise


def _lock_file(command: str) -> str:
    """A run holds this for as long as it lives."""
    return f".{command}.lock" if command in UPKEEP else LOCK_FILE


def _lost_runs(folder: Path, journal: Journal) -> list[Run]:
    lost = []
    for run in journal.running():
        with if_idle(folder, _lock_file(run.command)) as idle:
            lost += [run] if idle else []
    return lost


def _fail(folder: Path, name: str, journal: Journal, run: Run) -> None:
    journal.fail(failed := replace(run, outcome="failed"))
    journal.unsent.append(failure_message(name, failed, max(planned_days(folder), default=None)))


def _fail_from_outside(folder: Path, name: str, journal: Journal, run: Run, cause: str) -> None:
    """Of a run that never had its turn."""
    for lost in _lost_runs(folder, journal):
        _fail(folder, name, journal, replace(lost, error=CUT_OFF))
    _fail(folder, name, journal, replace(run, ended_at=_now(), error=cause))


@contextmanager
def _editing(folder: Path, site: Site | None = None) -> Iterator[Journal]:
    """Read the journal, and afterwards write it and post any news. A tune and a night may both be at it."""
    with _edit_lock(folder):
        journal = read_journal(folder)
        journal.webhook = site.webhook if site else journal.webhook
        waiting = len(journal.unsent)
        yield journal
        address, has_news = webhook_address(journal.webhook), len(journal.unsent) > waiting
        journal.unsent = journal.unsent[-MOST_UNSENT:] if address else []
        _save(folder, journal)
        if address and has_news:
            journal.unsent = deliver(address, journal.unsent)
            _save(folder, journal)


def _edit_lock(folder: Path) -> ExitStack:
    stack = ExitStack()
    with suppress(OSError):  # a full disk, or a holder that hangs, must not stop the run
        stack.enter_context(FileLock(folder / "store" / ".status.lock", timeout=EDIT_WAIT_SECONDS))
    return stack


def _save(folder: Path, journal: Journal) -> None:
    try:
        write_journal(folder, journal)
    except OSError as error:
        log.warning(f"The run's state could not be recorded. {explain(error)}")


def _clear_leftovers(folder: Path) -> None:
    """What a killed run was in the middle of writing."""
    mend_plans(folder)
    with _edit_lock(folder):  # a tune may be writing the journal
        for place in ("", "readings/", "models/", "scores/"):
            for scratch in folder.glob(f"store/{place}.*.part"):
                with suppress(OSError):
                    scratch.unlink()


def _now() -> datetime:
    return datetime.now(UTC).replace(microsecond=0)
