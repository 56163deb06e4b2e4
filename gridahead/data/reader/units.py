"""The units in which files give each quantity, and their conversion to ours."""

import re
import unicodedata
from dataclasses import dataclass

from gridahead.common.errors import InputError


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
    "price": (Unit("per_kWh"), Unit("per_MWh", 1e-3), Unit("per_Wh", 1e3), Unit("cents_per_kWh", 0.01)),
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
PLAIN_NUMBER = Unit("")
_ALSO_SPELT = (  # the first word of each group is the unit's name
    "c degc celsius degreec degreesc, f degf fahrenheit degreef degreesf, k kelvin, degrees deg degree, km/h kmh kph, "
    "m/s ms ms-1, kn knots kt, mph mp/h, % percent, w watt watts, kw kilowatt kilowatts, w/m2 wm-2 wm2"
)
_SPELLINGS = {spelling: name for name, *others in map(str.split, _ALSO_SPELT.split(",")) for spelling in others}
_OTHER_UNITS = r"[km]?va(r|rh|h)?|k?v|m?a|hz|pf|ohm|h?pa|mbar|therms?|m3|ft3|gal|ccf|eur|usd|gbp|aud|[$€£]|\w+/\S+"
_WEATHER_NAMES = {
    "irradiance": r"irradian|radiation|insolation|strahlung|(^|[^a-z])(ghi|dni|dhi|gti|poa|rad)([^a-z]|$)",
    "temperature": r"temp(?!s|o)|(^|[^a-z])t2m",
    "wind_direction": r"wind.?dir",
    "wind_speed": r"wind.?speed",
    "rainfall": r"rain|precipitation(?!.prob)",
    "cloud_cover": r"cloud.?(cover|opacity)",
}


def named_unit(quantity: str, typed: str) -> Unit:
    if unit := look_up(quantity, typed):
        return unit
    known = ", ".join(unit.name for unit in UNITS[quantity])
    raise InputError(f'"{typed[:40]}" is not a unit of {quantity.replace("_", " ")}. Use one of: {known}.')


def quantity_of(typed: str) -> str:
    if quantity := next((quantity for quantity in UNITS if look_up(quantity, typed)), None):
        return quantity
    raise InputError(f'"{typed[:40]}" is not a unit. Use one like kW, W, MW, kWh, Wh, per_kWh, per_MWh, W/m2 or C.')


def quantity_in_header(header: str) -> str | None:
    """What a column measures, by its name and its unit."""
    if re.search(r"(?i)(/ ?|per.?)[km]wh|price|preis|prix", header):
        return "price"
    if named := next((name for name, pattern in _WEATHER_NAMES.items() if re.search(pattern, header.lower())), None):
        return named
    # A lone letter at a name's end is as likely a phase as a unit of temperature.
    marked = re.sub(r"(?<!deg)[ _][cfk]$", "", header, flags=re.IGNORECASE)
    return next((quantity for quantity in UNITS if quantity != "price" and unit_in_header(quantity, marked)), None)


def unit_in_header(quantity: str, header: str) -> Unit | None:
    """The unit in a name like `Power (W)`, `Price [EUR/MWh]`, `kWh used` or `demand_MW`."""
    if quantity == "price":
        found = re.search(r"(?i)(?<![a-z])([km]wh)(?![a-z])", header)
        if found and re.search(r"(?i)(?<![a-z])(p|c|ct|cents?|pence|øre|öre|rp|gr)\.? ?(/|per) ?kwh", header):
            return look_up(quantity, "cents_per_kWh")
        return look_up(quantity, f"per_{found[1]}") if found else None
    return next(filter(None, (look_up(quantity, word) for word in _unit_words(header))), None)


def names_another_unit(quantity: str, header: str) -> bool:
    """Whether a column measures something else, as kVArh and volts do."""
    if unit_in_header(quantity, header):
        return False
    named = quantity_in_header(header)
    others = any(re.fullmatch(_OTHER_UNITS, word.lower()) for word in _unit_words(header) if word not in ("a", "A"))
    return others or named not in (None, quantity) or bool(re.search(r"[(\[]A[)\]]|(?i:cost|volt)", header))


def is_unit(cell: str) -> bool:
    bare = cell.strip("()[] ")
    known = any(look_up(quantity, bare) for quantity in UNITS) or re.fullmatch(_OTHER_UNITS, bare.lower())
    return bool(known) or (cell[:1] in "([" and cell[-1:] in ")]")


def usual_unit(quantity: str) -> Unit | None:
    """What a number without a unit means. Meters give power and energy alike, so there it is not known."""
    return None if quantity == "power" else named_unit(quantity, "mm") if quantity == "rainfall" else UNITS[quantity][0]


def look_up(quantity: str, typed: str) -> Unit | None:
    plain = re.sub(r"[\s°^]", "", unicodedata.normalize("NFKC", typed).lower()) or "deg" * (typed == "°")
    plain = re.sub(r"^([a-z]{3}/|[$€£]?/|per_?)(?=[km]?wh$)", "per_", _SPELLINGS.get(plain, plain))
    return next((unit for unit in UNITS[quantity] if unit.name.lower() == plain), None)


def _unit_words(header: str) -> list[str]:
    """The places where a name may give a unit, the likeliest first. `PV 8 kW` names a size, not a unit."""
    header = unicodedata.normalize("NFKC", header[:200])
    header = re.sub(r"(?i)\b(?:(k)ilo|(m)ega)?watt[- ]?(?:hours?|stunden?|heures?|uur)\b", r"\1\2Wh", header)
    header = re.sub(r"(?i)(?<![\w.])\d+([.,]\d+)? [km]w(?=.*\w)|(?<=wh) ?/ ?\d* ?(min|h)\b", " ", header)
    bracketed = re.findall(r"[(\[]([^()\[\]]*)[)\]]", header)
    words = re.findall(r"[^\s_:,.()\[\]]+", re.sub(r"(?<=[a-z]{3})(?=K[Ww]h?$|Wh$|MWh?$)", " ", header))
    return [*reversed(bracketed), header, *words[-1:], *(word for word in reversed(words) if len(word) > 1)]
