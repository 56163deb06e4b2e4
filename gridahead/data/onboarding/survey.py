"""What a user's files hold: the series in them, and what each one's name suggests that it is."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from gridahead.data.reader import selection
from gridahead.data.reader.files import read_tables
from gridahead.data.reader.formats import green_button, open_meteo
from gridahead.data.reader.names import meter_role
from gridahead.data.reader.table import Table
from gridahead.data.reader.text import read_bytes
from gridahead.data.reader.units import quantity_in_header, unit_in_header

_OPEN_AIR = r"air|ambient|amb\b|out(door|side)|ext[eé]r|au(ss|ß)en|buiten|luft|weather|dry.?bulb|2 ?m"
_OF_ANY_TEMPERATURE = r"temp\w*|t|[cfk]|deg\w*|celsius|fahrenheit|avg|mean|forecast|nwp|sensor|data|value|main|hourly"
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
        kind = (tables[0].header, meter_role(file.stem), frozenset(names))
        batches.setdefault(kind, Batch([], tables, list(dict.fromkeys(names)))).files.append(file)
    return [_candidate(batch, name) for batch in batches.values() for name in [*batch.names] or _UNNAMED]


def position_of(table: Table, column: str | None) -> int | None:
    """Where a series' name is that of a column, or its number from 1."""
    if column in table.header:
        return table.header.index(column)
    return int(column) - 1 if column and column.isdecimal() and 0 < int(column) <= len(table.header) else None


def _is_of_the_air(name: str) -> bool:
    """Inverters, batteries and rooms have temperatures too, so a name must speak of the air or of nothing else."""
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())
    return bool(re.search(_OPEN_AIR, name.lower())) or all(re.fullmatch(_OF_ANY_TEMPERATURE, word) for word in words)


def _candidate(batch: Batch, column: str | None) -> Candidate:
    table, file_name = batch.tables[0], batch.files[0].stem
    position = position_of(table, column)
    name = (column or "") if position is None else table.header[position]
    words = f"{name} {table.units[position] if table.units and position is not None else ''}".strip()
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
        doubtful = doubtful or (quantity == "temperature" and not _is_of_the_air(name))
        role = "" if doubtful or meter_role(words) == "battery" else f"{group}.{quantity}"
    elif batch.format in ("AEMO", "Solcast", open_meteo.NAME):
        role = ""
    else:
        # A file that is named for its meter may have the phases beside their total.
        is_main = is_alone or (quantity == "power" and bool(re.search("(?i)tot|sum", words)))
        role = meter_role(name) or (meter_role(file_name) if is_main else "")
    if batch.format == green_button.NAME and is_alone:
        role = "grid"
    unit = unit_in_header("power", words)
    return Candidate(batch, column, role, bool(unit and unit.per_interval))
