"""store/verdicts.json: how each series' last training ended, for readers that must not load MLflow."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, fields
from pathlib import Path

from gridahead.common.errors import UNREADABLE, GridaheadError
from gridahead.common.files import read_json, write_json
from gridahead.site.settings import Site

FORMAT = 1


@dataclass(frozen=True)
class LastTraining:
    version: str
    """The newest registered version, which need not be the champion."""
    state: str
    """One of pinned, champion, replaced, rolled back, cut off and lost."""
    why: str
    """The verdict, in a sentence."""
    trained_until: str
    """The end of its data on the site's clock, like 2026-06-10 22:00."""
    choice: str = ""
    """What a person did for the champion, in a sentence."""


def write_verdicts(site: Site, trainings: Mapping[str, LastTraining]) -> None:
    """`trainings` is by series. The caller holds the site's lock."""
    if trainings != read_verdicts(site):
        write_json(_path(site), {"series": {series: asdict(each) for series, each in trainings.items()}}, FORMAT)


def read_verdicts(site: Site) -> dict[str, LastTraining]:
    """By series. Empty if the file is missing or cannot be read: the next plan or training writes it again."""
    with suppress(GridaheadError, *UNREADABLE):
        return {
            series: LastTraining(**{each.name: str(stored[each.name]) for each in fields(LastTraining)})
            for series, stored in read_json(_path(site), FORMAT)["series"].items()
        }
    return {}


def _path(site: Site) -> Path:
    return site.folder / "store" / "verdicts.json"
