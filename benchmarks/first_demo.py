"""The first `demo`, which compiles the scheduler, beside that of an earlier commit.

Usage: python benchmarks/first_demo.py [COMMIT]
"""

import compileall
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from scheduler.command import measured_command
from scheduler.conditions import machine
from scheduler.tables import table

FIRST_RELEASE = "06ef464"
ROOT = Path(__file__).parents[1]


def first_demo(commit, scratch):
    archive = subprocess.run(["git", "archive", commit, "gridahead"], cwd=ROOT, capture_output=True, check=True)
    subprocess.run(["tar", "-x", "-C", scratch], input=archive.stdout, check=True)
    compileall.compile_dir(scratch, quiet=1)
    environment = {"PYTHONPATH": scratch, "PYTHONSAFEPATH": "1", "PREFECT_HOME": f"{scratch}/prefect"}
    return measured_command("demo", f"{scratch}/demo", **environment)[0]


def main():
    rows = []
    for commit in (sys.argv[1] if len(sys.argv) > 1 else FIRST_RELEASE, "HEAD"):
        with TemporaryDirectory() as scratch:
            used = first_demo(commit, scratch)
        rows.append([commit, *(f"{used[name]:.0f}" for name in ("wall_s", "cpu_s", "peak_mb"))])
    print(machine())
    print(table(["commit", "wall s", "CPU s", "peak MB"], rows))


if __name__ == "__main__":
    main()
