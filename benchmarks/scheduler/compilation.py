"""The first `gridahead solve`, with an empty cache of compiled code, and the one after it."""

from scheduler.command import solve_command
from scheduler.tables import Target, table, times

LIMIT_S = 40


def measure(run):
    rows = []
    for name in ("first", "second"):
        usage, output = solve_command(
            run.cases()[0].folder, run.scratch / "plan", NUMBA_CACHE_DIR=str(run.scratch / "numba")
        )
        rows.append({"run": name, "says_so": "compiling" in output.lower(), **usage})
    return rows


def report(rows):
    first, second = rows
    compiling = {clock: first[clock] - second[clock] for clock in ("wall_s", "cpu_s")}
    lines = [[row["run"], times(row), f"{row['peak_mb']:.0f}", "yes" if row["says_so"] else "no"] for row in rows]
    measured = f"{times(compiling)} s, and {'says' if first['says_so'] else 'does not say'} so"
    holds = compiling["wall_s"] < LIMIT_S and first["says_so"]
    return table(["run", "whole command, s", "peak memory, MB", "says that it compiles"], lines), [
        Target(f"The first compilation takes under {LIMIT_S} s, and says what it is doing", measured, holds)
    ]
