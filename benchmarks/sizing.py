"""Time `size` with eight batteries against one backtest, and print the tables.

Usage: python benchmarks/sizing.py --shared FOLDER [--out FOLDER]
"""

import argparse
import json
import os
from pathlib import Path
from tempfile import TemporaryDirectory

from measured_sites import copy_site
from scheduler.command import measured_command
from scheduler.conditions import machine
from scheduler.tables import table

SITE, FIRST_DAY, LAST_DAY = "ucsd-music", "2019-09-01", "2019-09-30"
SIZES_KWH, OWN_KWH = (25, 50, 75, 100, 150, 200, 300, 400), 100
COSTS = ("--cost-per-kwh", "400", "--cost-per-kw", "200", "--fixed-cost", "10000", "--cycle-life", "5000")


def run(command, folder, out, *more, last_day=LAST_DAY):
    used, _ = measured_command(command, folder, "--from", FIRST_DAY, "--to", last_day, "--out", out, *more)
    return json.loads((out / "summary.json").read_text()) | used


def sizes_table(sized):
    header = ["kWh", "kW", "saves a year", "with foresight", "share kept", "payback, years", "NPV", "with foresight"]
    shown = {"kwh": "g", "kw": "g", "yearly_saving": ",.0f", "foresight_yearly_saving": ",.0f", "share_kept": ".0%"}
    shown |= {"payback_years": ".1f", "npv": ",.0f", "foresight_npv": ",.0f"}
    return table(header, [[format(row[key], form) for key, form in shown.items()] for row in sized["sizes"]])


def speed_table(runs, one):
    used = ("wall_s", "cpu_s")
    rows = [["one backtest, s", *(f"{one[each]:.0f}" for each in used)]]
    for name, sized in runs.items():
        figures = (f"{sized[each]:.0f} s, or {sized[each] / one[each]:.2f} backtests" for each in used)
        rows.append([f"{len(SIZES_KWH)} sizes on {name}", *figures])
    return (
        f"{table(['', 'wall', 'CPU, with children'], rows)}\n\nOn {machine()}; load average {os.getloadavg()[0]:.1f}."
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shared", type=Path, required=True, help="the folder that holds data/sites")
    parser.add_argument("--out", type=Path, help="where to keep the reports")
    arguments = parser.parse_args()
    with TemporaryDirectory() as scratch:
        folder, out = copy_site(arguments.shared, SITE, Path(scratch)), arguments.out or Path(scratch)
        run("backtest", folder, out / "first", last_day=FIRST_DAY)  # compiles, reads the files and sets MLflow up
        one = run("backtest", folder, out / "backtest")
        sizes = ("--kwh", ",".join(map(str, SIZES_KWH)), *COSTS)
        sized = run("size", folder, out / "size", *sizes)
        alone = run("size", folder, out / "alone", *sizes, "--workers", "1")
    own = sized["sizes"][SIZES_KWH.index(OWN_KWH)]
    if abs(own["period_saving"] - one["saving"]["net_before_wear"]) > 1e-6:
        raise SystemExit(f"size gives {own['period_saving']}, but backtest {one['saving']['net_before_wear']}.")
    print(sizes_table(sized), speed_table({"all cores": sized, "one core": alone}, one), sep="\n\n")


if __name__ == "__main__":
    main()
