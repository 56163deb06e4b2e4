"""What a user's files hold: the series in them, and what each one's name suggests that it is."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from gridahead.data.reader import selection
from gridahead.data.reader.files import read_tables
from gridahead.data.reader.formats import green_button, open_meteo
from gridahead.data.reader.table import Table
from gridahead.data.reader.text import read_bytes
from gridahead.data.reader.units import quantity_in_header, unit_in_header

# The first that matches counts, so "solar export" is not taken for solar.
_METER_NAMES = {
    "": r"self.?cons|eigenverb|reactive|blind|phs|phase|\bl[123]\b|\bdc|voltage|current|max\b|min\b|soc\b|^totals ",
    "export": r"export|feed.?in|fed\b|injectie|einspeis|received|sold|to.grid|^b\d$",
    "battery": r"batter",
    "grid": r"import|purchas|afname|bezug|delivered|grid(?!ms)|\bnet\b|netz|^e\d$",
    "wind": r"wind",
    "solar": r"\bpv|solar|\binv|yield|produc|generat|erzeug|ertrag|\b[ep]ac\b|totw\b",
    "load": r"load|consum|demand|usage|\bused\b|verbrauch|verbruik|\blast",
}
_UNNAMED: list[str | None] = [None]
_OTHER_WEATHER = r"clear.?sky|dni|dhi|diffuse|direct_|direct |panel|module|cell|ptemp|dew|apparent|soil|gust|prob|type"


@dataclass
class Batch:
    """Files with the same columns, which make one series together."""

    files: list[Path]
    tables: list[Table]
    """Those of the first file."""
    names: list[str] = field(default_factory=list)
    """What `column` may be."""

    @property
    def format(self) -> str:
        return self.tables[0].format


@dataclass(frozen=True)
class Candidate:
    batch: Batch
    column: str | None
    role: str
    """A key under `data:` like `load` or `weather.irradiance`; or `export`; or empty if the name does not tell."""
    is_energy: bool


def survey(files: list[Path]) -> list[Candidate]:
    batches: dict[tuple[object, ...], Batch] = {}
    for file in files:
        tables = read_tables(read_bytes(file, str(file)), str(file))
        names = [name for table in tables for name in selection.series_names(table)]
        # load.csv and solar.csv may have the same header; 2024-01.csv and 2024-02.csv differ only in their digits.
        kind = (tables[0].header, _meter_role(file.stem), frozenset(names))
        batches.setdefault(kind, Batch([], tables, list(dict.fromkeys(names)))).files.append(file)
    return [_candidate(batch, name) for batch in batches.values() for name in [*batch.names] or _UNNAMED]


def _candidate(batch: Batch, column: str | None) -> Candidate:
    table, file_name = batch.tables[0], batch.files[0].stem
    position = table.header.index(column) if column in table.header else None
    words = f"{column or ''} {table.units[position] if table.units and position is not None else ''}".strip()
    quantity, is_alone = quantity_in_header(words), len(batch.names) <= 1
    if is_alone and quantity is None:
        quantity = quantity_in_header(file_name)
    if quantity == "price":
        role = "export_price" if re.search(r"(?i)export|feed|sell|outgoing", f"{words} {file_name}") else "import_price"
    elif quantity not in (None, "power"):
        is_forecast = batch.format == open_meteo.NAME or re.search(r"(?i)forecast|nwp|prognose", f"{words} {file_name}")
        group = "weather_forecast" if is_forecast else "weather"
        # A bare % is as likely a battery's charge or the humidity as it is cloud.
        doubtful = re.search(_OTHER_WEATHER, words.lower()) or (
            quantity == "cloud_cover" and "cloud" not in words.lower()
        )
        role = "" if doubtful or _meter_role(words) == "battery" else f"{group}.{quantity}"
    elif batch.format in ("AEMO", "Solcast", open_meteo.NAME):
        role = ""
    else:
        # A file that is named for its meter may have the phases beside their total.
        is_main = is_alone or (quantity == "power" and bool(re.search("(?i)tot|sum", words)))
        role = _meter_role(column or "") or (_meter_role(file_name) if is_main else "")
    if batch.format == green_button.NAME and is_alone:
        role = "grid"
    unit = unit_in_header("power", words)
    return Candidate(batch, column, role, bool(unit and unit.per_interval))


def _meter_role(name: str) -> str:
    words = name.lower().replace("_", " ").replace(".", " ")
    return next((role for role, pattern in _METER_NAMES.items() if re.search(pattern, words)), "")
