"""Start each run that is due in a process of its own.

Prefect's scheduler says when. But whether a night is still owed is read from the site's folder, so that one which was
missed, or which failed, is made up even if Prefect has lost it or does not answer.
"""

import signal
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, replace
from datetime import UTC, date, datetime
from uuid import UUID

from prefect.exceptions import ObjectNotFound
from prefect.settings import PREFECT_CLIENT_MAX_RETRIES, temporary_settings

from gridahead.common.errors import GridaheadError, explain
from gridahead.common.files import Version, file_version
from gridahead.common.logs import log, logging_to_stderr
from gridahead.common.processes import how_it_ended, kill_child, read_orders, start_child, stop_children
from gridahead.data.live.journal import awaits_readings
from gridahead.flows.orchestration.days import due_day
from gridahead.flows.runs.journal import report_ended
from gridahead.service.deployments import Deployments
from gridahead.service.served import ServedSite, Service
from gridahead.service.timetable import Job, is_planned
from gridahead.site.clock import issue_instant
from gridahead.site.settings import Site
from gridahead.site.values import HOUR, MINUTE

POLL_SECONDS = 3
# How long Prefect may take to start, and to fire a night, before the night goes ahead regardless.
START_GRACE, FIRING_GRACE = 5 * MINUTE, 2 * MINUTE
RETRY_PAUSES = (MINUTE, 10 * MINUTE, HOUR, 3 * HOUR)
LONGEST_RUN = {"nightly": 2 * HOUR, "retrain": 2 * HOUR, "tune": 12 * HOUR}


@dataclass(frozen=True)
class Running:
    job: Job
    process: subprocess.Popen[bytes]
    since: datetime


@dataclass(frozen=True)
class Tries:
    """Of one night. A new day, or an edit of site.yaml, starts the count again."""

    of: tuple[date, Version]
    count: int
    next_at: datetime


