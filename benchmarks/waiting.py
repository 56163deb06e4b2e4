"""The CPU time of the commands that people wait for, as multiples of the time that importing the libraries takes.

Usage: python benchmarks/waiting.py --shared FOLDER [plan] [building] [flexible] [growth]
"""

import argparse
import compileall
import resource
import subprocess
import sys
from datetime import date, timedelta
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import yaml
from measured_sites import copy_site
from scheduler.command import measured_command
from scheduler.conditions import machine
from scheduler.tables import table

import gridahead

REPEATS = 3


def unit_s():
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([sys.executable, "-c", "import lightgbm, mlflow, numba, pandas"], check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def ingested(shared, name, scratch):
    """A copy of the site, on the night's plan alone, with its files read."""
    folder = copy_site(shared, name, scratch)
    settings = yaml.load((folder / "site.yaml").read_text(), yaml.BaseLoader)
    if settings.pop("control", None):
        (folder / "site.yaml").write_text(yaml.safe_dump(settings))
    measured_command("ingest", folder)
    return folder


def backtest(folder, first, days):
    last = first + timedelta(days=days - 1)
    return measured_command("backtest", folder, "--from", str(first), "--to", str(last), "--out", folder / "out")[0]


def plan(shared, scratch):
    folder = ingested(shared, "bangkok-5min", scratch)
    measured_command("plan", folder, "--date", "2024-02-19")  # trains the models, and compiles the search if need be
    runs = [measured_command("plan", folder, "--date", f"2024-02-{20 + day}")[0] for day in range(REPEATS)]
    yield "`plan` on bangkok-5min, logging included", sorted(runs, key=lambda run: run["cpu_s"])[REPEATS // 2]


def building(shared, scratch):
    used = backtest(ingested(shared, "ucsd-music", scratch), date(2019, 9, 1), 30)
    yield "30 days of ucsd-music, night's plan alone", used


def flexible(shared, scratch):
    yield "29 days of bangkok-5min", backtest(ingested(shared, "bangkok-5min", scratch), date(2024, 2, 1), 29)


def growth(shared, scratch):
    folder = ingested(shared, "stentaway", scratch)
    for days in (36, 365):
        yield f"{days} days of stentaway", backtest(folder, date(2019, 1, 1), days)


def main():
    parts = {part.__name__: part for part in (plan, building, flexible, growth)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shared", type=Path, required=True)
    parser.add_argument("parts", nargs="*", help=f"some of {', '.join(parts)}; default: all")
    arguments, rows = parser.parse_args(), []
    compileall.compile_dir(Path(gridahead.__file__).parent, quiet=1)  # as installing a wheel does
    for name in arguments.parts or parts:
        units_s = [unit_s() for _ in range(REPEATS)]
        with TemporaryDirectory() as scratch:
            for words, used in parts[name](arguments.shared, Path(scratch)):
                unit = median([*units_s, unit_s(), unit_s()])
                figures = [
                    f"{used['cpu_s'] / unit:.2f}",
                    f"{unit:.2f}",
                    f"{used['cpu_s']:.1f}",
                    f"{used['wall_s']:.1f}",
                ]
                rows.append([words, *figures, f"{used['peak_mb']:.0f}"])
    print(machine())
    print(table(["", "units", "the unit, s", "CPU s", "wall s", "peak MB"], rows))


if __name__ == "__main__":
    main()
