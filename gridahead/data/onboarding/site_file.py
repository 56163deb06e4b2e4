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
  soc_min: 10%""",
    "shiftable_loads": """shiftable_loads:  # jobs that may run at any time in their window
  - {name: pump, power_kw: 2, duration: 3h, from: "07:00", to: "17:00"}""",
    "data": "data:\n  load: {path: data/meter*.csv, column: Consumption, unit: kW}",
}
_BLOCKS = ("tariff", "battery", "shiftable_loads", "data")


def site_text(settings: dict[str, Any], doubts: dict[str, str]) -> str:
    """`doubts` holds a comment for the line of a key like `timezone` or `data.load`."""
    lines = ["# The commented settings are examples. To use one, uncomment it and put in your own figures."]
    for key in dict.fromkeys(("timezone", "step", *_EXAMPLES)):
        lines += [""] * (key in _BLOCKS)
        if key in settings:
            lines += _lines(key, settings[key], doubts, key)
        elif key in _EXAMPLES:
            lines += [f"# {line}" for line in _EXAMPLES[key].split("\n")]
    return "\n".join(lines) + "\n"


def _lines(key: str, value: Any, doubts: dict[str, str], path: str) -> list[str]:
    comment = f"  # CHECK: {doubts[path]}" if path in doubts else ""
    if not isinstance(value, dict) or key == "location" or "path" in value:
        return [f"{key}: {_inline(value)}{comment}"]
    inner = [line for name, each in value.items() for line in _lines(name, each, doubts, f"{path}.{name}")]
    return [f"{key}:{comment}", *(f"  {line}" for line in inner)]


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_inline(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    if not isinstance(value, str):
        return f"{value:.10g}"
    is_word = re.fullmatch(r"(?i)y|n|yes|no|on|off|true|false|null", value)
    if re.fullmatch(r"[A-Za-z][\w/.*-]*|\d+min", value) and not is_word:
        return value
    return json.dumps(value, ensure_ascii=not value.isprintable())