class Dispatcher:
    def __init__(self, service: Service, now: datetime) -> None:
        self._service, self._started = service, now
        self._sites = {site_id: ServedSite(site_id, file) for site_id, file in service.sites.items()}
        self._prefect = Deployments(service, self._sites)
        self._answers: bool | None = None
        self._waiting: list[Job] = []
        self._tries: dict[str, Tries] = {}
        self._unclosed: list[UUID] = []
        self.running: list[Running] = []

    def tick(self, now: datetime) -> None:
        self._reap(now)
        with self._asking_prefect(now):
            self._prefect.register()
            self._follow_runs()
            taken = {job.run_id for job in self._jobs()}
            self._waiting += self._prefect.due(now, taken)
            if not self._answers:
                log.info("The schedule is registered with Prefect.")
            self._answers = True
        if self._answers is not None:
            self._make_up(now)
        for job in sorted(self._waiting, key=lambda job: job.kind != "nightly"):
            if self._has_room(job):
                self._waiting.remove(job)
                self._start(job, now)

    def stop(self) -> None:
        stop_children(each.process for each in self.running)

    def _jobs(self) -> list[Job]:
        return [*self._waiting, *(each.job for each in self.running)]

    @contextmanager
    def _asking_prefect(self, now: datetime) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            log.debug("Prefect failed.", exc_info=True)
            self._prefect.forget()
            still_starting = self._answers is None and self._service.owns_prefect
            if self._answers is not False and not (still_starting and now - self._started < START_GRACE):
                log.warning(f"Prefect does not answer, so nights run without it until it does. {explain(error)}")
                self._answers = False

    def _follow_runs(self) -> None:
        while self._unclosed:
            with suppress(ObjectNotFound):
                self._prefect.close(self._unclosed[-1])
            self._unclosed.pop()
        for each in self.running:
            with suppress(ObjectNotFound):
                if each.job.run_id and self._prefect.is_cancelled(each.job.run_id):
                    stop_children([each.process])
                    self._prefect.cancel(each.job.run_id, "Stopped on request.")

    def _reap(self, now: datetime) -> None:
        for each in list(self.running):
            job, overlong = each.job, now - each.since > LONGEST_RUN[each.job.kind]
            if each.process.poll() is None and not overlong:
                continue
            kill_child(each.process)  # asked to stop, it would record that as the cause
            stop_children([each.process])
            self.running.remove(each)
            self._unclosed += [job.run_id] if job.run_id else []
            if each.process.returncode == 0:
                log.info(f"{job.site_id}: {job.kind} for {job.day} is done.")
            else:
                self._report(each, overlong)
            if job.kind == "nightly" and (tries := self._tries.get(job.site_id)) and tries.of[0] == job.day:
                pause = RETRY_PAUSES[min(tries.count, len(RETRY_PAUSES)) - 1]
                self._tries[job.site_id] = replace(tries, next_at=now + pause)

    def _report(self, ended: Running, overlong: bool) -> None:
        """A run that was killed, or that crashed, could not record its failure."""
        job, served = ended.job, self._sites[ended.job.site_id]
        log.warning(f"{job.site_id}: {job.kind} for {job.day} {'took too long' if overlong else 'failed'}.")
        too_long = f"It was ended at its time limit of {LONGEST_RUN[job.kind] // HOUR} hours."
        cause = too_long if overlong else how_it_ended(ended.process)
        with suppress(GridaheadError, OSError):  # one site's folder must not stop the others' nights
            report_ended(served.folder, served.settings.name, job.kind, job.day, ended.since, cause)

    def _make_up(self, now: datetime) -> None:
        in_hand = {job.site_id for job in self._jobs() if job.kind == "nightly"}
        for served in self._sites.values():
            site = served.settings
            day = due_day(site, now)
            if served.id in in_hand or is_planned(site, day) or _is_too_new(site):
                continue
            issued_at, tries = issue_instant(site, day), self._tries.get(served.id)
            if self._answers and self._started < issued_at and now < issued_at + FIRING_GRACE:
                continue
            if tries and tries.of == (day, file_version(served.file)) and now < tries.next_at:
                continue
            log.info(f"{served.id}: {day} has no plan from its night, so that is made up.")
            self._waiting.append(Job(served.id, "nightly", day))

    def _has_room(self, job: Job) -> bool:
        """Training and tuning take turns beside the nights, and so never hold one up."""
        is_night = job.kind == "nightly"
        alike = [each.job for each in self.running if (each.job.kind == "nightly") == is_night]
        room = self._service.workers if is_night else 1
        return len(alike) < room and all(other.site_id != job.site_id for other in alike)

    def _start(self, job: Job, now: datetime) -> None:
        run_id, served = None, self._sites[job.site_id]
        if self._answers:
            with self._asking_prefect(now):
                wanted = job.run_id or self._prefect.create_night(job.site_id, job.day)
                if not self._prefect.claim(job, wanted):
                    return
                run_id = wanted
        if job.kind != "nightly" and run_id is None:
            return  # Prefect offers it again once it answers
        if job.kind == "nightly":
            of, tries = (job.day, file_version(served.file)), self._tries.get(job.site_id)
            self._tries[job.site_id] = Tries(of, tries.count + 1 if tries and tries.of == of else 1, now)
        job = replace(job, run_id=run_id)
        orders = asdict(job) | {"site": served.file, "debug": self._service.debug}
        self.running.append(Running(job, start_child("gridahead.service.job", orders), now))


def _is_too_new(site: Site) -> bool:
    with suppress(GridaheadError, OSError):  # the night then says what is wrong
        return awaits_readings(site)
    return False


def _main() -> None:
    service = Service.model_validate(read_orders())
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # A busy SQLite server answers 503 now and then. The client's usual five tries would hold up the nights.
    with logging_to_stderr(service.debug), temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 2}):
        dispatcher = Dispatcher(service, datetime.now(UTC))
        with suppress(KeyboardInterrupt):
            while True:
                dispatcher.tick(datetime.now(UTC))
                time.sleep(POLL_SECONDS)
        dispatcher.stop()


if __name__ == "__main__":
    _main()
