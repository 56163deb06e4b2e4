"""Backtest the measured sites and tune their optimiser, and print the tables.

Usage: python benchmarks/savings.py --shared FOLDER [--trials N] [--out FOLDER]
"""

import argparse
import json
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

from measured_sites import PERIODS, copy_site
from scheduler.command import measured_command
from scheduler.conditions import machine
from scheduler.tables import table

import gridahead

TUNED = ("bangkok-2023", "stentaway", "rye")


def backtest(shared, name, scratch, out):
    folder, (first, last) = copy_site(shared, name, scratch), PERIODS[name]
    used, _ = measured_command("backtest", folder, "--from", str(first), "--to", str(last), "--out", out / name)
    return json.loads((out / name / "summary.json").read_text()) | used


def capture_table(summaries):
    ways = ("self_consumption", "fixed_powers", "day_ahead_only", "plan")
    header = [
        "site",
        "days",
        "self-consumption",
        "fixed powers",
        "night's plan alone",
        "as configured",
        "wall s",
        "CPU s",
        "peak MB",
    ]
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


def targets_table(summaries):
    def capture(way, *names):
        return sum(summaries[name]["strategies"][way]["capture"] for name in names) / len(names)

    buildings, home = ("ucsd-music", "ucsd-social"), summaries["ausgrid-home"]
    rows = [
        ["mean capture of the two ucsd buildings, revised", capture("plan", *buildings), "0.72"],
        ["the same with the night's plan alone", capture("day_ahead_only", *buildings), "0.65"],
        ["capture of bangkok-5min", capture("plan", "bangkok-5min"), "0.80"],
        ["EUR a day on ausgrid-home; the best published is 0.509", home["saving"]["bill"] / home["days"], "0.505"],
    ]
    return table(["figure", "measured", "target"], [[name, f"{value:.3f}", target] for name, value, target in rows])


def intraday_table(summaries):
    rows = [
        [name, series, lead, f"{each['mae_kw']:.3g}", f"{each['day_ahead_mae_kw']:.3g}", f"{each['coverage']:.0%}"]
        for name, summary in summaries.items()
        for series, leads in (summary["revisions"] or {"forecasts": {}})["forecasts"].items()
        for lead, each in leads.items()
    ]
    return table(["site", "series", "lead", "MAE, kW", "the night's MAE, kW", "coverage"], rows)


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
    parser.add_argument("--trials", type=int, default=15, help="in each study; 0 leaves tuning out")
    parser.add_argument("--out", type=Path, help="a folder in which to keep each site's backtest")
    arguments = parser.parse_args()
    with TemporaryDirectory() as scratch, ThreadPoolExecutor(2) as pair:
        out = (arguments.out or Path(scratch, "out")).absolute()
        done = pair.map(lambda name: backtest(arguments.shared, name, Path(scratch), out), PERIODS)
        summaries = dict(zip(PERIODS, done, strict=True))
        conditions = f"Two backtests at a time, on {machine()}; load average {os.getloadavg()[1]:.1f}."
        parts = ["Capture, and what a backtest takes:", capture_table(summaries), conditions, saving_table(summaries)]
        blocks = {"savings": "\n\n".join([*parts, targets_table(summaries)]), "intraday": intraday_table(summaries)}
        if arguments.trials:
            caption = f"On the unseen days, after {arguments.trials} trials at the end of each period:"
            blocks["tuning"] = f"{caption}\n\n{tuning_table(Path(scratch), arguments.trials)}"
    print("\n\n".join(blocks.values()))


if __name__ == "__main__":
    main()
