"""Plain tables whose publisher is known by their header, with what the publisher says of clocks and units."""

import re
from dataclasses import replace

import pyarrow.compute as pc

from gridahead.data.reader.formats.nem12 import MARKET_CLOCK
from gridahead.data.reader.table import Table, plain_name
from gridahead.data.reader.timeline import stamps_in

HOME_ASSISTANT = "Home Assistant"
CENTRAL_EUROPE = "Europe/Brussels"
_CLOCKS = {
    "cet/cest|mez/mesz": CENTRAL_EUROPE,
    "eet/eest": "Europe/Athens",
    "wet/west": "Europe/Lisbon",
    "gmt/bst": "Europe/London",
    "aest": MARKET_CLOCK,
    "utc|gmt": "UTC",
}


def recognised(table: Table) -> Table:
    if table.format:
        return table
    names = [plain_name(name) for name in table.header]
    for recognise in (_aemo, _entsoe, _home_assistant, _solcast, _nsrdb, _fluvius, _logger):
        if (known := recognise(table, names)) is not None:
            return known
    return replace(table, timezone=_clock_in_header(table))


def _with_units(table: Table, names: list[str], units: dict[str, str]) -> Table:
    return replace(table, units=tuple(units.get(name, "") for name in names))


def _clock_in_header(table: Table) -> str | None:
    """As in `Time (UTC)` or `time_utc+10`."""
    positions = (table.stamps.date[0], table.stamps.clock)
    words = " ".join(row[at] for row in (table.header, table.units) for at in positions if row and at is not None)
    words = words.lower().replace("_", " ")
    if (found := re.search(r"(?:utc|gmt) ?([-+])(\d\d?):?([0-5]\d)?\b", words)) and int(found[2]) <= 14:
        return f"UTC{found[1]}{int(found[2]):02}:{found[3] or '00'}"
    return next((zone for pattern, zone in _CLOCKS.items() if re.search(rf"({pattern})\b", words)), None)


def _aemo(table: Table, names: list[str]) -> Table | None:
    """Stamps end their intervals, on the market's clock, which never changes."""
    if not {"settlementdate", "rrp"} <= set(names):
        return None
    table = _with_units(table, names, {"rrp": "AUD/MWh", "totaldemand": "MW"})
    return replace(table, format="AEMO", timezone=MARKET_CLOCK, end_stamped=frozenset(range(len(names))))


def _entsoe(table: Table, names: list[str]) -> Table | None:
    if not names[table.stamps.date[0]].startswith("mtu"):
        return None
    return replace(table, format="ENTSO-E", timezone=_clock_in_header(table))


def _home_assistant(table: Table, names: list[str]) -> Table | None:
    if not {"entityid", "state", "lastchanged"} <= set(names):
        return None
    columns, entity = list(table.columns), names.index("entityid")
    # The history API may name the entity in its first record only.
    columns[entity] = pc.fill_null(
        pc.fill_null_forward(pc.if_else(pc.equal(columns[entity], ""), None, columns[entity])), ""
    )
    stamps = stamps_in(table, names.index("lastchanged"), "time_column")
    return replace(table, columns=tuple(columns), stamps=stamps, format=HOME_ASSISTANT, timezone="UTC", on_change=True)


def _solcast(table: Table, names: list[str]) -> Table | None:
    units = dict.fromkeys(("ghi", "dni", "dhi", "gti", "ghi10", "ghi90", "clearskyghi"), "W/m2")
    units |= dict.fromkeys(("pvestimate", "pvestimate10", "pvestimate90", "pvpowerrooftop"), "kW")
    units |= {"airtemp": "°C", "windspeed10m": "m/s", "windspeed100m": "m/s", "precipitationrate": "mm/h"}
    if "periodend" not in names or not units.keys() & set(names):
        return None
    return replace(_with_units(table, names, units), format="Solcast", timezone="UTC")


def _nsrdb(table: Table, names: list[str]) -> Table | None:
    """Two rows above the header give the clock and the units. Hourly values are those of the hour's middle."""
    if len(table.titles) < 2 or table.titles[1][0] != "NSRDB":
        return None
    about = {plain_name(key): value for key, value in zip(*table.titles[:2], strict=False)}
    if not re.fullmatch(r"-?(1[0-4]|\d)(\.\d+)?", about.get("timezone", "")):
        return None
    minutes = round(float(about["timezone"]) * 60)
    timezone = f"UTC{'-' if minutes < 0 else '+'}{abs(minutes) // 60:02}:{abs(minutes) % 60:02}"
    table = _with_units(table, names, {key.removesuffix("units"): value for key, value in about.items()})
    centred = table.stamps.minute is not None and set(table.sample(table.stamps.minute)) == {"30"}
    return replace(table, format="NSRDB", timezone=timezone, centred=centred)


def _fluvius(table: Table, names: list[str]) -> Table | None:
    if not {"vandatum", "vantijdstip", "register", "volume"} <= set(names):
        return None
    return replace(table, format="Fluvius", timezone=CENTRAL_EUROPE)


def _logger(table: Table, names: list[str]) -> Table | None:
    """Campbell's and SMA's loggers write each mean when its interval is over."""
    for opening, name in (("TOA5", "Campbell TOA5"), ("Version CSV", "SMA")):
        if any(row[0].startswith(opening) for row in table.titles[:2]):
            return replace(table, format=name, end_stamped=frozenset(range(len(names))))
    return None
