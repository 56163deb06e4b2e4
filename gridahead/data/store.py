"""The site's store: a Parquet file of readings for each series, which also lists the files that they came from.

The list is in the same file as the readings, so that one atomic write changes both or neither.
"""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from gridahead.common.errors import DamagedFileError
from gridahead.common.files import check_format, replacing
from gridahead.data.reader.request import NO_HABITS, Count, Habits
from gridahead.data.readings import NOT_ISSUED, Readings
from gridahead.site.settings import Site

FORMAT = 1
_KEY = b"gridahead"
_INSTANT = pa.timestamp("s", "UTC")


@dataclass(frozen=True)
class FileRecord:
    origin: int
    sha256: str
    settings: dict[str, Any]
    """The source's settings when the file was read."""
    first_s: int | None
    """The start of the file's first row."""
    habits: Habits = NO_HABITS
    counts: tuple[Count, ...] = ()
    size: int = 0


@dataclass(frozen=True)
class Stored:
    readings: Readings = field(default_factory=Readings.none)
    files: dict[str, FileRecord] = field(default_factory=dict)


def store_folder(site: Site) -> Path:
    return site.folder / "store"


def series_path(site: Site, name: str) -> Path:
    return store_folder(site) / "readings" / f"{quote(name, safe=' ')}.parquet"


def read_stored(path: Path) -> Stored:
    try:
        with pq.ParquetFile(path) as file:
            about = json.loads(file.schema_arrow.metadata[_KEY])
            check_format(path, about["format"], FORMAT)
            table = file.read(use_threads=False)
        readings = Readings(
            start_s=table["start"].cast(_INSTANT).cast(pa.int64()).to_numpy(),
            length_s=table["seconds"].to_numpy(),
            value=table["value"].to_numpy(),
            issued_s=table["issued_at"].cast(_INSTANT).cast(pa.int64()).fill_null(NOT_ISSUED).to_numpy(),
            flag=table["flag"].to_numpy(),
            origin=table["origin"].to_numpy(),
        )
        return Stored(readings, {name: _record(**record) for name, record in about["files"].items()})
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError) as error:
        raise DamagedFileError(
            f"{path} is damaged. Restore it from a backup, or move it away and run `gridahead ingest`."
        ) from error


def _record(habits: dict[str, Any] | None = None, counts: Iterable[dict[str, Any]] = (), **plain: Any) -> FileRecord:
    return FileRecord(**plain, habits=Habits(**(habits or {})), counts=tuple(Count(**count) for count in counts))


def write_stored(path: Path, stored: Stored) -> None:
    readings = stored.readings
    columns = {
        "start": pa.array(readings.start_s, _INSTANT),
        "seconds": readings.length_s,
        "value": readings.value,
        "issued_at": pa.array(readings.issued_s, _INSTANT, mask=readings.issued_s == NOT_ISSUED),
        "flag": readings.flag,
        "origin": readings.origin,
    }
    _write(path, columns, {"files": {name: asdict(record) for name, record in stored.files.items()}})


def write_measured(site: Site, measured: pd.DataFrame) -> None:
    """Keep the cleaned series at the site's step, for the user's own tools. An unchanged file is not touched."""
    columns = {"time": pa.array(measured.index), **{f"{name}_kw": np.asarray(measured[name]) for name in measured}}
    _write(store_folder(site) / "measured.parquet", columns, {})


def _write(path: Path, columns: dict[str, Any], about: dict[str, Any]) -> None:
    table = pa.table(columns, metadata={_KEY: json.dumps({"format": FORMAT, **about})})
    buffer = pa.BufferOutputStream()
    time_column = next(iter(columns))
    pq.write_table(
        table,
        buffer,
        compression="snappy",
        write_statistics=False,
        use_dictionary=["seconds", "flag", "origin"],
        column_encoding={time_column: "DELTA_BINARY_PACKED"},
    )
    content = buffer.getvalue().to_pybytes()
    if not path.is_file() or path.read_bytes() != content:
        with replacing(path) as scratch:
            scratch.write_bytes(content)
