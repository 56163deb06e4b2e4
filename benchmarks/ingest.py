"""Time and memory of `gridahead ingest` on five-minute data in three series: python benchmarks/ingest.py"""

import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

SITE = """timezone: Europe/Berlin
data:
  load: {path: "*.csv", column: load}
  solar: {path: "*.csv", column: solar}
  wind: {path: "*.csv", column: wind}
"""
INGEST = "import sys; from gridahead.cli.main import main; sys.exit(main(sys.argv[1:]))"
# A child's peak memory starts at its parent's, so the files are made in a process of their own.
WRITE = """
import sys, numpy as np, pandas as pd
path, first, days, dialect = sys.argv[1:]
times = pd.date_range(first, periods=int(days) * 288, freq="5min", tz="UTC").tz_convert("Europe/Berlin")
noise = np.random.default_rng(0).uniform(0.5, 1, (3, len(times)))
sun = np.maximum(np.sin((times.hour + times.minute / 60 - 6) / 12 * np.pi), 0)
columns = {"load (kW)": 90 * noise[0], "solar (kW)": 50 * sun * noise[1], "wind (kW)": 30 * noise[2]}
frame = pd.DataFrame(columns).round(3).set_axis(times.tz_localize(None).rename("time"))
style = {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y %H:%M"} if dialect == "German" else {}
with open(path, "a") as file:
    frame.to_csv(file, header=file.tell() == 0, **style)
"""


def write(path: Path, first_day: str, days: int, dialect: str) -> None:
    subprocess.run([sys.executable, "-c", WRITE, path, first_day, str(days), dialect], check=True)


def measure(label: str, folder: Path) -> float:
    """The whole command, with Python's start and its imports. Returns the CPU seconds."""
    began = time.perf_counter()
    child = subprocess.Popen([sys.executable, "-c", INGEST, "ingest", folder], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"{label}: ingest failed")
    cpu_seconds = usage.ru_utime + usage.ru_stime
    print(f"{label:44} {time.perf_counter() - began:5.1f} s {cpu_seconds:5.1f} s CPU {usage.ru_maxrss / 1024:5.0f} MB")
    return cpu_seconds


def main() -> None:
    for dialect in ("ISO", "German"):
        seconds = {}
        for years in (1, 10):
            with TemporaryDirectory() as scratch:
                folder = Path(scratch)
                (folder / "site.yaml").write_text(SITE)
                write(folder / "a.csv", f"{2025 - years}-01-01", round(years * 365.3), dialect)
                seconds[years] = measure(f"{dialect}, {years} year{'s' * (years > 1)}", folder)
                if years == 10:
                    write(folder / "a.csv", "2025-01-01", 1, dialect)
                    measure(f"{dialect}, one more day at the file's end", folder)
                    write(folder / "b.csv", "2025-01-02", 1, dialect)
                    measure(f"{dialect}, one more day in a new file", folder)
        print(f"{dialect}: ten years take {seconds[10] / seconds[1]:.1f} times the CPU of one")
    print(f"load average {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores")


if __name__ == "__main__":
    main()
