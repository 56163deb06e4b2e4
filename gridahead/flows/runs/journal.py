"""store/status.json: how a site's runs ended, and the messages that its webhook has yet to get."""

from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from gridahead.common.errors import UNREADABLE
from gridahead.common.files import read_json, write_json
from gridahead.flows.results import Run

FORMAT = 1


@dataclass
class Journal:
    last_run: Run | None = None
    failure: Run | None = None
    """The latest failure that no later run has made good."""
    webhook: str | None = None
    """As site.yaml last had it, so that a site.yaml that no longer loads can be reported."""
    unsent: list[dict[str, Any]] = field(default_factory=list)


_AS_JSON = TypeAdapter(Journal)


def read_journal(site_folder: Path) -> Journal:
    """A journal that is missing or damaged starts afresh: no plan depends on it."""
    with suppress(*UNREADABLE):
        return _AS_JSON.validate_python(read_json(_path(site_folder), FORMAT))
    return Journal()


def write_journal(site_folder: Path, journal: Journal) -> None:
    write_json(_path(site_folder), _AS_JSON.dump_python(journal, mode="json"), FORMAT)


def folder_with_journal(site_path: str | Path) -> Path | None:
    """The folder of a site that has run before, found without reading its site.yaml."""
    given = Path(site_path).expanduser().absolute()
    folder = given.parent if given.is_file() or given.name == "site.yaml" else given
    return folder if _path(folder).exists() else None


def _path(site_folder: Path) -> Path:
    return site_folder / "store" / "status.json"
