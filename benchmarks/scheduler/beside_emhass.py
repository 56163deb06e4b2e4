"""The released EMHASS, in an environment of its own, on problems that both can state exactly."""

import json
import subprocess
import sys
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from problems import random_site

from gridahead.optim.builder import build_problem
from gridahead.optim.checker import broken_rules
from gridahead.optim.operation import Operation
from gridahead.site.settings import Site
from scheduler import emhass_terms
from scheduler.run import progress, search
from scheduler.tables import Target, gap, percent, ratios, table, times

RELEASE = "emhass==0.18.7"
SITES = ({"kind": "spot", "seed": 100, "loads": 2}, {"kind": "peak", "seed": 100, "loads": 5})
STEP_MINUTES = (30, 15, 5)
SPEED_UP = 10
SAME_COST = 0.001  # percent: what the solvers' tolerances leave open


def measure(run):
    generated = [{**site, "minutes": minutes} for minutes in STEP_MINUTES[: 1 if run.quick else None] for site in SITES]
    problems = [_problem(arguments) for arguments in generated]
    return [
        {**arguments, "steps": problem.steps, "ga": search(problem, run.seeds), "emhass": answer}
        for arguments, problem, answer in zip(
            generated, problems, answers(problems, run.emhass_env, run.scratch), strict=True
        )
    ]


def answers(problems, environment, scratch):
    """EMHASS's times for each problem, with its schedule's cost and faults as our checker has them."""
    requests, answered = scratch / "emhass-requests.json", scratch / "emhass-answers.json"
    requests.write_text(json.dumps([emhass_terms.request(problem, _day_before(problem)) for problem in problems]))
    python = _environment(environment)
    progress(f"EMHASS on {len(problems)} problems")
    worker = Path(__file__).with_name("emhass_worker.py")
    subprocess.run([python, "-I", worker, requests, answered], cwd=scratch, stdout=sys.stderr, check=True)
    for problem, answer in zip(problems, json.loads(answered.read_text()), strict=True):
        schedule = emhass_terms.schedule(problem, answer.pop("columns"))
        yield answer | {"cost": Operation(problem, schedule).cost.total, "faults": broken_rules(problem, schedule)}


def _problem(arguments):
    settings, inputs = random_site(**arguments)
    settings["battery"]["wear"] = {"model": "throughput", "price_per_kwh": 0.03}
    return build_problem(Site.model_validate(settings), inputs)


def _day_before(problem):
    """A like day. With the very same one, EMHASS would start from the answer."""
    return replace(
        problem,
        load_kw=1.05 * problem.load_kw,
        solar_kw=0.8 * problem.solar_kw,
        import_price=np.roll(problem.import_price, problem.steps // 24),
        export_price=np.roll(problem.export_price, problem.steps // 24),
    )


def _environment(folder):
    progress(f"{RELEASE} in {folder}")
    python = folder / "bin" / "python"
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    with_uv = [sys.executable, "-m", "uv", "pip", "install", "--quiet", "--python", python, RELEASE]
    if not find_spec("uv") or subprocess.run(with_uv).returncode:
        subprocess.run([python, "-m", "pip", "install", "--quiet", RELEASE], check=True)
    return python


def report(rows):
    header = ["kind", "loads", "steps", "`ga`, s", "EMHASS, s", "its status", "speed-up", "gap to EMHASS"]
    lines = [
        [
            *(row[key] for key in ("kind", "loads", "steps")),
            times(row["ga"]),
            times(row["emhass"]),
            row["emhass"]["status"] + ("" if row["emhass"]["model_reused"] else ", model rebuilt"),
            ratios(row["emhass"], row["ga"]),
            f"no valid plan: {row['emhass']['faults'][0]}" if row["emhass"]["faults"] else percent(_gap(row)),
        ]
        for row in rows
    ]
    compared = [_gap(row) for row in rows if not row["emhass"]["faults"]]
    cost = f"largest gap {percent(max(compared, default=None))}, on {len(compared)} of {len(rows)} problems"
    slowest = min(rows, key=_speed_up)
    speed = f"least {ratios(slowest['emhass'], slowest['ga'])} ({slowest['kind']}, {slowest['steps']} steps)"
    return table(header, lines), [
        Target("No dearer than EMHASS", cost, len(compared) == len(rows) and max(compared) <= SAME_COST),
        Target(f"At least {SPEED_UP}× faster than EMHASS on each problem", speed, _speed_up(slowest) >= SPEED_UP),
    ]


def _speed_up(row):
    return row["emhass"]["wall_s"] / row["ga"]["wall_s"]


def _gap(row):
    return gap(max(row["ga"]["costs"]), row["emhass"]["cost"])
