"""Every key of site.yaml, from its JSON Schema."""

import json
import re
from typing import Any, NamedTuple

from gridahead.site.schema import site_schema
from tools.reference.markdown import link, paragraphs, table

Schema = dict[str, Any]


class Heading(NamedTuple):
    title: str
    level: int = 3
    like: str | None = None
    """The block whose keys it shares. Those are not listed again."""


HEADINGS = {
    "Site": Heading("The site", 2),
    "Location": Heading("Location"),
    "Tariff": Heading("Tariff", 2),
    "ImportPeriod": Heading("Import period", like="Period"),
    "Block": Heading("Energy block"),
    "Formula": Heading("Price formula"),
    "NetMetering": Heading("Net metering"),
    "DemandCharge": Heading("Demand charge", like="Period"),
    "Tier": Heading("Demand tier"),
    "Step": Heading("Demand step"),
    "Ratchet": Heading("Ratchet"),
    "Change": Heading("Tariff change", like="Tariff"),
    "Period": Heading("Periods", 2),
    "PricePeriod": Heading("Price period", like="Period"),
    "PowerPeriod": Heading("Power period", like="Period"),
    "SocPeriod": Heading("Reserve period", like="Period"),
    "Grid": Heading("Grid", 2),
    "Outage": Heading("Outage"),
    "Event": Heading("Event"),
    "Battery": Heading("Battery", 2),
    "NamedBattery": Heading("Named battery", like="Battery"),
    "Wear": Heading("Wear"),
    "CycleLife": Heading("Cycle life"),
    "Vehicle": Heading("Vehicle", 2),
    "Departure": Heading("Departure"),
    "HeatStore": Heading("Heat store", 2),
    "DrawPoint": Heading("Draw curve"),
    "CopPoint": Heading("COP curve"),
    "ShiftableLoad": Heading("Shiftable load", 2),
    "SheddableLoad": Heading("Sheddable load", 2),
    "Generator": Heading("Generator", 2),
    "DataSources": Heading("Data", 2),
    "Source": Heading("Source"),
    "BatterySources": Heading("Battery sources"),
    "VehicleSources": Heading("Vehicle sources"),
    "HeatSources": Heading("Heat store sources"),
    "OpenMeteo": Heading("Open-Meteo"),
    "Control": Heading("Control", 2),
    "Mqtt": Heading("MQTT"),
    "Feeds": Heading("Live readings"),
    "Feed": Heading("Live reading"),
    "BatteryFeeds": Heading("Battery readings"),
    "VehicleFeeds": Heading("Vehicle readings"),
    "HeatFeeds": Heading("Heat store readings"),
}
# The first pattern that the key's name matches gives its unit.
UNITS = {
    r"(price|reward)_per_kwh$": "money per kWh",
    r"price_per_kw$": "money per kW",
    r"price_per_kva$": "money per kVA",
    r"price_per_kw_day$": "money per kW and day",
    r"^(fixed|minimum)_per_": "money",
    r"_kwh_per_day$": "kWh per day",
    r"_kwh_per_kw$": "kWh per kW",
    r"_kwh_per_kw_day$": "kWh per kW and day",
    r"_kwh$": "kWh",
    r"(^|_)kw$": "kW",
    r"^(months|peaks_of|credit_expires)$": "months",
    r"column$|^plus$|^minus$": "name or position",
}
# The kinds of value with a reader of their own, by the example that the schema gives of each.
KINDS = {
    "20%": "fraction",
    "18:30": "time",
    "90min": "duration",
    "2024-02-21T18:00": "date and time",
    "2024-07-01": "date",
}


class Key(NamedTuple):
    name: str
    value: str
    """Its unit, or the kind of value that it takes."""
    default: str
    meaning: str


def schema_blocks() -> dict[str, Schema]:
    schema = site_schema()
    return {"Site": schema, **schema["$defs"]}


def blocks() -> list[str]:
    found, parts = schema_blocks(), []
    if unplaced := found.keys() - HEADINGS.keys():
        raise KeyError(f"Give {', '.join(sorted(unplaced))} a place in HEADINGS of {__file__}.")
    for name, heading in HEADINGS.items():
        parts += [f"{'#' * heading.level} {heading.title}", *paragraphs(found[name].get("description"))]
        keys = keys_of(found[name])
        if heading.like:
            shared = [key for key in keys if key in keys_of(found[heading.like])]
            names = ", ".join(f"`{key.name}`" for key in shared)
            parts.append(f"It takes these keys of {link(HEADINGS[heading.like].title)}: {names}. Its own keys follow.")
            keys = [key for key in keys if key not in shared]
        parts.append(table(["Key", "Unit or value", "Default", "Meaning"], [(f"`{k.name}`", *k[1:]) for k in keys]))
    return parts


def keys_of(block: Schema) -> list[Key]:
    """The required keys come first."""
    required = block.get("required", ())
    keys = [_key(name, schema, name in required) for name, schema in block["properties"].items()]
    return sorted(keys, key=lambda key: (key.name != "name", key.name not in required))


def _key(name: str, schema: Schema, is_required: bool) -> Key:
    meaning, _, default = schema.get("description", "").partition(" Default: ")
    meaning, _, unit = meaning.partition(" Unit: ")
    if is_required:
        default = "required"
    elif "default" in schema:
        value = schema["default"]
        default = f"`{value if isinstance(value, str) else json.dumps(value).removesuffix('.0')}`"
    return Key(name, _value(name, schema, unit.removesuffix(".")), default.removesuffix(".") or "none", meaning)


def _value(name: str, schema: Schema, unit: str) -> str:
    """Empty for a number whose unit is neither stated nor in its name."""
    text, forms = json.dumps(schema), _forms(schema)
    links = [link(HEADINGS[block].title) for block in dict.fromkeys(re.findall(r'"#/\$defs/(\w+)"', text))]
    if links and all("$ref" in json.dumps(form) for form in forms):
        is_list = all(form.get("type") == "array" for form in forms)
        return ("list of " if is_list else "") + " or ".join(links)
    plain = (
        unit
        or next((each for pattern, each in UNITS.items() if re.search(pattern, name)), "")
        or next((kind for example, kind in KINDS.items() if f'"{example}"' in text), "")
        or _plain_kind(forms[0])
    )
    return ", or ".join([plain, *links])


def _forms(schema: Schema) -> list[Schema]:
    """The ways in which a value may be written."""
    if choices := schema.get("anyOf") or schema.get("oneOf"):
        return [form for choice in choices for form in _forms(choice) if form.get("type") != "null"]
    return [schema]


def _plain_kind(form: Schema) -> str:
    if choices := form.get("enum") or ([form["const"]] if "const" in form else []):
        return " or ".join(f"`{each}`" if each[0].isalpha() else f'`"{each}"`' for each in choices)
    kind = form["type"][0] if isinstance(form.get("type"), list) else form.get("type", "")
    return {"boolean": "`true` or `false`", "string": "text", "array": "list of text", "object": "mapping"}.get(
        kind, ""
    )
