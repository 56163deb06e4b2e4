import json
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

import gridahead
from gridahead.models.registry import Registry
from tests.flows.workshop import DAY, FIRST_DAY, check_day

KILLS = Path(__file__).parents[2] / "benchmarks" / "kills.py"


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
def test_a_kill_in_ingest_training_or_planning_loses_nothing(workshop):
    workshop.deliver(FIRST_DAY + DAY)
    command = [sys.executable, KILLS, workshop.folder, "--date", str(FIRST_DAY + DAY), "--kills", "3"]

    done = subprocess.run(command, capture_output=True, text=True, check=False)

    assert done.stdout.endswith("3 kills, 0 faults\n"), done.stdout + done.stderr


def test_the_run_after_a_kill_reports_it_and_clears_up(workshop, hook):
    folder = gridahead.plan(workshop.folder, date=FIRST_DAY).folder
    journal = workshop.folder / "store" / "status.json"
    state = json.loads(journal.read_text())
    state["last_run"]["outcome"] = "running"
    journal.write_text(json.dumps(state))
    folder.rename(folder.with_name(f".{FIRST_DAY}.old"))  # between the two renames of a swap
    folder.with_name(f".{FIRST_DAY}.new").mkdir()
    (workshop.folder / "store" / "readings" / ".load.parquet.0a.part").touch()
    assert "cut off" in gridahead.status(workshop.folder).failure.error

    workshop.night(FIRST_DAY + DAY)

    assert [message["event"] for message in hook.messages] == ["plan", "failure", "plan"]
    check_day(workshop.schedule(FIRST_DAY), FIRST_DAY)
    assert not [*workshop.folder.glob("plans/.*"), *workshop.folder.rglob("*.part")]


@pytest.mark.parametrize(
    ("damage", "models_left"),
    [
        ("UPDATE experiments SET name = 'mine' WHERE name = 'gridahead'", 2),
        ("DELETE FROM experiments WHERE name = 'gridahead'; DELETE FROM runs; DROP TABLE registered_models", 0),
    ],
)
def test_an_mlflow_database_is_begun_again_only_if_it_never_held_a_run(workshop, damage, models_left):
    with closing(sqlite3.connect(workshop.folder / "mlruns" / "mlflow.db")) as connection:
        connection.executescript(damage)
    assert len(Registry(workshop.site).client.search_registered_models()) == models_left
