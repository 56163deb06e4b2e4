"""site.yaml in; a valid site, or one clear error, out."""

from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from gridahead.common.errors import InputError
from gridahead.common.logs import log
from gridahead.site.announcements import with_announcements
from gridahead.site.document import Document, KeyPath, read_documents
from gridahead.site.faults import in_words, key_path
from gridahead.site.live_series import with_live_sources
from gridahead.site.settings import STORE_LISTS, Site
from gridahead.site.tariff import MAX_CHANGES
from gridahead.site.urdb.conversion import with_record
from gridahead.site.urdb.record import RecordError
from gridahead.site.values import check_name


def load_site(path: str | Path) -> Site:
    """Read a site from its folder, or from its YAML file."""
    file = Path(path).expanduser()
    if file.is_dir():
        file /= "site.yaml"
    if not file.is_file():
        raise InputError(f"{file} does not exist. Give a folder that has a site.yaml, or the file itself.")
    sites, refusals = [], []
    for document in read_documents(file):
        try:
            sites.append(_site(document))
        except InputError as error:
            refusals.append(error)
    if not sites:
        raise refusals[0]
    if any(other != sites[0] for other in sites[1:]):
        raise InputError(
            f"{file}: it mixes tabs and spaces, so its meaning depends on a tab's width. Indent with spaces."
        )
    if document.warning:
        _warn_once(document.warning)
    return with_announcements(with_live_sources(sites[0].in_folder(file.absolute().parent)))


@lru_cache(1024)
def _warn_once(warning: str) -> None:
    """One command may read the file many times."""
    log.warning(warning)


def _site(document: Document) -> Site:
    if not isinstance(document.content, dict):
        raise document.error(None, "it holds no settings. It needs at least a line like `timezone: Europe/Berlin`.")
    settings = {"name": _default_name(document.path.absolute().parent), **document.content}
    if isinstance(settings.get("tariff"), dict):
        settings["tariff"] = _with_records(settings["tariff"], document)
    _restore_store_names(settings)
    try:
        return Site.model_validate(settings)
    except ValidationError as error:
        raise _explain(error.errors()[0], document) from None


def _restore_store_names(settings: dict[str, Any]) -> None:
    """Keys are read in lower case. Give those that name a store the capitals of its name."""
    readings: Any = settings
    for key in ("control", "mqtt", "readings"):
        readings = readings.get(key) if isinstance(readings, dict) else None
    for kind in STORE_LISTS:
        stores = settings[kind] if isinstance(settings.get(kind), list) else []
        names = sorted(str(store.get("name")) for store in stores if isinstance(store, dict))
        by_key = {name.lower(): name for name in names}  # a name in lower case sorts last, and so keeps its own key
        for block in (settings.get("data"), readings):
            if isinstance(block, dict) and isinstance(block.get(kind), dict):
                block[kind] = {by_key.get(key, key): value for key, value in block[kind].items()}


def _with_records(tariff: dict[str, Any], document: Document) -> dict[str, Any]:
    """The tariff, with each `urdb` spelled out as ordinary settings."""

    def spelled_out(terms: Any, *at: str | int) -> Any:
        if not isinstance(terms, dict) or not isinstance(terms.get("urdb"), str):
            return terms
        file = Path(terms["urdb"])
        with suppress(RuntimeError, ValueError):  # "~typo" is then a file that is not found
            file = file.expanduser()
        file = document.path.parent / file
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
    path, message = key_path(fault), in_words(fault)
    found = tuple(part.lower() if isinstance(part, str) else part for part in path)
    while found not in document.lines:
        found = found[:-1]
    shown = path if fault["type"] == "missing" else path[: len(found)]
    key = ".".join(part for part in shown if isinstance(part, str))[:100]
    return document.error(document.lines[found] if found else None, f"{key}: {message}" if key else message)
