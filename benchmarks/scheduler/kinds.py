"""`ga` against `exact` on generated sites of every kind, and on one thread against two."""

import hashlib
import json
import os
import subprocess
import sys
from pathlib import Path

from problems import KINDS, random_problem

from gridahead.optim.operation import Operation
from scheduler.run import exact_references, progress, search, timed_solve
from scheduler.tables import Target, gap, percent, table, times

QUICK_KINDS = ("billed", "rainflow")
SITES = ({"seed": 100, "minutes": 30}, {"seed": 101, "minutes": 15})
LIMIT_S, QUICK_LIMIT_S = 6, 3
WORST_GAP = 0.2


def measure(run):
    kinds, sites = (QUICK_KINDS, SITES[:1]) if run.quick else (KINDS, SITES)
    generated = [{"kind": kind, **site} for kind in kinds for site in sites]
    searches = [search(random_problem(**arguments), run.seeds[:3]) for arguments in generated]
    progress("on one thread, and on two")
    one, two = (_schedule_digests(generated, threads) for threads in (1, 2))
    progress("exact")
    references = exact_references(generated, QUICK_LIMIT_S if run.quick else LIMIT_S)
    return [
        {**arguments, "ga": searches[index], "exact": references[index], "same_on_one_thread": one[index] == two[index]}
        for index, arguments in enumerate(generated)
    ]


def _schedule_digests(generated, threads):
    """numba reads its number of threads once, so each number needs a process."""
    command = [sys.executable, "-m", __name__, json.dumps(generated)]
    environment = os.environ | {"NUMBA_NUM_THREADS": str(threads)}
    return subprocess.check_output(command, cwd=Path(__file__).parents[1], env=environment, text=True).split()


def _schedule_digest(arguments):
    problem = random_problem(**arguments)
    return hashlib.sha256(Operation(problem, timed_solve(problem)[0].schedule).table().to_csv().encode()).hexdigest()


def report(rows):
    header = ["kind", "site", "step, min", "`ga`, s", "gap to `exact`", "gap to its bound", "same on one thread"]
    lines = [
        [
            *(row[key] for key in ("kind", "seed", "minutes")),
            times(row["ga"]),
            *(percent(_gap(row, key)) for key in ("cost", "bound")),
            "yes" if row["same_on_one_thread"] else "no",
        ]
        for row in rows
    ]
    worst, same = max(rows, key=_gap), sum(row["same_on_one_thread"] for row in rows)
    measured = f"{percent(_gap(worst))} ({worst['kind']} {worst['seed']})"
    return table(header, lines), [
        Target(f"On generated sites, at most {WORST_GAP}% dearer than `exact`", measured, _gap(worst) <= WORST_GAP),
        Target("One thread gives the same schedule as two", f"{same} of {len(rows)}", same == len(rows)),
    ]


def _gap(row, key="cost"):
    return gap(max(row["ga"]["costs"]), row["exact"][key])


if __name__ == "__main__":
    print(*map(_schedule_digest, json.loads(sys.argv[1])))
