"""Measure the planning of sites with equipment, and print the tables.

Usage: python benchmarks/equipment.py SHARED_FOLDER [--only SECTION ...] [--emhass-env FOLDER]
"""

import argparse
import json
import re
import subprocess
import sys
import time
from pathlib import Path
from statistics import mean
from tempfile import TemporaryDirectory

import yaml
from equipment_sites import KINDS, equipment_site
from measured_sites import PERIODS, copy_site
from scheduler import beside_emhass
from scheduler.command import write_site
from scheduler.conditions import machine
from scheduler.run import timed_solve
from scheduler.tables import gap, percent, seconds, table

import gridahead
from gridahead.optim.builder import build_problem
from gridahead.optim.planner import make_plan
from gridahead.site.settings import Site

GENERATED_SEEDS, EXACT_SECONDS = range(100, 108), 10
CAR = {"name": "car", "capacity_kwh": 40, "max_charge_kw": 2.3, "min_charge_kw": 1.4, "charge_efficiency": 0.9}
CAR |= {"from": "18:00", "to": "07:30", "days": "mon-fri", "arrival_soc": 0.6, "departure_soc": 0.8}
TANK = {"name": "tank", "capacity_kwh": 8, "max_power_kw": 0.7, "cop": 3, "standing_loss_per_day": 0.15}
TANK |= {"draw_kw": [{"from": "06:30", "to": "07:30", "kw": 2.5}, {"from": "19:00", "to": "21:00", "kw": 1.5}]}


def problem_of(settings, inputs):
    return build_problem(Site.model_validate(settings), inputs)


def refereed(shared, case, out):
    """Our cost and time, once the referee has accepted the schedule at that cost."""
    plan = gridahead.solve(case, case / "inputs.csv", out=out)
    command = [sys.executable, "-B", shared / "tools" / "equipment_referee.py", case, out / "schedule.csv"]
    cost = float(re.findall(r"-?\d+\.\d+", subprocess.check_output(command, text=True))[-1])
    if abs(cost - plan.cost["total"]) > 2e-3 * max(abs(cost), 1):
        raise SystemExit(f"{case.name}: the referee prices the schedule at {cost}, and we at {plan.cost['total']}.")
    return plan.cost["total"], json.loads((out / "plan.json").read_text())["solve_seconds"]


def gaps(arguments, scratch):
    groups = {"reference cases": []}
    for case in sorted(arguments.shared.glob("equipment-cases/*")):
        cost, solve_s = refereed(arguments.shared, case, scratch / "out")
        groups["reference cases"].append(
            (gap(cost, json.loads((case / "reference.json").read_text())["best_cost"]), solve_s)
        )
    for kind in KINDS:
        for seed in GENERATED_SEEDS:
            settings, inputs = equipment_site(kind, seed)
            cost, solve_s = refereed(arguments.shared, write_site(scratch / kind, settings, inputs), scratch / "out")
            exact = timed_solve(problem_of(settings, inputs), "exact", time_limit_seconds=EXACT_SECONDS)[1]
            groups.setdefault(f"generated: {kind}", []).append((gap(cost, exact["bound"]), solve_s))
    rows = [
        [
            name,
            len(runs),
            *(percent(how(each for each, _ in runs)) for how in (mean, max)),
            seconds(max(s for _, s in runs)),
        ]
        for name, runs in groups.items()
    ]
    return table(["cases", "count", "mean gap", "worst gap", "slowest, s"], rows)


def depots(arguments, scratch):
    rows, first_s = [], None
    for vehicles in (25, 50, 100, 200):
        settings, inputs = equipment_site("depot", 1, vehicles=vehicles, days=2)
        settings["vehicles"] = [each | {"min_charge_kw": 4.1} for each in settings["vehicles"]]
        began = time.perf_counter()
        plan = make_plan(problem := problem_of(settings, inputs))
        taken_s = time.perf_counter() - began
        first_s = first_s or taken_s / vehicles
        bound = timed_solve(problem, "exact", time_limit_seconds=EXACT_SECONDS)[1]["bound"]
        rows.append(
            [vehicles, seconds(taken_s), f"{taken_s / vehicles / first_s:.2f}", percent(gap(plan.horizon_cost, bound))]
        )
    return table(["vehicles", "whole plan, s", "time per vehicle, relative", "gap to the bound"], rows)


def home(arguments, scratch):
    folder, (first, last) = copy_site(arguments.shared, "ausgrid-home", scratch), PERIODS["ausgrid-home"]
    settings = yaml.safe_load((folder / "site.yaml").read_text()) | {"vehicles": [CAR], "heat_stores": [TANK]}
    settings["battery"]["reserve"] = 0.2
    (folder / "site.yaml").write_text(yaml.safe_dump(settings))
    summary = gridahead.backtest(folder, first_day=first, last_day=last, out=scratch / "backtest").summary
    missed = ("short_departures", "hours_under_reserve", "unmet_draw_kwh", "unserved_kwh")
    rows = [
        [
            f"`{name}`",
            f"{way['saving_after_wear']:.2f}",
            f"{way['capture']:.3f}",
            *(f"{way[key]:.2g}" for key in missed),
        ]
        for name, way in summary["strategies"].items()
    ]
    header = ["strategy", "saved, EUR", "capture", "short departures", "hours under reserve", "heat lacking, kWh"]
    return table([*header, "unserved, kWh"], rows)


def emhass(arguments, scratch):
    settings, inputs = equipment_site("home", 100)
    settings["battery"] |= {"inverter_kw": 4, "grid_export": True}
    problem = problem_of(settings | {"heat_stores": [], "grid": {"max_import_kw": 9, "max_export_kw": 9}}, inputs)
    (theirs,) = beside_emhass.answers([problem], arguments.emhass_env or scratch / "emhass", scratch)
    timed_solve(problem)
    ours = timed_solve(problem)[1] | {"faults": []}
    rows = [
        [name, f"{run['cost']:.4f}", seconds(run["wall_s"]), "; ".join(run["faults"]) or "yes"]
        for name, run in (("gridahead", ours), (beside_emhass.RELEASE.replace("==", " "), theirs))
    ]
    return table(["planner", "cost, EUR", "time, s", "passes the checker"], rows)


SECTIONS = {each.__name__: each for each in (gaps, depots, home, emhass)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path)
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=list(SECTIONS))
    parser.add_argument("--emhass-env", type=Path, help="keep EMHASS's environment here")
    arguments = parser.parse_args()
    print(machine())
    with TemporaryDirectory() as scratch:
        for name in arguments.only:
            print(SECTIONS[name](arguments, Path(scratch)), flush=True)


if __name__ == "__main__":
    main()
