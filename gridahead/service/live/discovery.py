"""The messages by which Home Assistant finds a site: one device, with its sensors and a switch that pauses control."""

import hashlib
import json
import re
from importlib.metadata import version
from typing import Any

from gridahead.service.live.running_plan import VALID_FOR
from gridahead.service.live.setpoint import equipment_names
from gridahead.site.settings import Site

ROOT = "homeassistant"
BIRTH_TOPIC = f"{ROOT}/status"
_POWER = {"device_class": "power", "unit_of_measurement": "kW", "state_class": "measurement"}


def plain_id(text: str) -> str:
    """Of the characters that Home Assistant takes. The digest keeps different texts apart."""
    return f"{'_'.join(re.findall('[a-z0-9]+', text.lower()))[:40]}_{hashlib.sha256(text.encode()).hexdigest()[:6]}"


def discovery_messages(site: Site, prefix: str) -> dict[str, str]:
    """Each payload by its topic."""
    node = plain_id(prefix)
    device = {"identifiers": [node], "name": site.name, "manufacturer": "gridahead", "sw_version": version("gridahead")}
    setpoint = {"state_topic": f"{prefix}/setpoint", "expire_after": int(VALID_FOR.total_seconds())}
    plan = {"state_topic": f"{prefix}/plan"}

    def sensor(name: str, field: str, *kinds: dict[str, Any]) -> dict[str, Any]:
        return {"name": name, "value_template": f"{{{{ {field} }}}}"} | {
            k: v for kind in kinds for k, v in kind.items()
        }

    target_soc = "none if value_json.target_soc is none else (value_json.target_soc * 100) | round(1)"
    money = {"unit_of_measurement": site.currency} if site.currency else {}
    sensors = {
        "mode": sensor("Mode", "value_json.mode", setpoint),
        "why": sensor("Reason", "value_json.why[:255]", setpoint),
        "battery_kw": sensor("Battery setpoint", "value_json.battery_kw", setpoint, _POWER),
        "target_soc": sensor("Target SOC", target_soc, setpoint, {"unit_of_measurement": "%"}),
        "import_cap_kw": sensor("Import cap", "value_json.import_cap_kw", setpoint, _POWER),
        "export_cap_kw": sensor("Export cap", "value_json.export_cap_kw", setpoint, _POWER),
        "load_forecast_kw": sensor("Load forecast", "value_json.load_forecast_kw", plan, _POWER),
        "solar_forecast_kw": sensor("Solar forecast", "value_json.solar_forecast_kw", plan, _POWER),
        "saving": sensor("Planned saving today", "value_json.saving", plan, money),
        "warnings": sensor("Warnings", "value_json.warnings | length", plan),
    }
    for kind, names in equipment_names(site).items():
        for name in names:
            field = f"value_json.{kind}.get({json.dumps(name, ensure_ascii=False)})"
            sensors[f"{kind}_{plain_id(name)}"] = sensor(f"{name} setpoint", field, setpoint, _POWER)
    pause = {"name": "Pause control", "state_topic": f"{prefix}/pause", "command_topic": f"{prefix}/pause/set"}
    entities = {("sensor", key): config for key, config in sensors.items()} | {("switch", "pause"): pause}
    shared = {"device": device, "availability_topic": f"{prefix}/status"}
    return {
        f"{ROOT}/{platform}/{node}/{key}/config": json.dumps(config | shared | {"unique_id": f"{node}_{key}"})
        for (platform, key), config in entities.items()
    }
