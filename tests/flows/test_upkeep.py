"""A failed retraining or tuning, in the journal, the status and the webhook."""

import subprocess
import sys
from contextlib import suppress
from datetime import UTC, datetime

import pytest

import gridahead
from gridahead.cli.main import main
from gridahead.common.locks import if_idle
from gridahead.flows.runs.journal import recorded, report_ended, upkeep
from tests.flows.workshop import FIRST_DAY, local

EVENING = local("2025-10-05 22:30")
TUNING = """
import datetime, sys
from gridahead.flows.runs.journal import upkeep
from gridahead.site.loading import load_site
with upkeep(load_site(sys.argv[1]), "tune", datetime.date(2025, 10, 6)):
    print(flush=True)
    input()
"""


def fail(site, command):
    with pytest.raises(gridahead.GridaheadError), upkeep(site, command, FIRST_DAY), upkeep(site, command, FIRST_DAY):
        raise gridahead.GridaheadError("It broke.")


def standing(workshop):
    return sorted(run.command for run in gridahead.status(workshop.folder).failures)


def test_a_failure_is_told_once_and_stands_until_the_same_work_succeeds(workshop, hook, capsys):
    site, plan = workshop.site, gridahead.plan(workshop.folder, date=FIRST_DAY)
    fail(site, "tune")
    recorded(site, "nightly", FIRST_DAY, lambda: fail(site, "retrain") or plan)

    state = gridahead.status(workshop.folder, now=EVENING)
    assert (state.stale, state.last_run.outcome, state.failure.error) == (False, "done", "It broke.")
    told = [(message["event"], message["command"]) for message in hook.messages[1:]]
    assert told == [("failure", "tune"), ("failure", "retrain"), ("plan", "nightly")]
    assert main(["status", str(workshop.folder)]) == 1
    assert capsys.readouterr().out.count("It broke.") == 2
    with upkeep(site, "retrain", FIRST_DAY):
        with upkeep(site, "retrain", FIRST_DAY):
            pass
        assert standing(workshop) == ["retrain", "tune"]
    assert standing(workshop) == ["tune"]


@pytest.mark.parametrize("watched", [False, True])
def test_a_tune_leaves_the_site_free_and_its_kill_is_a_failure(workshop, hook, watched):
    since, command = datetime.now(UTC), [sys.executable, "-c", TUNING, workshop.folder]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as tuning:
        tuning.stdout.readline()
        with if_idle(workshop.folder) as idle:
            assert (idle, standing(workshop)) == (True, [])
        tuning.kill()
    assert standing(workshop) == ["tune"]

    for _ in range(2):
        if watched:
            report_ended(workshop.folder, "workshop", "tune", FIRST_DAY, since, "It took too long.")
        with suppress(ZeroDivisionError):
            recorded(workshop.site, "plan", FIRST_DAY, lambda: 1 / 0)
    [told] = [message["error"] for message in hook.messages if message["command"] == "tune"]
    assert ("too long" if watched else "cut off") in told
