"""The search's time beside that of HiGHS, through the `exact` solver, on the shared cases."""

from statistics import geometric_mean

from scheduler.run import progress, search, timed_solve
from scheduler.tables import Target, gap, percent, ratios, seconds, table, times

HARD_FAMILIES = ("market", "peak", "fine")
LIMIT_S = 60
SHORT_LIMIT_S = 4  # where the target is only not to be slower; it can only understate the speed-up
SPEED_UP, WORST_SPEED_UP = 100, 0.5


def measure(run):
    rows = []
    for case in run.cases():
        progress(case.name)
        limit_s = LIMIT_S if case.name.startswith(HARD_FAMILIES) and not run.quick else SHORT_LIMIT_S
        exact = timed_solve(case.problem, "exact", time_limit_seconds=limit_s)[1] | {"limit_s": limit_s}
        rows.append({"case": case.name, "ga": search(case.problem, run.seeds), "exact": exact, **case.reference})
    return rows


def report(rows):
    header = ["case", "`ga`, s", "HiGHS, s", "speed-up", "HiGHS's gap", "HiGHS as recorded, s"]
    lines = [
        [
            row["case"],
            times(row["ga"]),
            times(row["exact"]),
            ratios(row["exact"], row["ga"]),
            percent(gap(row["exact"]["cost"], row["best_cost"])),
            seconds(row["highs_seconds"]),
        ]
        for row in rows
    ]
    targets = []
    if hard := [row for row in rows if row["case"].startswith(HARD_FAMILIES)]:
        wall, cpu = (geometric_mean(_speed_up(row, clock) for row in hard) for clock in ("wall_s", "cpu_s"))
        recorded = geometric_mean(row["highs_seconds"] / row["ga"]["wall_s"] for row in hard)
        claim = f"At least {SPEED_UP}× faster than HiGHS on market, peak and fine (geometric mean)"
        measured = f"{wall:.1f}× / {cpu:.1f}×; {recorded:.1f}× against the recorded times"
        targets.append(Target(claim, measured, wall >= SPEED_UP))
    worst = min(rows, key=_speed_up)
    measured = f"least speed-up {ratios(worst['exact'], worst['ga'])} ({worst['case']})"
    targets.append(Target("On no case over twice as slow as HiGHS", measured, _speed_up(worst) >= WORST_SPEED_UP))
    return table(header, lines), targets


def _speed_up(row, clock="wall_s"):
    return row["exact"][clock] / row["ga"][clock]
