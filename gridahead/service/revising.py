"""Revise each site's plan as often as its `control.replan_every` says, in one process that keeps the models loaded."""

import signal
import time
from contextlib import suppress
from datetime import UTC, datetime

import pandas as pd

from gridahead.common.errors import explain
from gridahead.common.locks import if_idle
from gridahead.common.logs import log, logging_to_stderr
from gridahead.common.processes import read_orders
from gridahead.flows.revise import LiveRevisions
from gridahead.plans.file_names import SUMMARY
from gridahead.plans.folders import day_folder
from gridahead.plans.revision import revision_steps
from gridahead.service.served import ServedSite, Service
from gridahead.site.clock import day_steps, local_day

POLL_SECONDS = 2
READINGS_DELAY = pd.Timedelta(seconds=20)  # for the readings of the step that has just ended to arrive


class RevisedSite:
    def __init__(self, served: ServedSite) -> None:
        self._served, self._revisions = served, LiveRevisions()
        self._done: pd.Timestamp | None = None
        self._said: set[str] = set()

    def tick(self, now: datetime) -> None:
        """Make the latest revision that is due, unless it is made or another run holds the site."""
        site, at = self._served.settings, pd.Timestamp(now)
        day = local_day(site, at)
        steps = day_steps(site, day)
        due = [steps[step] for step in revision_steps(site, len(steps)) if steps[step] + READINGS_DELAY <= at]
        # A step belongs to the rule that is published for most of it.
        coming = steps[steps >= at - site.step / 2]
        if not due or due[-1] == self._done or coming.empty or not (day_folder(site, day) / SUMMARY).exists():
            return
        with if_idle(site.folder) as is_idle:
            if is_idle:
                self._done = due[-1]
                try:
                    warnings = self._revisions.revise(site, at, coming[0])
                except Exception as error:  # one site must not stop the others' revisions
                    log.debug("The revision failed.", exc_info=True)
                    warnings = [f"The plan could not be revised, so its last rule stands. {explain(error)}"]
                for warning in warnings:
                    if warning not in self._said:
                        log.warning(f"{self._served.id}: {warning}")
                self._said = set(warnings)


def _main() -> None:
    service = Service.model_validate(read_orders())
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with logging_to_stderr(service.debug), suppress(KeyboardInterrupt):
        sites = [RevisedSite(ServedSite(site_id, file)) for site_id, file in service.sites.items()]
        while True:
            for site in sites:
                site.tick(datetime.now(UTC))
            time.sleep(POLL_SECONDS)


if __name__ == "__main__":
    _main()
