"""Root may write anywhere, so a folder is made unwritable by putting a file in its way."""

import os
import subprocess
import sys

import pytest

import gridahead
from gridahead.cli.main import main
from gridahead.common.caches import private_cache
from gridahead.flows.runs.journal import read_journal
from tests.flows.workshop import DAY, FIRST_DAY

KERNEL = "from gridahead.optim.compiled import entry_point\n\n@entry_point\ndef double(x):\n    return 2 * x\n"
USE = """
from gridahead.cli.main import main
main()
import kernel, matplotlib
print(kernel.double(2), len(kernel.double.stats.cache_hits))
"""


@pytest.fixture
def read_only(tmp_path):
    """Runs a compiled function whose folder cannot be written, and nor can the home folder."""
    for name, text in {"kernel.py": KERNEL, "__pycache__": "", "file": ""}.items():
        (tmp_path / name).write_text(text)
    (tmp_path / "tmp").mkdir()
    kept = {name: value for name, value in os.environ.items() if not name.startswith(("XDG_", "NUMBA_", "MPL"))}
    variables = kept | {"HOME": str(tmp_path / "file" / "home"), "TMPDIR": str(tmp_path / "tmp")}

    def run():
        command = [sys.executable, "-c", USE, "--version"]
        done = subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, text=True)
        return done.stdout.splitlines()[-1], done.stderr

    return run


def test_a_read_only_install_keeps_its_caches_in_a_private_folder(read_only):
    assert [read_only(), read_only()] == [("4 0", ""), ("4 1", "")]


def test_with_no_safe_folder_it_compiles_without_a_cache_and_says_so(read_only, tmp_path):
    (shared := tmp_path / "tmp" / f"gridahead-cache-{os.getuid()}").mkdir()
    shared.chmod(0o777)
    out, err = read_only()
    assert (out, "NUMBA_CACHE_DIR" in err, list(shared.iterdir())) == ("4 0", True, [])


def test_a_link_is_not_taken_for_the_private_folder(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    (tmp_path / "elsewhere").mkdir(0o700)
    (tmp_path / f"gridahead-cache-{os.getuid()}").symlink_to("elsewhere")
    assert private_cache("numba") is None


@pytest.mark.parametrize(("command", "library"), [("nightly", "numba"), ("plan", "pandas")])
def test_a_library_that_does_not_load_is_a_failure_that_status_shows(workshop, command, library):
    workshop.configure(webhook="${GRIDAHEAD_UNSET_HOOK}")  # so messages stay in the journal
    gridahead.plan(workshop.folder, date=FIRST_DAY)
    code = f"import sys; sys.modules['{library}'] = None; from gridahead.cli.main import main; sys.exit(main())"
    words = [command, str(workshop.folder), "--date", str(FIRST_DAY + DAY)]

    assert subprocess.run([sys.executable, "-c", code, *words], capture_output=True).returncode == 1

    state = gridahead.status(workshop.folder)
    assert (state.last_run.outcome, state.last_run.command, library in state.failure.error) == ("failed", command, True)
    message = read_journal(workshop.folder).unsent[-1]
    assert (message["event"], message["newest_plan"]) == ("failure", str(FIRST_DAY))
    gridahead.plan(workshop.folder, date=FIRST_DAY + DAY)
    assert gridahead.status(workshop.folder).failure is None


def test_a_failure_that_the_run_has_recorded_is_told_once(workshop, monkeypatch):
    workshop.configure(webhook="${GRIDAHEAD_UNSET_HOOK}")
    monkeypatch.setattr("gridahead.flows.plan.ingest_if_unread", lambda *_: 1 / 0)
    assert main(["plan", str(workshop.folder), "--date", str(FIRST_DAY)]) == 1
    assert main(["plan", str(workshop.folder), "--date", "teatime"]) == 2
    assert len(read_journal(workshop.folder).unsent) == 1
