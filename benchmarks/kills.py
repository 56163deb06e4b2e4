"""Kill ingest, training and planning at random moments, and check that the next run ends as an unbroken one does.

    python benchmarks/kills.py SITE --date 2024-02-21 [--kills 50]

SITE is copied, never changed. Each run is a fork of this process, which spares it the imports; so not on Windows.
"""

import argparse
import importlib
import json
import multiprocessing
import random
import shutil
import sys
import time
from datetime import date
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import gridahead
from gridahead.optim.solvers.ga.solver import load_compiled_search

PLAN_FILES = {"schedule.csv", "forecast.csv", "plan.json", "report.html"}


def run_apart(work, kill_after_seconds=None):
    """The exit code, which is negative after a kill, and the seconds taken."""
    process = multiprocessing.get_context("fork").Process(target=work)
    began = time.monotonic()
    process.start()
    process.join(kill_after_seconds)
    process.kill()
    process.join()
    return process.exitcode, time.monotonic() - began


def outcome(folder, day):
    plan = folder / "plans" / str(day)
    files = [*sorted(folder.glob("store/readings/*")), plan / "schedule.csv", plan / "forecast.csv"]
    found = {path.name: path.read_bytes() for path in files}
    return found | {"warnings": json.loads((plan / "plan.json").read_text())["warnings"]}


def fault_after_kill(folder, day, expected, stages_left):
    plan = folder / "plans" / str(day)
    was_published = plan.exists()
    if was_published and not (
        {path.name for path in plan.iterdir()} >= PLAN_FILES
        and outcome(folder, day)["schedule.csv"] == expected["schedule.csv"]
    ):
        return "a half-written plan"
    if run_apart(lambda: [stage(folder) for stage in stages_left])[0]:
        return "the next run failed"
    found = outcome(folder, day)
    if was_published:  # the second plan of a past day rightly says that the first stays in force
        found["warnings"] = [each for each in found["warnings"] if "rest on its earlier plan" not in each]
    if differing := [name for name in found | expected if found.get(name) != expected.get(name)]:
        return f"differs in {', '.join(differing)}; its warnings are {found['warnings']}"
    return None


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("site", type=Path)
    parser.add_argument("--date", type=date.fromisoformat, required=True)
    parser.add_argument("--kills", type=int, default=50)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    for module in ("lightgbm", "mlflow.pyfunc", "mlflow.store.tracking.sqlalchemy_store", "matplotlib.figure"):
        importlib.import_module(module)
    load_compiled_search()
    stages = {
        "ingest": gridahead.ingest,
        "train": partial(gridahead.train, date=given.date),
        "plan": partial(gridahead.plan, date=given.date),
    }
    with TemporaryDirectory() as scratch:
        folder, seconds = Path(scratch, "site"), {}
        shutil.copytree(given.site, folder, copy_function=shutil.copyfile)
        for path in (folder, *folder.rglob("*/")):
            path.chmod(0o755)
        for name, stage in stages.items():
            shutil.copytree(folder, Path(scratch, name))
            failed, seconds[name] = run_apart(partial(stage, folder))
            if failed:
                sys.exit(f"{name} fails even when it is left alone.")
        expected, draw, kills, faults = outcome(folder, given.date), random.Random(given.seed), 0, 0
        while kills < given.kills:
            name = list(stages)[kills % len(stages)]
            shutil.rmtree(folder)
            shutil.copytree(Path(scratch, name), folder)
            code, took = run_apart(partial(stages[name], folder), draw.uniform(0, seconds[name]))
            if code >= 0:  # it ended first
                seconds[name] = took
                continue
            fault = fault_after_kill(folder, given.date, expected, list(stages.values())[kills % len(stages) :])
            kills, faults = kills + 1, faults + bool(fault)
            print(f"{name} killed after {took:.2f} s of {seconds[name]:.2f}: {fault or 'sound'}", flush=True)
    print(f"{kills} kills, {faults} faults")
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()
