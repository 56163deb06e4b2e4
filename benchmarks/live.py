"""The live loop: how soon a reading gives a setpoint, with many sites and beside a training, and its memory.

Usage: python benchmarks/live.py [SITES]     It needs mosquitto, and the `dev` extra.
"""

import json
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import psutil
import yaml
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

import gridahead
from gridahead.common.files import write_text
from gridahead.common.processes import free_port
from gridahead.plans.file_names import SCHEDULE
from gridahead.plans.files import as_csv, read_schedule
from gridahead.service.live.loop import LiveSite
from gridahead.service.served import ServedSite
from gridahead.studies.demo.campus import create_demo_site
from gridahead.studies.demo.simulation import TIMEZONE

COMMAND = [sys.executable, "-c", "import sys; from gridahead.cli.main import main; sys.exit(main())"]
PERIOD_SECONDS = 1.5  # between a site's readings, so that the limit of a setpoint a second holds none back


@contextmanager
def running(*command):
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    try:
        yield process
    finally:
        process.terminate()
        process.wait()


def live_copy(campus, number, port):
    folder = shutil.copytree(campus, campus.with_name(f"site{number}"), ignore=shutil.ignore_patterns("mlruns"))
    units = {"load": "kW", "solar": "kW", "soc": "%"}
    feeds = {name: {"topic": f"meter/{number}", "field": name, "unit": unit} for name, unit in units.items()}
    with (folder / "site.yaml").open("a") as file:
        file.write(yaml.safe_dump({"control": {"mqtt": {"url": f"mqtt://127.0.0.1:{port}", "readings": feeds}}}))
    return folder


class Meters:
    def __init__(self, port, sites):
        self.sites, self.sent_at, self.waits_ms, self.live = sites, {}, [], set()
        self.client = Client(CallbackAPIVersion.VERSION2)
        self.client.on_message = self.hear
        self.client.connect("127.0.0.1", port)
        self.client.subscribe("gridahead/+/setpoint")
        self.client.loop_start()

    def hear(self, client, data, message):
        site = message.topic.split("/")[1]
        if json.loads(message.payload)["mode"] != "fallback":
            self.live.add(site)
        if site in self.sent_at:
            self.waits_ms.append(1000 * (time.perf_counter() - self.sent_at.pop(site)))

    def send_while(self, condition):
        """The count, the median and the 99th percentile of the waits in ms. A reading with no answer counts in full."""
        self.waits_ms = []
        while condition():
            for number in range(self.sites):
                if (unanswered := self.sent_at.get(f"site{number}")) is not None:
                    self.waits_ms.append(1000 * (time.perf_counter() - unanswered))
                self.sent_at[f"site{number}"] = time.perf_counter()
                self.client.publish(
                    f"meter/{number}", json.dumps({"load": 150 + time.time() % 9, "solar": 0, "soc": 50})
                )
                time.sleep(PERIOD_SECONDS / self.sites)
        return len(self.waits_ms), *np.round(np.percentile(self.waits_ms, [50, 99]), 1).tolist()

    def send_for(self, seconds):
        deadline = time.monotonic() + seconds
        return self.send_while(lambda: time.monotonic() < deadline)


def memory_mb(server):
    """Proportional set sizes, which count a shared library once."""
    parts = [psutil.Process(server.pid), *psutil.Process(server.pid).children(recursive=True)]
    return {
        each.cmdline()[-1].rpartition(".")[2] if each.pid != server.pid else "serve": round(
            each.memory_full_info().pss / 1e6
        )
        for each in parts
    }


def served(campus, sites):
    port = free_port("127.0.0.1", 0)
    folders = [live_copy(campus, number, port) for number in range(sites)]
    (config := campus.with_name("broker.conf")).write_text(
        f"listener {port} 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true\n"
    )
    broker = shutil.which("mosquitto") or "/usr/sbin/mosquitto"
    with running(broker, "-c", config), running(*COMMAND, "serve", *folders, "--port", "0") as server:
        time.sleep(1)
        meters = Meters(port, sites)
        meters.send_while(lambda: len(meters.live) < sites)
        meters.send_for(45)  # Prefect is still starting
        print(f"{sites} sites, at rest: readings, median ms, 99% ms", meters.send_for(30), flush=True)
        print("  MB:", parts := memory_mb(server), "in all", sum(parts.values()))
        with running(*COMMAND, "train", campus) as training:
            print("  beside a training:", meters.send_while(lambda: training.poll() is None), flush=True)
    for folder in folders:
        shutil.rmtree(folder)


def month(campus, today):
    """A reading a minute, with the same plan for each day, which is written again every 15 minutes."""
    live, process = LiveSite(ServedSite("campus", campus / "site.yaml")), psutil.Process()
    schedule, sizes_mb = read_schedule(campus / "plans" / str(today) / SCHEDULE, TIMEZONE), []
    for day in range(2, 33):
        folder = shutil.copytree(campus / "plans" / str(today), campus / "plans" / str(today + timedelta(day)))
        (folder / SCHEDULE).write_text(as_csv(schedule.shift(day, freq="D")))
        for now in pd.date_range(schedule.index[0] + timedelta(day), periods=1440, freq="min").to_pydatetime():
            live.hear({"load": 150.0 + now.minute, "solar": 0.0, "soc": 0.5 + now.minute / 1000}, now)
            if now.minute % 15 == 0:  # as a revision does
                write_text(folder / SCHEDULE, (folder / SCHEDULE).read_text())
            if now.minute % 5 == 0:
                live.keep_up(now)
        assert live.setpoint.mode != "fallback", live.setpoint.why
        sizes_mb.append(process.memory_info().rss / 1e6)
    print(f"memory on day 31 over day 3: {sizes_mb[-1] / sizes_mb[2]:.4f} ({sizes_mb[-1] - sizes_mb[2]:+.1f} MB)")


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        today = pd.Timestamp.now(TIMEZONE).date()
        create_demo_site(campus := Path(scratch, "campus"), today)
        for day in (today, today + timedelta(1)):
            gridahead.plan(campus, date=day)
        for sites in (1, int(sys.argv[1]) if sys.argv[1:] else 50):
            served(campus, sites)
        month(campus, today)
