"""site.yaml in; a valid site, or one clear error, out."""

import os
import re
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from gridahead.common.errors import InputError
from gridahead.site.announcements import with_announcements
from gridahead.site.document import Document, KeyPath, read_document
from gridahead.site.live_series import with_live_sources
from gridahead.site.settings import Site
from gridahead.site.tariff import MAX_CHANGES
from gridahead.site.urdb.conversion import with_record
from gridahead.site.urdb.record import RecordError
from gridahead.site.values import KeyProblemError, check_name

_ADVICE = {
    "missing": "this key is required.",
    "float_parsing": '"{input}" is not a number. Write it with a decimal point, and no unit or thousands separator.',
    "int_parsing": '"{input}" is not a whole number.',
    "float_type": "one number is expected here.",
    "finite_number": '"{input}" is not a number. Leave the key out for no limit.',
    "string_type": "one value is expected here. Put it in quotes if it has brackets.",
    "too_short": "the list is empty. Add an item, or leave the key out.",
    "bool_parsing": '"{input}" is neither true nor false.',
    "model_type": "a block of `key: value` settings is expected here.",
    "dict_type": "a block of `key: value` settings is expected here.",
    "tuple_type": "a list is expected here. Start each item with a dash.",
    "too_long": "there are {actual_length} items, and the limit is {max_length}.",
    "literal_error": '"{input}" is not known. Use {expected}.',
}


def load_site(path: str | Path) -> Site:
    """Read a site from its folder, or from its YAML file."""
    file = Path(path).expanduser()
    if file.is_dir():
        file /= "site.yaml"
    if not file.is_file():
        raise InputError(f"{file} does not exist. Give a folder that has a site.yaml, or the file itself.")
    document = read_document(file)
    if not isinstance(document.content, dict):
        raise document.error(None, "it holds no settings. It needs at least a line like `timezone: Europe/Berlin`.")
    folder = file.absolute().parent
    settings = {"name": _default_name(folder), **document.content}
    if isinstance(settings.get("tariff"), dict):
        settings["tariff"] = _with_records(settings["tariff"], document)
    try:
        site = Site.model_validate(settings)
    except ValidationError as error:
        raise _explain(error.errors()[0], document) from None
    return with_announcements(with_live_sources(site.in_folder(folder)))


def _with_records(tariff: dict[str, Any], document: Document) -> dict[str, Any]:
    """The tariff, with each `urdb` spelled out as ordinary settings."""

    def spelled_out(terms: Any, *at: str | int) -> Any:
        if not isinstance(terms, dict) or not isinstance(terms.get("urdb"), str):
            return terms
        file = document.path.parent / os.path.expanduser(terms["urdb"])  # noqa: PTH111 (pathlib's raises on "~typo")
        try:
            return with_record(file, terms)
        except RecordError as error:
            path: KeyPath = ("tariff", *at, "urdb")
            key = ".".join(part for part in path if isinstance(part, str))
            raise document.error(document.lines.get(path), f"{key}: {str(file)[-200:]}: {error}") from None

    tariff = dict(spelled_out(tariff))
    changes = tariff.get("changes")
    if not isinstance(changes, list) or len(changes) > MAX_CHANGES:
        return tariff
    return tariff | {"changes": [spelled_out(change, "changes", position) for position, change in enumerate(changes)]}


def _default_name(folder: Path) -> str:
    try:
        return check_name(folder.resolve().name[:100])
    except ValueError:
        return "site"


def _explain(fault: ErrorDetails, document: Document) -> InputError:
    context = fault.get("ctx", {})
    cause = context.get("error")
    keys = (part for part in fault["loc"] if not re.fullmatch(r"<\w+>|\[key]", str(part)))
    path = (*keys, *(cause.path if isinstance(cause, KeyProblemError) else ()))
    if cause is not None:
        message = str(cause)
    elif fault["type"] in _ADVICE:
        message = _ADVICE[fault["type"]].format(input=fault["input"], **context)
    else:
        message = f"{fault['msg'].replace('Input', 'it', 1)}, but is {str(fault['input'])[:60]}."
    if len(message) > 400:  # it quotes a very long value
        message = f"{message[:100]} … {message[-200:]}"
    found = path
    while found not in document.lines:
        found = found[:-1]
    shown = path if fault["type"] == "missing" else found
    key = ".".join(part for part in shown if isinstance(part, str))[:100]
    return document.error(document.lines[found] if found else None, f"{key}: {message}" if key else message)
