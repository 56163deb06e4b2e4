"""Many sites' nights on a Dask scheduler with one worker process, and with two: python benchmarks/fleet.py [SITES]

Each site is a copy of the demo's campus, with trained models, two earlier plans and a day of new readings. So its
night reads, scores, forecasts, schedules, publishes and logs to MLflow, and does not retrain.
"""

import os
import shutil
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager
from datetime import date, timedelta
from pathlib import Path

import psutil
from distributed import Client

import gridahead
from gridahead.flows.orchestration.night import run_night
from gridahead.site.loading import load_site
from gridahead.studies.demo.campus import create_demo_site

DAY = date(2025, 9, 24)
LEAST_SPEED_UP, MOST_CORE_SECONDS = 1.6, 5.0


def make_site(folder):
    for day in (DAY - timedelta(2), DAY - timedelta(1)):
        create_demo_site(folder, day)
        run_night(load_site(folder), day)
    create_demo_site(folder, DAY)
    return folder


def load_libraries():
    """In the worker, and in the child process that runs its nights."""
    import gridahead.flows.orchestration.fleet_flow  # noqa: F401
    from gridahead.flows.orchestration.fleet_night import Night

    Night(Path("no such site"), None, None, time_limit_seconds=60).run()


@contextmanager
def cluster(workers, scratch):
    """A standing cluster, as `dask scheduler` and `dask worker` make one, whose workers have loaded the libraries."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    address = f"tcp://127.0.0.1:{port}"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = ["worker", address, "--nthreads", "1", "--no-nanny", "--memory-limit", "0", "--death-timeout", "300"]
    environment = os.environ | {"PREFECT_HOME": str(scratch)}
    with ExitStack() as stack:
        log, processes = stack.enter_context((scratch / "dask.log").open("ab")), []
        for words in (["scheduler", "--port", str(port)], *[worker] * workers):
            command = [sys.executable, "-m", "dask", *words, *local]
            processes.append(stack.enter_context(subprocess.Popen(command, env=environment, stdout=log, stderr=log)))
            stack.callback(processes[-1].kill)
        with Client(address, timeout=300) as client:
            client.wait_for_workers(workers)
            client.gather([client.submit(load_libraries, workers=name, pure=False) for name in client.nthreads()])
        yield address, [psutil.Process(each.pid) for each in processes]


def core_seconds(processes):
    """With the workers' children, and those that have ended, Prefect's server among them."""
    children = [child for each in processes for child in each.children()]
    return sum(sum(each.cpu_times()[:4]) for each in [psutil.Process(), *processes, *children])


def childs_peak_mb():
    """On a worker, whose child has ended."""
    import resource

    return resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024 / 1e6


def measure(template, sites, workers, scratch):
    root = scratch / f"fleet-{workers}"
    for number in range(sites):
        shutil.copytree(template, root / f"site-{number:04}")
    with cluster(workers, scratch) as (address, processes):
        before, started = core_seconds(processes), time.monotonic()
        result = gridahead.fleet(root, dask=address, date=DAY)
        whole_seconds, spent = time.monotonic() - started, (core_seconds(processes) - before) / sites
        memory_mb = max(each.memory_info().rss for each in processes) / 1e6
        with Client(address) as client:
            memory_mb += max(client.run(childs_peak_mb).values())
    if result.failed or result.warnings or any("Prefect" in " ".join(night.warnings) for night in result.nights):
        sys.exit(f"The run is not a fair one: {result.failed[:1]} {result.warnings}")
    night_seconds = statistics.median(night.cpu_seconds for night in result.nights)
    print(
        f"| {workers} | {result.seconds:.0f} | {whole_seconds:.0f} | {night_seconds:.2f} | {spent:.2f} "
        f"| {memory_mb:.0f} | {os.getloadavg()[1]:.1f} |",
        flush=True,
    )
    shutil.rmtree(root)
    return result.seconds, spent


def main(sites):
    with tempfile.TemporaryDirectory() as scratch:
        template = make_site(Path(scratch) / "campus")
        print(f"{sites} sites, {os.cpu_count()} cores\n")
        print("| workers | nights, s | with start-up, s | a night's core-s | core-s a site, in all ", end="")
        print("| a worker's MB, with its child | load |\n" + "| --- " * 7 + "|")
        (two, spent), (one, _) = (measure(template, sites, workers, Path(scratch)) for workers in (2, 1))
    print(f"\nTwo workers are {one / two:.2f} times as fast as one (target: {LEAST_SPEED_UP}).")
    print(f"A site takes {spent:.2f} core-seconds in all (target: under {MOST_CORE_SECONDS:g}).")
    return one / two < LEAST_SPEED_UP or spent >= MOST_CORE_SECONDS


if __name__ == "__main__":
    os.environ["OMP_NUM_THREADS"] = "1"
    for name in ("MLFLOW_TRACKING_URI", "GRIDAHEAD_WEBHOOK_URL"):
        os.environ.pop(name, None)
    os.environ["PREFECT_API_URL"] = ""  # overrides a profile too
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 50))
