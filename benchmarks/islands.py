"""The GA's gap on generated islands, with several seeds, against the best schedule that any run finds.

Usage: python benchmarks/islands.py [SITES]
"""

import sys
from statistics import mean

from problems import random_problem
from scheduler.run import exact_references, search
from scheduler.tables import gap, percent, seconds, table

SEEDS, EXACT_SECONDS = range(5), 15


def main(count):
    generated = [
        {"kind": "island", "seed": 300 + at, "minutes": (60, 30, 15)[at % 3], "loads": (10, 7, 4, 7)[at % 4]}
        for at in range(count)
    ]
    runs = [search(random_problem(**arguments), SEEDS) for arguments in generated]
    rows = []
    for arguments, run, exact in zip(generated, runs, exact_references(generated, EXACT_SECONDS), strict=True):
        gaps = [gap(cost, min(exact["cost"], *run["costs"])) for cost in run["costs"]]
        proof = percent(gap(max(run["costs"]), exact["bound"]))
        rows.append(
            [
                arguments["seed"],
                arguments["minutes"],
                *map(percent, (mean(gaps), max(gaps))),
                proof,
                seconds(run["wall_s"]),
            ]
        )
    print(table(["site", "step, min", "mean gap", "worst gap", "worst gap to the bound", "time, s"], rows))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 24)
