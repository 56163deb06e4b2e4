"""Time of `gridahead.bill` on a year at 15 minutes, after its imports: python benchmarks/bill.py"""

import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import yaml

EXAMPLES = Path(__file__).parents[1] / "examples" / "tariffs"
RUNS = 3
# A process of its own, so that the first bill also pays for templates, calendars and what is imported late.
BILL = """
import sys, time
from gridahead import bill
for run in range(2):
    began, began_cpu = time.perf_counter(), time.process_time()
    bill(sys.argv[1], first_day="2025-01-01", last_day="2025-12-31", out=sys.argv[1] + "/bill")
    print(time.perf_counter() - began, time.process_time() - began_cpu)
"""


def many_periods() -> dict:
    """A price for each hour of each month, on workdays and on other days, and six charges with ratchets."""
    periods = [
        {"from": f"{hour}:00", "to": f"{hour + 1}:00", "months": month, "price": 0.1 + hour / 100 + month / 1e4} | days
        for days in ({"days": "workday", "name": "workday"}, {})
        for month in range(1, 13)
        for hour in range(24)
    ]
    charges = [
        {"name": f"from {hour}", "from": f"{hour}:00", "to": f"{hour + 4}:00", "price_per_kw": 5}
        | {"ratchet": {"share": 0.8}}
        for hour in range(0, 24, 4)
    ]
    return {"timezone": "America/New_York", "country": "US", "tariff": {"import": periods, "demand_charges": charges}}


def measure(label: str, site: dict, first_year: int = 2025) -> None:
    times = pd.date_range(str(first_year), "2026", freq="15min", tz=site["timezone"], inclusive="left", name="time")
    noise = np.random.default_rng(0).uniform(size=(2, len(times)))
    table = pd.DataFrame({"grid": 150 * noise[0] - 20, "price": 0.2 * noise[1]}, times).round(4).to_csv()
    data = {"grid": {"path": "meter.csv", "column": "grid", "unit": "kW"}}
    if "spot" in label:
        data["import_price"] = {"path": "meter.csv", "column": "price", "unit": "per_kWh"}
    runs = []
    for _ in range(RUNS):
        with TemporaryDirectory() as scratch:
            Path(scratch, "meter.csv").write_text(table)
            Path(scratch, "site.yaml").write_text(yaml.safe_dump(site | {"data": data}))
            printed = subprocess.run([sys.executable, "-c", BILL, scratch], check=True, stdout=subprocess.PIPE).stdout
            runs.append([float(word) for word in printed.split()])
    first, first_cpu, again, again_cpu = np.median(runs, axis=0)
    print(f"{label:42} {first:5.2f} s ({first_cpu:4.2f} s CPU) {again:5.2f} s ({again_cpu:4.2f} s CPU)", flush=True)


def main() -> None:
    print(f"{f'median of {RUNS}':42} {'first, with ingest':>20} {'again':>20}")
    for name in ("us-seasons", "us-ratchet", "nordic-spot", "net-metering"):
        measure(name, yaml.safe_load((EXAMPLES / f"{name}.yaml").read_text()))
    measure("us-ratchet, with a year of history", yaml.safe_load((EXAMPLES / "us-ratchet.yaml").read_text()), 2024)
    measure("576 price periods and 6 ratchets", many_periods())
    print(f"load average {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores")


if __name__ == "__main__":
    main()
