"""Backtest the measured sites and tune their optimiser, and write the tables into docs/backtest.md.

Usage: python benchmarks/savings.py --shared FOLDER [--trials N]
"""

import argparse
import json
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

from measured_sites import PERIODS, copy_site
from scheduler.command import measured_command
from scheduler.page import fill, machine
from scheduler.tables import table

import gridahead

PAGE = Path(__file__).parents[1] / "docs" / "backtest.md"
TUNED = ("bangkok-2023", "stentaway", "rye")


def backtest(shared, name, scratch):
    folder, (first, last) = copy_site(shared, name, scratch), PERIODS[name]
    used, _ = measured_command("backtest", folder, "--from", str(first), "--to", str(last), "--out", folder / "out")
    return json.loads((folder / "out" / "summary.json").read_text()) | used


def capture_table(summaries):
    ways = ("self_consumption", "fixed_powers", "plan")
    header = ["site", "days", "self-consumption", "fixed powers", "our plan", "wall s", "CPU s", "peak MB"]
    rows = [
        [
            name,
            each["days"],
            *(f"{each['strategies'][way]['capture']:.3f}" for way in ways),
            *(f"{each[used]:.0f}" for used in ("wall_s", "cpu_s", "peak_mb")),
        ]
        for name, each in summaries.items()
    ]
    return table(header, rows)


def saving_table(summaries):
    header = ["site", "usual bill", "saved before wear", "after wear", "highest kW, usual → ours", "unserved kWh"]
    rows = []
    for name, each in summaries.items():
        saving = each["saving"]
        peaks_kw = (max(month["peak_kw"][way] for month in each["months"]) for way in ("usual", "plan"))
        rows.append(
            [
                name,
                *(f"{saving[part]:,.0f} {each['currency']}" for part in ("usual_bill", "before_wear", "after_wear")),
                " → ".join(f"{peak_kw:,.1f}" for peak_kw in peaks_kw),
                f"{saving['usual_unserved_kwh']:.1f} → {saving['unserved_kwh']:.1f}",
            ]
        )
    return table(header, rows)


def tuning_table(scratch, trials):
    rows = [
        [
            name,
            part.part,
            f"{part.before:.5g}",
            f"{part.after:.5g}",
            f"{part.gain:+.2%}",
            "yes" if part.adopted else "no",
        ]
        for name in TUNED
        for part in gridahead.tune(scratch / name, layer="optimiser", trials=trials, date=PERIODS[name][1]).parts
    ]
    return table(["site", "study", "defaults", "tuned", "gain", "adopted"], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shared", type=Path, required=True, help="the folder that holds data/sites")
    parser.add_argument("--trials", type=int, default=15, help="in each study; 0 leaves the tuning table as it is")
    arguments = parser.parse_args()
    with TemporaryDirectory() as scratch, ThreadPoolExecutor(2) as pair:
        done = pair.map(lambda name: backtest(arguments.shared, name, Path(scratch)), PERIODS)
        summaries = dict(zip(PERIODS, done, strict=True))
        conditions = f"Two backtests at a time, on {machine()}; load average {os.getloadavg()[1]:.1f}."
        parts = ["Capture, and what a backtest takes:", capture_table(summaries), conditions, saving_table(summaries)]
        blocks = {"savings": "\n\n".join(parts)}
        fill(PAGE, blocks)
        if arguments.trials:
            caption = f"On the unseen days, after {arguments.trials} trials at the end of each period:"
            blocks["tuning"] = f"{caption}\n\n{tuning_table(Path(scratch), arguments.trials)}"
    fill(PAGE, blocks)
    print("\n\n".join(blocks.values()))


if __name__ == "__main__":
    main()
