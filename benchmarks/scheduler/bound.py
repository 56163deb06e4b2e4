"""The lower bound that `--bound` gives, against the cheapest valid schedule known."""

import time

from gridahead.optim.options import SolveOptions
from gridahead.optim.planner import make_plan
from scheduler.run import progress, search
from scheduler.tables import Target, gap, percent, table, times

WITHIN = 2.0
ROUNDING = 1e-4  # the cases record their costs to four decimals


def measure(run):
    rows = []
    for case in run.cases():
        progress(case.name)
        costs = search(case.problem, run.seeds[1:3])["costs"]
        began_wall, began_cpu = time.perf_counter(), time.process_time()
        plan = make_plan(case.problem, SolveOptions(bound=True))
        rows.append(
            {
                "case": case.name,
                "minutes": round(60 * case.problem.step_hours),
                "cheapest": min(case.reference["best_cost"], plan.horizon_cost, *costs),
                "bound": plan.lower_bound,
                "wall_s": time.perf_counter() - began_wall,
                "cpu_s": time.process_time() - began_cpu,
            }
        )
    return rows


def report(rows):
    header = ["case", "step, min", "cheapest schedule", "bound", "bound is below by", "plan with bound, s"]
    lines = [
        [
            row["case"],
            row["minutes"],
            f"{row['cheapest']:.2f}",
            "none" if row["bound"] is None else f"{row['bound']:.2f}",
            percent(_below(row)),
            times(row),
        ]
        for row in rows
    ]
    # The product drops a bound that is above its own schedule, so a missing one counts against the target.
    failed = [row["case"] for row in rows if row["bound"] is None or row["bound"] > row["cheapest"] + ROUNDING]
    measured = f"above or missing on {', '.join(failed)}" if failed else f"below on all {len(rows)} cases"
    targets = [Target("The bound is never above a valid schedule's cost", measured, not failed)]
    if coarse := [row for row in rows if row["minutes"] >= 15]:
        worst = max(coarse, key=lambda row: float("inf") if row["bound"] is None else _below(row))
        holds = worst["bound"] is not None and _below(worst) <= WITHIN
        claim = f"The bound is within {WITHIN:g}% at steps of 15 to 60 minutes"
        targets.append(Target(claim, f"{percent(_below(worst))} ({worst['case']})", holds))
    return table(header, lines), targets


def _below(row):
    return None if row["bound"] is None else -gap(row["bound"], row["cheapest"])
