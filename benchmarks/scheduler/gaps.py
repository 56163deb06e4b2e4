"""The shared cases through `gridahead.solve`, with the written files judged by the independent referee."""

import importlib.util
import json
from statistics import mean

import pandas as pd

import gridahead
from scheduler.run import progress
from scheduler.tables import Target, gap, percent, table

MEAN_GAP, WORST_GAP = 0.05, 0.3


def measure(run):
    spec = importlib.util.spec_from_file_location("referee", run.shared / "tools" / "referee.py")
    referee = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(referee)
    rows = []
    for case in run.cases():
        progress(case.name)
        row = {"case": case.name, "steps": case.problem.steps, "best_cost": case.reference["best_cost"], "seeds": []}
        for seed in run.seeds:
            out = gridahead.solve(case.folder, case.folder / "inputs.csv", out=run.scratch / "plan", seed=seed).folder
            costs, faults = referee.judge(referee.Case.read(case.folder), pd.read_csv(out / "schedule.csv"))
            solve_seconds = json.loads((out / "plan.json").read_text())["solve_seconds"]
            row["seeds"].append({"cost": costs["total"], "faults": faults, "solve_seconds": solve_seconds})
        rows.append(row)
    return rows


def gaps_of(row):
    return [gap(seed["cost"], row["best_cost"]) for seed in row["seeds"]]


def report(rows):
    lines = []
    for row in rows:
        gaps, passed = gaps_of(row), sum(not seed["faults"] for seed in row["seeds"])
        spread = (percent(pick(gaps)) for pick in (min, mean, max))
        lines.append([row["case"], row["steps"], f"{row['best_cost']:.2f}", f"{passed} of {len(gaps)}", *spread])
    valid = [not seed["faults"] for row in rows for seed in row["seeds"]]
    mean_gap = mean(max(value, 0) for row in rows for value in gaps_of(row))
    worst, where = max((max(gaps_of(row)), row["case"]) for row in rows)
    return table(["case", "steps", "best known", "valid", "best gap", "mean gap", "worst gap"], lines), [
        Target("Every schedule passes the referee", f"{sum(valid)} of {len(valid)}", all(valid)),
        Target(f"Mean gap at most {MEAN_GAP}%", percent(mean_gap), mean_gap <= MEAN_GAP),
        Target(f"Worst gap at most {WORST_GAP}%", f"{percent(worst)} ({where})", worst <= WORST_GAP),
    ]
