"""store/scores: each past day's settled saving, and its forecast against what was then measured."""

from contextlib import suppress
from dataclasses import asdict, dataclass, field, fields
from datetime import date
from pathlib import Path

import pandas as pd

from gridahead.common.errors import UNREADABLE, GridaheadError
from gridahead.common.files import read_json, write_json
from gridahead.site.settings import Site

FORMAT = 2
UNSETTLED = "An earlier release worked this out, and may have counted a peak twice. The next run settles it again."


@dataclass(frozen=True)
class DayScore:
    """A file of store/scores. Format 1 has only the first field."""

    scores: dict[str, float]
    rests_on: list[str] = field(default_factory=lambda: [UNSETTLED])
    """Whatever stood in for a measurement or a price, in words."""
    soc: float | None = None
    """At the day's end, as the ledger has it."""
    evidence: str = ""
    """A digest of the month's data up to the day's end. The day is settled again when that changes."""
    settled_as_of: str = ""
    model_versions: dict[str, str] = field(default_factory=dict)
    """Of the day-ahead forecast."""
    levels: dict[str, float] = field(default_factory=dict)
    """Of each store at the day's end. `soc` is the batteries' mean."""

    @property
    def is_worth_showing(self) -> bool:
        """A day that had no plan counts only if it changed the saving, as by setting a new peak."""
        return self.scores.get("planned_share", 1) > 0 or abs(self.scores["realised_net_after_wear"]) > 1e-6


def read_score(site: Site, day: date) -> DayScore | None:
    """None if the day has no score that can be read."""
    with suppress(GridaheadError, *UNREADABLE):
        stored = read_json(_path(site, day), FORMAT)
        stored["scores"] = {name: float(value) for name, value in stored["scores"].items()}
        return DayScore(**{each.name: stored[each.name] for each in fields(DayScore) if each.name in stored})
    return None


def scored_days(site: Site) -> list[date]:
    names = (path.stem for path in (site.folder / "store" / "scores").glob("????-??-??.json"))
    return sorted(pd.to_datetime(list(names), format="%Y-%m-%d", errors="coerce").dropna().date)


def read_scores(site: Site, first_day: date = date.min, last_day: date = date.max) -> dict[date, DayScore]:
    found = {day: read_score(site, day) for day in scored_days(site) if first_day <= day <= last_day}
    return {day: score for day, score in found.items() if score}


def _path(site: Site, day: date) -> Path:
    return site.folder / "store" / "scores" / f"{day}.json"


def write_score(site: Site, day: date, score: DayScore) -> None:
    write_json(_path(site, day), asdict(score), FORMAT)
