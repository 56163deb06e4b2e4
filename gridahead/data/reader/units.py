"""The units in which files give each quantity, and their conversion to ours."""

import re
import unicodedata
from dataclasses import dataclass

from gridahead.errors import InputError


@dataclass(frozen=True)
class Unit:
    name: str
    factor: float = 1.0
    per_interval: bool = False
    """An amount in each interval, which becomes a rate when divided by the interval's hours."""
    shift: float = 0.0


# Each quantity's first unit is the one that it is stored in.
UNITS: dict[str, tuple[Unit, ...]] = {
    "power": (
        Unit("kW"),
        Unit("W", 1e-3),
        Unit("MW", 1e3),
        Unit("kWh", 1, True),
        Unit("Wh", 1e-3, True),
        Unit("MWh", 1e3, True),
    ),
    "price": (Unit("per_kWh"), Unit("per_MWh", 1e-3), Unit("per_Wh", 1e3)),
    "irradiance": (
        Unit("W/m2"),
        Unit("kW/m2", 1e3),
        Unit("Wh/m2", 1, True),
        Unit("kWh/m2", 1e3, True),
        Unit("J/m2", 1 / 3600, True),
        Unit("MJ/m2", 1e6 / 3600, True),
    ),
    "temperature": (Unit("C"), Unit("F", 5 / 9, shift=-160 / 9), Unit("K", shift=-273.15)),
    "rainfall": (Unit("mm/h"), Unit("mm", 1, True), Unit("inch", 25.4, True)),
    "wind_speed": (Unit("m/s"), Unit("km/h", 1 / 3.6), Unit("mph", 0.44704), Unit("kn", 1852 / 3600)),
    "wind_direction": (Unit("degrees"),),
    "cloud_cover": (Unit("%"), Unit("fraction", 100), Unit("okta", 12.5)),
}
_SPELLINGS = {
    "degc": "c",
    "celsius": "c",
    "degf": "f",
    "fahrenheit": "f",
    "kelvin": "k",
    "deg": "degrees",
    "kmh": "km/h",
    "kph": "km/h",
    "ms": "m/s",
    "knots": "kn",
    "kt": "kn",
    "percent": "%",
    "watt": "w",
    "watts": "w",
    "wm-2": "w/m2",
}


def named_unit(quantity: str, typed: str) -> Unit:
    if unit := _look_up(quantity, typed):
        return unit
    known = ", ".join(unit.name for unit in UNITS[quantity])
    raise InputError(f'"{typed[:40]}" is not a unit of {quantity.replace("_", " ")}. Use one of: {known}.')


def unit_in_header(quantity: str, header: str) -> Unit | None:
    """The unit in a name like `Power (W)`, `Price [EUR/MWh]` or `demand_MW`."""
    if quantity == "price":
        found = re.search(r"(?i)(?<![a-z])([km]wh)(?![a-z])", header)
        return _look_up(quantity, f"per_{found[1]}") if found else None
    bracketed = re.findall(r"[(\[]([^()\[\]]*)[)\]]", header)
    for word in (*reversed(bracketed), re.split(r"[\s_:]", header.strip())[-1]):
        if unit := _look_up(quantity, word):
            return unit
    return None


def usual_unit(quantity: str) -> Unit | None:
    """What a number without a unit means. Meters give power and energy alike, so there it is not known."""
    return None if quantity == "power" else named_unit(quantity, "mm") if quantity == "rainfall" else UNITS[quantity][0]


def _look_up(quantity: str, typed: str) -> Unit | None:
    plain = re.sub(r"[\s°^]", "", unicodedata.normalize("NFKC", typed).lower())
    plain = re.sub(r"^(/|per_?)(?=[km]?wh$)", "per_", _SPELLINGS.get(plain, plain))
    return next((unit for unit in UNITS[quantity] if unit.name.lower() == plain), None)
