"""The text of a first site.yaml: what is known as settings, and the rest as examples in comments."""

import json
import re
from typing import Any

_EXAMPLES = {
    "location": "location: {latitude: 48.14, longitude: 11.58}  # improves the solar forecast",
    "country": "country: DE  # for public holidays",
    "currency": "currency: EUR",
    "tariff": """tariff:  # prices per kWh; the first period that matches counts
  import:
    - {from: "17:00", to: "21:00", price: 0.45}
    - {price: 0.25}
  export: 0.05""",
    "battery": """battery:
  capacity_kwh: 10
  max_charge_kw: 5
  max_discharge_kw: 5
  soc_min: 10%
  wear: {model: throughput, price_per_kwh: 0.03}""",
    "vehicles": """vehicles:  # charged at the best times while they are plugged in
  - {name: ev, capacity_kwh: 60, max_charge_kw: 7, from: "18:00", to: "07:00", arrival_soc: 40%, departure_soc: 80%}""",
    "heat_stores": """heat_stores:  # such as a hot-water tank, with the heat that is drawn from it
  - {name: tank, litres: 300, min_temperature: 45, max_temperature: 65, max_power_kw: 3, draw_kw: 0.3}""",
    "shiftable_loads": """shiftable_loads:  # jobs that may run at any time in their window
  - {name: pump, power_kw: 2, duration: 3h, from: "07:00", to: "17:00"}""",
    "data": "data:\n  load: {path: data/meter*.csv, column: Consumption, unit: kW}",
}
_BLOCKS = ("tariff", "battery", "vehicles", "heat_stores", "shiftable_loads", "data")
_DEMAND_CHARGES = """  demand_charges:  # per kW of the month's highest import
    - {name: peak, price_per_kw: 12, days: mon-fri, from: "09:00", to: "22:00"}"""
_ALSO_IN = "  # With `also_in`, later exports in that folder are read too, whatever they are called."


def site_text(settings: dict[str, Any], comments: dict[str, str]) -> str:
    """`comments` holds one for the line of a key like `timezone` or `data.load`."""
    lines = ["# The commented settings are examples. To use one, uncomment it and put in your own figures."]
    for key in dict.fromkeys(("timezone", "step", *_EXAMPLES)):
        lines += [""] * (key in _BLOCKS)
        if key in settings:
            lines += _lines(key, settings[key], comments, key) + [_ALSO_IN] * (key == "data")
        elif key in _EXAMPLES:
            lines += [f"# {line}" for line in _EXAMPLES[key].split("\n")]
        if key == "tariff" and not settings.get(key, {}).keys() & {"demand_charge", "demand_charges", "urdb"}:
            lines += [f"# {line}" for line in _DEMAND_CHARGES.split("\n")]
    return "\n".join(lines) + "\n"


def _lines(key: str, value: Any, comments: dict[str, str], path: str) -> list[str]:
    comment = f"  # {comments[path]}" if path in comments else ""
    if isinstance(value, list) and any(isinstance(each, dict) for each in value):
        return [f"{key}:{comment}", *(f"  - {inline(each)}" for each in value)]
    if not isinstance(value, dict) or not value or key in ("location", "wear") or "path" in value:
        return [f"{key}: {inline(value)}{comment}"]
    inner = [line for name, each in value.items() for line in _lines(name, each, comments, f"{path}.{name}")]
    return [f"{key}:{comment}", *(f"  {line}" for line in inner)]


def inline(value: Any) -> str:
    """As YAML on one line."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {inline(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(inline, value)) + "]"
    if value is None or isinstance(value, bool):
        return json.dumps(value)
    if not isinstance(value, str):
        return f"{value:.10g}"
    is_word = re.fullmatch(r"(?i)y|n|yes|no|on|off|true|false|null", value)
    if re.fullmatch(r"[A-Za-z][\w/.*-]*|\d+min|[\d.]+%|-?\d+\.\d+", value) and not is_word:
        return value
    return json.dumps(value, ensure_ascii=not value.isprintable())
