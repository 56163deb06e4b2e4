"""Hold the discovery messages to Home Assistant's own schemas, and render its templates on real payloads.

Usage: python benchmarks/home_assistant.py HOME_ASSISTANT_PYTHON

Home Assistant needs an environment of its own:

    python3.11 -m venv ENV
    ENV/bin/pip install homeassistant==2024.3.3 paho-mqtt==1.6.1 janus aiohttp-cors==0.7.0 \
        aiohttp-fast-url-dispatcher aiohttp-zlib-ng sqlalchemy fnv-hash-fast psutil-home-assistant pillow
"""

import json
import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path

from gridahead.service.live.discovery import discovery_messages
from gridahead.service.live.setpoint import Setpoint
from gridahead.site.settings import Site

NAME = "Pumpe \"}} {{ 7*7 }}' \\ ü"


def main(python):
    load = {"name": NAME, "power_kw": 3, "duration": "1h", "from": "00:00", "to": "06:00"}
    site = Site.model_validate({"name": NAME, "timezone": "UTC", "currency": "EUR", "shiftable_loads": [load]})
    times = dict.fromkeys(("time", "valid_until"), datetime.now(UTC))
    powers = {"battery_kw": 2.5, "target_soc": 0.8, "import_cap_kw": 9, "loads_kw": {NAME: 3}}
    plan = {"saving": 1.5, "load_forecast_kw": 4, "solar_forecast_kw": 0, "warnings": ["one"]}
    setpoints = [Setpoint(**times, mode="charge", why="Why.", **powers), Setpoint(**times, mode="fallback", why="No.")]
    payloads = [{"site/setpoint": each.model_dump_json(), "site/plan": json.dumps(plan)} for each in setpoints]
    request = json.dumps({"configs": discovery_messages(site, "site"), "payloads": payloads})
    worker = Path(__file__).with_name("home_assistant_worker.py")
    sys.exit(subprocess.run([python, "-I", worker], input=request, text=True).returncode)


if __name__ == "__main__":
    main(sys.argv[1])
