"""A site that is as quick to plan as can be, with readings up to the present, on a clock where it is about noon."""

import json
import time
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pandas as pd

ZONE = ZoneInfo(f"Etc/GMT{datetime.now(UTC).hour - 12:+}")


def make_shed(folder, **settings):
    (folder / "data").mkdir(parents=True, exist_ok=True)
    times = pd.date_range(end=pd.Timestamp.now("UTC").floor("h"), periods=120, freq="h")
    rows = [f"{at.isoformat()},{5 + at.hour % 7}" for at in times]
    (folder / "data" / "meter.csv").write_text("\n".join(["time,load_kw", *rows]))
    return configure_shed(folder, **settings)


def configure_shed(folder, **settings):
    usual = {
        "timezone": ZONE.key,
        "step": "60min",
        "tariff": {"import": [{"from": "17:00", "to": "21:00", "price": 0.4}, {"price": 0.2}]},
        "battery": {"capacity_kwh": 20, "max_charge_kw": 5, "max_discharge_kw": 5},
        "data": {"load": {"path": "data/meter.csv"}},
    }
    (folder / "new.yaml").write_text(json.dumps(usual | settings))
    (folder / "new.yaml").replace(folder / "site.yaml")
    return folder


def wait_for(condition, seconds=400, pause_seconds=0.5):
    """The limit only ends a test that has failed, so it suits the slowest machine."""
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it did not happen"
        time.sleep(pause_seconds)
    return found
