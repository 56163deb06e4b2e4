"""Tune a site's settings on its own past, layer by layer."""

import datetime
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from gridahead.common.errors import GridaheadError, InputError
from gridahead.common.locks import site_lock
from gridahead.data.history import History
from gridahead.flows.arguments import checked_day
from gridahead.flows.ingest import ingest_if_unread
from gridahead.flows.runs.journal import upkeep
from gridahead.models.registry import Registry
from gridahead.models.settings import ForecastSettings
from gridahead.plans.history import known_for
from gridahead.plans.in_force import curtailed_steps
from gridahead.site.loading import load_site
from gridahead.site.settings import Site
from gridahead.studies.tuning import forecast, optimiser
from gridahead.studies.tuning.search import Layer, Past, Search, TunedPart
from gridahead.studies.tuning.study import run_search, studies_folder

LAYERS: dict[str, Layer] = {"forecast": forecast.searches, "optimiser": optimiser.searches}
CHOICES = {"forecast": ["forecast"], "optimiser": ["optimiser"], "both": ["forecast", "optimiser"]}
MAX_TRIALS = 10_000


class NothingToTuneError(InputError):
    """The site has too little history yet, which is no fault of a scheduled run."""


@dataclass(frozen=True, kw_only=True)
class TuneResult:
    """What `tune` found."""

    parts: list[TunedPart]
    """One result for each search."""
    warnings: list[str]
    """These say, among other things, what could not be tuned."""


def tune(
    site: str | Path, *, layer: str = "both", trials: int = 30, date: datetime.date | str | None = None
) -> TuneResult:
    """Search for better settings of the `forecast` layer, the `optimiser` layer, or `both`.

    The search uses what was known at the issue time of `date` (default: tomorrow). It goes on until it has `trials`
    trials, so the same call resumes an interrupted search. Later runs use the new settings only if they also win on
    days that the search did not see.
    """
    names = CHOICES.get(layer.strip().lower().replace("optimizer", "optimiser"))
    if names is None:
        raise InputError(f'--layer: "{layer}" is not a layer. Choose forecast, optimiser or both.')
    if not 1 <= trials <= MAX_TRIALS:
        raise InputError(f"--trials: {trials} is out of range. Choose from 1 to {MAX_TRIALS:,}.")
    settings = load_site(site)
    day = checked_day(settings, date)
    with upkeep(settings, "tune", day):
        parts, warnings, skipped = _searched(settings, site, day, names, trials)
    if not parts:
        raise NothingToTuneError(" ".join(["Nothing can be tuned.", *skipped]))
    return TuneResult(parts=parts, warnings=[*warnings, *skipped])


def _searched(
    settings: Site, site_path: str | Path, day: datetime.date, names: list[str], trials: int
) -> tuple[list[TunedPart], list[str], list[str]]:
    """The studies' results, the warnings of the reading, and why any study was skipped."""
    # Only the reading takes a turn, so that a long search never holds up the nightly run.
    with site_lock(settings.folder):
        warnings, history = ingest_if_unread(settings, site_path), History.open(settings)
    known = known_for(settings, history, day)
    past = Past(settings, history, known, curtailed_steps(settings, known.issued_at, ForecastSettings.history_days))

    studies_folder(settings).mkdir(parents=True, exist_ok=True)
    registry, parts, skipped = Registry(settings), [], []
    try:
        lock = FileLock(studies_folder(settings) / ".lock").acquire(blocking=False)
    except Timeout:
        raise GridaheadError(f"{settings.folder} is already being tuned. Wait for that run to end.") from None
    with lock:
        for name in names:
            for search in LAYERS[name](past):
                if isinstance(search, Search):
                    parts.append(run_search(settings, registry, search, trials))
                else:
                    skipped.append(search)
    return parts, warnings, skipped
