"""Time, gap and memory with ten times the loads, and with seven days for one."""

from problems import random_problem, random_site

from scheduler.command import solve_command, write_site
from scheduler.run import exact_references, progress, search
from scheduler.tables import Target, gap, percent, ratios, table, times

KINDS = ("spot", "peak", "island")
SIZES = ({"loads": 10, "days": 1}, {"loads": 100, "days": 1}, {"loads": 10, "days": 7})
LIMIT_S, QUICK_LIMIT_S = 10, 3
MOST_TIME, MOST_MB = 15, 500


def measure(run):
    generated = [{"kind": kind, "seed": 0, **size} for kind in KINDS[: 1 if run.quick else None] for size in SIZES]
    rows = []
    for arguments in generated:
        progress(arguments)
        ga = search(random_problem(**arguments), run.seeds[:3])
        usage, _ = solve_command(write_site(run.scratch / "site", *random_site(**arguments)), run.scratch / "plan")
        rows.append({**arguments, "ga": ga, "command": usage})
    references = exact_references(generated, QUICK_LIMIT_S if run.quick else LIMIT_S)
    return [row | {"exact": exact} for row, exact in zip(rows, references, strict=True)]


def report(rows):
    smallest = {row["kind"]: row["ga"] for row in rows if SIZES[0].items() <= row.items()}
    header = ["kind", "loads", "days", "`ga`, s", "growth", "gap to `exact`", "gap to its bound", "peak memory, MB"]
    lines = [
        [
            *(row[key] for key in ("kind", "loads", "days")),
            times(row["ga"]),
            ratios(row["ga"], smallest[row["kind"]]),
            *(percent(gap(max(row["ga"]["costs"]), row["exact"][key])) for key in ("cost", "bound")),
            f"{row['command']['peak_mb']:.0f}",
        ]
        for row in rows
    ]
    targets = []
    for name, size in (("Ten times the loads", SIZES[1]), ("Seven days for one", SIZES[2])):
        larger = [row for row in rows if size.items() <= row.items()]
        growth, kind, ga = max((r["ga"]["wall_s"] / smallest[r["kind"]]["wall_s"], r["kind"], r["ga"]) for r in larger)
        measured = f"{ratios(ga, smallest[kind])} ({kind})"
        targets.append(Target(f"{name} takes at most {MOST_TIME}× the time", measured, growth <= MOST_TIME))
    peak_mb = max(row["command"]["peak_mb"] for row in rows)
    targets.append(
        Target(f"Once compiled, a solve's memory stays under {MOST_MB} MB", f"{peak_mb:.0f} MB", peak_mb < MOST_MB)
    )
    return table(header, lines), targets
