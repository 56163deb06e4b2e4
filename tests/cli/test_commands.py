import json
import os
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from gridahead.cli.main import main
from tests.flows.workshop import FIRST_DAY, check_day


def run(capsys, *words):
    status = main([str(word) for word in words])
    return status, *capsys.readouterr()


def python(code, *words, **options):
    return subprocess.run([sys.executable, "-c", code, *map(str, words)], capture_output=True, text=True, **options)


@pytest.fixture
def case(tmp_path):
    """Two hours at 5 kW, cheap and then dear, with a battery that can carry one of them."""
    (tmp_path / "site.yaml").write_text(
        "timezone: UTC\nbattery: {capacity_kwh: 5, max_charge_kw: 5, max_discharge_kw: 5, soc_initial: 0,\n"
        "  charge_efficiency: 1, discharge_efficiency: 1}\n"
    )
    (tmp_path / "in.csv").write_text("time,load_kw,import_price\n2025-01-01T00:00Z,5,1\n2025-01-01T01:00Z,5,3\n")
    return tmp_path


def test_solve_writes_the_plan_and_nothing_else(case, capsys):
    status, out, _ = run(capsys, "solve", case, case / "in.csv", "--out", case / "out")

    assert status == 0
    assert "the bill is 10.00, against 20.00 as usual" in out
    assert json.loads((case / "out" / "plan.json").read_text())["cost"]["total"] == pytest.approx(10)
    written = {path.name for path in case.rglob("*")} - {"site.yaml", "in.csv"}
    assert written == {"out", "plan.json", "report.html", "schedule.csv"}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("plan nowhere", "nowhere does not exist"),
        ("plan . --date 21.2.2024", "Write it like 2024-02-21"),
        ("plan . --soc 55", "0.55 or 55%"),
        ("plan . --soc nan", "--soc"),
        ("plan .", "names no meter data"),
        ("nightly .", "names no meter data"),
        ("nightly . --date 2024-02-30", "is not a date"),
        ("replan . --soc 0.5 --at teatime", "--at"),
        ("solve . in.csv --out in.csv", "is a file"),
        ("solve . in.csv --out o --solver gaa", 'Did you mean "ga"'),
        ("solve . in.csv --out o --time-limit 0", "--time-limit"),
        ("solve . in.csv --out o --seed -1", "--seed"),
        ("solve . missing.csv --out o", "missing.csv"),
        ("ui . --port 0", "--port"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(case, capsys, monkeypatch, words, message):
    monkeypatch.chdir(case)
    status, out, err = run(capsys, *words.split())
    assert (status, out, len(err.splitlines())) == (2, "", 1)
    assert message in err


def test_any_other_failure_gets_status_1_and_a_traceback_only_with_debug(case, capsys, monkeypatch):
    monkeypatch.setattr("gridahead.flows.solve.make_plan", lambda *_: 1 / 0)
    words = ("solve", case, case / "in.csv", "--out", case / "out")
    (status, _, plain), (_, _, debugged) = run(capsys, *words), run(capsys, *words, "--debug")
    assert (status, "Traceback" in plain, "Traceback" in debugged) == (1, False, True)
    assert not (case / "out").exists()


def test_the_single_steps_say_what_they_did(workshop, capsys):
    assert "No file is new or changed" in run(capsys, "ingest", workshop.folder)[1]
    assert "load, version 2: MAE" in run(capsys, "train", workshop.folder, "--date", FIRST_DAY)[1]
    assert "report.html" in run(capsys, "plan", workshop.folder / "site.yaml", "--date", FIRST_DAY)[1]
    assert "from 14:00" in run(capsys, "replan", workshop.folder, "--soc", "40%", "--at", "2025-10-06 13:10")[1]
    status, out, _ = run(capsys, "status", workshop.folder)
    assert (status, "Stale: The plan for 2025-10-06 is old" in out) == (1, True)


def test_nightly_is_a_few_calm_lines_and_a_whole_prefect_run_that_leaves_nothing_at_home(workshop, tmp_path):
    home = tmp_path / "home"
    home.mkdir()
    # The first try at publishing fails, as on a network drive that blinks.
    code = """
import sys
from gridahead.cli.main import main
from gridahead.plans import draft as planning
real, tries = planning.publish_day, iter([lambda *_: open("/")])
planning.publish_day = lambda *given: next(tries, real)(*given)
sys.exit(main())
"""
    environment = {name: value for name, value in os.environ.items() if name != "PREFECT_HOME"} | {"HOME": str(home)}
    done = python(code, "nightly", workshop.folder, "--date", FIRST_DAY, env=environment)

    assert done.returncode == 0, done.stderr
    assert len((done.stdout + done.stderr).splitlines()) <= 10, done.stderr
    assert "Trying again" in done.stderr
    check_day(workshop.schedule(FIRST_DAY), FIRST_DAY)
    with closing(sqlite3.connect(workshop.folder / "store" / "prefect" / "prefect.db")) as database:
        assert database.execute("SELECT name, state_type FROM flow_run").fetchall() == [
            ("workshop 2025-10-06", "COMPLETED")
        ]
        tasks = database.execute("SELECT name, state_type FROM task_run ORDER BY start_time").fetchall()
        logged = [message for (message,) in database.execute("SELECT message FROM log")]
    assert (logged.count("Reading new data."), done.stderr.count("Reading new data.")) == (1, 1)
    assert [(name.split("-")[0], state) for name, state in tasks] == [
        (name, "COMPLETED") for name in ("ingest", "score", "retrain", "plan", "publish")
    ]
    assert not (home / ".prefect").exists()


def test_help_loads_no_heavy_library():
    done = python("import sys; from gridahead.cli.main import main; main(['--help']); print(*sys.modules)")
    assert "nightly" in done.stdout
    assert not {"numpy", "pandas", "pydantic", "mlflow", "prefect"} & set(done.stdout.split())
