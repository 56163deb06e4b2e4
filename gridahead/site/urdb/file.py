"""A downloaded file in; the fields of its one record out, under the names that the database's API gives them."""

import json
import re
from pathlib import Path
from typing import Any

from gridahead.site.urdb.record import Record, RecordError, folded, shown

MAX_BYTES = 5_000_000
_DOWNLOAD = "Download the rate from OpenEI as JSON, with `detail=full`."
_TELLING_FIELD = re.compile(
    r'(?i)"((energy|demand)ratestru|flatdemandstru|energyweekdaysched|fixedchargefirstmeter|fixedmonthlycharge|eiaid)'
)
# The database's bulk file spells some fields in its own way.
_API_NAMES = {
    "energyratestrux": "energyratestructure",
    "demandratestrux": "demandratestructure",
    "flatdemandstrux": "flatdemandstructure",
    "coincidentratestrux": "coincidentratestructure",
    "energyweekdaysched": "energyweekdayschedule",
    "energyweekendsched": "energyweekendschedule",
    "demandweekdaysched": "demandweekdayschedule",
    "demandweekendsched": "demandweekendschedule",
    "demandrateunits": "demandrateunit",
    "flatdemandunits": "flatdemandunit",
    "ratename": "name",
}


def read_record(path: Path) -> Record:
    """The one record that a file holds, bare or under `items`."""
    content = _parsed(_text(path))
    if isinstance(content, dict):
        fields = folded(content, "the file")
        if error := fields.get("error"):
            cause = error.get("message", error) if isinstance(error, dict) else error
            raise RecordError(f"it holds an error from OpenEI in place of a rate: {shown(cause)}. {_DOWNLOAD}")
        content = next((value for key, value in content.items() if key.strip().lower() == "items"), content)
    items = content if isinstance(content, list) else [content]
    if not items or not all(isinstance(item, dict) for item in items):
        raise RecordError(f"it holds no rate. {_DOWNLOAD}")
    if len(items) > 1:
        labels = [shown(item["label"]) for item in items[:3] if "label" in item]
        such_as = f", such as {', '.join(labels)}" if labels else ""
        raise RecordError(
            f"`items` holds {len(items)} rates{such_as}. Keep only yours, or download it alone with `getpage=LABEL`."
        )
    return Record(folded(items[0], "the record", _API_NAMES))


def is_record(path: Path) -> bool:
    """Whether a file is meant as a record, even a broken one."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            opening = _decoded(file.read(200_000))
    except OSError:
        return False
    return opening.startswith(("{", "[")) and bool(_TELLING_FIELD.search(opening))


def _text(path: Path) -> str:
    try:
        if not path.is_file():
            cause = "this is not a file" if path.exists() else "there is no such file"
            raise RecordError(f"{cause}. Give the path of a rate that you have downloaded from OpenEI as JSON.")
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise RecordError(f"it cannot be read: {error.strerror}.") from None
    if len(raw) > MAX_BYTES:
        raise RecordError(f"it is over the limit of {MAX_BYTES // 1_000_000} MB. Give a file with only your rate.")
    return _decoded(raw)


def _decoded(raw: bytes) -> str:
    """Only a record's prose has letters beyond ASCII, so one that cannot be read does no harm."""
    text = raw.decode(json.detect_encoding(raw), errors="replace").strip("\ufeff\x00\x1a \t\r\n")
    return re.sub(r"\A```\w*|```\Z", "", text).strip()  # as copied from a chat or a forum


def _parsed(text: str) -> Any:
    if not text:
        raise RecordError(f"it is empty. {_DOWNLOAD}")
    if text.startswith("<"):
        raise RecordError(f"it is a web page or XML. {_DOWNLOAD}")
    try:
        # As floats, numbers of any length can be read.
        return json.loads(text, strict=False, parse_int=float, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise RecordError(f"it is not valid JSON at {place} ({error.msg.removesuffix(' at')}). {_DOWNLOAD}") from None
    except RecursionError:
        raise RecordError(f"it is nested too deeply to be a rate. {_DOWNLOAD}") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for key, value in pairs:
        if key in fields and fields[key] != value:
            raise RecordError(f"{shown(key)} is given twice, with different values. Keep one.")
        fields[key] = value
    return fields
