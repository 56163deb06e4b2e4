"""The API under a steady load while `gridahead serve` runs a night: python benchmarks/api.py [REQUESTS_A_SECOND]

Requests leave on a fixed beat, whether or not earlier ones have been answered, and a wait for a free connection counts
as latency. The night is the demo campus's first for its day, and trains its models too.
"""

import os
import re
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import psutil

import gridahead
from gridahead.studies.demo.campus import create_demo_site
from gridahead.studies.demo.simulation import TIMEZONE

CONNECTIONS = 32
LONGEST_SECONDS = 900
SITE = "/api/sites/campus"
PATHS = [f"{SITE}/now", f"{SITE}/now?soc=0.5&net_load_kw=120"] * 2
PATHS += [f"{SITE}/plan", f"{SITE}/plan.csv", SITE, "/api/sites", "/api/health", "/metrics"]

own = threading.local()


def ask(port, path, due):
    try:
        if not hasattr(own, "connection") or time.monotonic() - own.used > 4:  # the server closes one idle for 5 s
            own.connection = HTTPConnection("127.0.0.1", port, timeout=30)
        own.used = time.monotonic()
        own.connection.request("GET", path)
        reply = own.connection.getresponse()
        outcome = reply.status if reply.read() else "empty"
    except (OSError, HTTPException) as error:
        outcome = type(error).__name__
        own.connection.close()
    return outcome, time.monotonic() - due


def make_site(folder):
    """With a plan for today. The issue time has passed, so `serve` at once makes up the night for tomorrow."""
    create_demo_site(folder)
    with (folder / "site.yaml").open("a") as settings:
        settings.write('issue_time: "00:00"\n')
    gridahead.plan(folder, date=datetime.now(ZoneInfo(TIMEZONE)).date())
    for trained in ("mlruns", "store/models"):
        (folder / trained).rename(folder.parent / Path(trained).name)
    return folder


def main(rate):
    with tempfile.TemporaryDirectory() as scratch, (log := Path(scratch) / "serve.log").open("wb") as out:
        command = [Path(sys.executable).with_name("gridahead"), "serve", make_site(Path(scratch) / "campus")]
        deadline = time.monotonic() + LONGEST_SECONDS

        def logged(pattern):
            if service.poll() is not None or time.monotonic() > deadline:
                sys.exit(log.read_text())
            return re.search(pattern, log.read_text())

        with subprocess.Popen([*command, "--port", "0"], stdout=out, stderr=out) as service:
            try:
                while not (logged("is made up") and (page := logged(r"The page is at .*:(\d+)"))):
                    time.sleep(0.2)
                parts = psutil.Process(service.pid).children()
                web = next(part for part in parts if "gridahead.service.web.app" in part.cmdline())
                cpu_before, started, asked = sum(web.cpu_times()[:2]), time.monotonic(), []
                with ThreadPoolExecutor(CONNECTIONS) as pool:
                    while len(asked) % rate or not (night := logged(r"nightly for \S+ (is done|failed)")):
                        due = started + len(asked) / rate
                        time.sleep(max(0, due - time.monotonic()))
                        asked.append(pool.submit(ask, int(page[1]), PATHS[len(asked) % len(PATHS)], due))
                seconds, cpu_seconds = time.monotonic() - started, sum(web.cpu_times()[:2]) - cpu_before
            finally:
                service.terminate()
    outcomes, latencies = zip(*(each.result() for each in asked), strict=True)
    median_ms, p99_ms, longest_ms = 1000 * np.quantile(latencies, [0.5, 0.99, 1])
    print(f"The night {night[1]}. {os.cpu_count()} cores, load {os.getloadavg()[0]:.1f}.")
    print(f"{len(asked):,} requests in {seconds:.0f} s: {len(asked) / seconds:.1f} a second. {dict(Counter(outcomes))}")
    print(f"Latency: median {median_ms:.0f} ms, 99% within {p99_ms:.0f} ms, longest {longest_ms:.0f} ms.")
    print(f"The web server took {1000 * cpu_seconds / len(asked):.2f} ms of CPU a request.")
    return set(outcomes) != {200} or night[1] != "is done" or len(asked) / seconds < 0.99 * rate


if __name__ == "__main__":
    for name in ("MLFLOW_TRACKING_URI", "GRIDAHEAD_WEBHOOK_URL"):
        os.environ.pop(name, None)
    os.environ["PREFECT_API_URL"] = ""  # overrides a profile too
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 200))
