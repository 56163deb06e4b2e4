"""store/status.json: how a site's runs ended, and the messages that its webhook has yet to get."""

from dataclasses import asdict, dataclass, field, fields
from datetime import date, datetime
from pathlib import Path
from typing import Any

from gridahead.common.errors import GridaheadError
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


def read_journal(site_folder: Path) -> Journal:
    """A journal that is missing or damaged starts afresh: no plan depends on it."""
    try:
        content = read_json(_path(site_folder), FORMAT)
        return Journal(_run(content["last_run"]), _run(content["failure"]), content["webhook"], list(content["unsent"]))
    except GridaheadError as error:
        if error.__cause__ is None:  # not damaged, but written by a later release
            raise
    except (OSError, ValueError, KeyError, TypeError):
        pass
    return Journal()


def write_journal(site_folder: Path, journal: Journal) -> None:
    def plain(items: list[tuple[str, Any]]) -> dict[str, Any]:
        return {key: value.isoformat() if isinstance(value, date) else value for key, value in items}

    write_json(_path(site_folder), asdict(journal, dict_factory=plain), FORMAT)


def folder_with_journal(site_path: str | Path) -> Path | None:
    """The folder of a site that has run before, found without reading its site.yaml."""
    given = Path(site_path).expanduser().absolute()
    folder = given.parent if given.is_file() or given.name == "site.yaml" else given
    return folder if _path(folder).exists() else None


def _path(site_folder: Path) -> Path:
    return site_folder / "store" / "status.json"


def _run(stored: dict[str, Any] | None) -> Run | None:
    if stored is None:
        return None
    values = {each.name: stored[each.name] for each in fields(Run)}
    for key, kind in (("day", date), ("started_at", datetime), ("ended_at", datetime)):
        values[key] = values[key] and kind.fromisoformat(values[key])
    return Run(**values)
